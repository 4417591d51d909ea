"""Where a receiver is: ``heimdall://HOST[:PORT]`` or ``kraken://HOST[:PORT]``."""

from typing import NamedTuple
from urllib.parse import urlsplit

from ....core.limits import whole_number
from . import heimdall, suite

DEFAULT_URL = "heimdall://127.0.0.1"
PORTS = {"heimdall": heimdall.PORT, "kraken": suite.PORT}


class Address(NamedTuple):
    protocol: str
    host: str
    port: int
    control_port: int

    @classmethod
    def parse(cls, url: str, control_port: int | None = None) -> "Address":
        """Both servers take commands on the port after their data port."""
        try:
            parts = urlsplit(str(url).strip())
            port = PORTS[parts.scheme] if parts.port is None else parts.port
            host = (parts.hostname or "").encode("idna").decode()
            if (
                parts.scheme not in PORTS
                or not host
                or not 0 < port < 65535
                or parts.path.strip("/")
            ):
                raise ValueError(url)
        except (KeyError, ValueError):
            raise ValueError(
                f"expected heimdall://HOST[:PORT], or kraken://HOST[:PORT] for the newer suite, "
                f"not {url!r}"
            ) from None
        control = port + 1 if control_port is None else control_port
        return cls(parts.scheme, host, port, whole_number("control_port", control, 1, 65535))

    def __str__(self) -> str:
        return f"{self.host}:{self.port}"
