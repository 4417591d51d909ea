"""The URL schemes of live receivers."""

from typing import NamedTuple
from urllib.parse import urlsplit

from ....core.limits import whole_number
from . import heimdall, suite
from .controls import Control, HeimdallControl, SuiteControl
from .links import HeimdallLink, Link, SuiteLink


class Scheme(NamedTuple):
    server: str
    port: int
    link: type[Link]
    control: type[Control]


SCHEMES = {
    "heimdall": Scheme("the Heimdall DAQ", heimdall.PORT, HeimdallLink, HeimdallControl),
    "kraken": Scheme("the newer suite", suite.PORT, SuiteLink, SuiteControl),
}
DEFAULT_URL = "heimdall://127.0.0.1"


class Address(NamedTuple):
    """Where a receiver is."""

    protocol: str
    host: str
    port: int
    control_port: int

    @classmethod
    def parse(cls, url: str, control_port: int | None = None) -> "Address":
        """From ``SCHEME://HOST[:PORT]``. Commands go to the port after the data port."""
        try:
            parts = urlsplit(str(url).strip())
            usual_port = SCHEMES[parts.scheme].port
            port = usual_port if parts.port is None else parts.port
            host = (parts.hostname or "").encode("idna").decode()
            if not host or not 0 < port < 65535 or parts.path.strip("/"):
                raise ValueError(url)
        except (KeyError, ValueError):
            forms = (f"{name}://HOST[:PORT] for {each.server}" for name, each in SCHEMES.items())
            raise ValueError(f"expected {', or '.join(forms)}, not {url!r}") from None
        control = port + 1 if control_port is None else control_port
        return cls(parts.scheme, host, port, whole_number("control_port", control, 1, 65535))

    @property
    def scheme(self) -> Scheme:
        return SCHEMES[self.protocol]

    def __str__(self) -> str:
        return f"{self.host}:{self.port}"
