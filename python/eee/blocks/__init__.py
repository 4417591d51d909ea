"""The GNU Radio blocks. Importing this needs GNU Radio; only the displays need Qt."""

try:
    import gnuradio.gr  # noqa: F401
except ImportError as error:
    raise ImportError(
        "eee.blocks needs GNU Radio 3.10, which this Python cannot import. Use the Python that "
        "GNU Radio was installed for, or a virtual environment made from it with "
        "--system-site-packages"
    ) from error

from importlib import import_module
from pkgutil import iter_modules

__all__ = [each.name for each in iter_modules(__path__) if each.name[0] != "_"]
globals().update({name: getattr(import_module(f".{name}", __name__), name) for name in __all__})
