from ..table import Address

__all__ = ["Address"]
