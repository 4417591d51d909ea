"""The library's survey of a band."""

from .results import Emitter, Transmission

__all__ = ["Emitter", "Transmission"]
