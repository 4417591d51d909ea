"""Serving the latest bearings to mapping tools, over HTTP."""

import socket
import socketserver
import threading
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import replace
from http import HTTPStatus
from http.server import BaseHTTPRequestHandler
from typing import Any, NamedTuple

from ...core.limits import whole_number
from .mapping import Sighting, Station, csv_document, xml_document

DEFAULT_HOST = "127.0.0.1"
DEFAULT_PORT = 8081  # the KrakenSDR software's
_PATIENCE = 5.0  # seconds that a client may keep its own thread waiting
_POLL = 0.05  # seconds that `close` may take


class _Document(NamedTuple):
    write: Callable[[Sequence[Sighting], Station], str]
    content_type: str


_DOCUMENTS = {
    "/DOA_value.html": _Document(csv_document, "text/plain"),
    "/doa.xml": _Document(xml_document, "text/xml"),
}


class MappingServer:
    """It answers from when it is made until `close`. Port 0 takes any that is free."""

    def __init__(self, host: str, port: int, station: Station) -> None:
        if not isinstance(host, str):
            raise ValueError(f"host must be a name or an address, not {host!r}")
        self.host = host.strip("[] ") or DEFAULT_HOST
        self.port = whole_number("port", port, 0, 65535)
        self._station = station
        # Replaced whole, so that a request never sees half of an update.
        self._latest: tuple[Sequence[Sighting], Station] = (), station
        self._lock = threading.Lock()
        self._listener: _Listener | None = None
        self.open()

    @property
    def urls(self) -> list[str]:
        host = f"[{self.host}]" if ":" in self.host else self.host
        return [f"http://{host}:{self.port}{path}" for path in _DOCUMENTS]

    def publish(self, sightings: Sequence[Sighting], **position: Any) -> None:
        """With none, or with no fix, the last answer stays, and its time shows how old it is."""
        if position:
            self.move(**position)
        with self._lock:
            if sightings and self._station.has_place:
                self._latest = sightings, self._station

    def move(self, **fields: Any) -> None:
        """Change fields of the `Station`. A bearing keeps the place that it was taken from."""
        with self._lock:
            self._station = replace(self._station, **fields)
            sightings, taken_from = self._latest
            if sightings and (taken_from.latitude or taken_from.longitude):
                return
            # Bearings from before any place was given take the first that is.
            kept = sightings if self._station.has_place else ()
            self._latest = kept, self._station

    def document(self, path: str) -> bytes:
        sightings, station = self._latest
        return _DOCUMENTS[path].write(sightings, station).encode()

    def open(self) -> None:
        """Listen again after `close`."""
        if self._listener is not None:
            return
        try:
            self._listener = _Listener(self)
        except (OSError, UnicodeError) as error:
            raise OSError(
                f"cannot serve on {self.host}:{self.port}: {getattr(error, 'strerror', error)}; "
                "choose another port, or an address of this computer"
            ) from None
        self.port = self._listener.server_address[1]
        threading.Thread(target=self._listener.serve_forever, args=(_POLL,), daemon=True).start()

    def close(self) -> None:
        listener, self._listener = self._listener, None
        if listener is not None:
            listener.shutdown()
            listener.server_close()


class _Listener(socketserver.ThreadingTCPServer):
    """Each client has a thread of its own, which nothing waits for."""

    allow_reuse_address = daemon_threads = True
    block_on_close = False
    request_queue_size = socket.SOMAXCONN

    def __init__(self, owner: MappingServer) -> None:
        self.owner = owner
        self.address_family = socket.AF_INET6 if ":" in owner.host else socket.AF_INET
        super().__init__((owner.host, owner.port), _Request)


class _Request(BaseHTTPRequestHandler):
    server: _Listener
    timeout = _PATIENCE

    def handle(self) -> None:
        with suppress(OSError):  # the client has gone
            super().handle()

    def do_GET(self) -> None:
        path = self.path.partition("?")[0]
        if path not in _DOCUMENTS:
            self.send_error(HTTPStatus.NOT_FOUND, explain=f"Ask for {' or '.join(_DOCUMENTS)}")
            return
        body = self.server.owner.document(path)
        self.send_response(HTTPStatus.OK)
        self.send_header("Content-Type", f"{_DOCUMENTS[path].content_type}; charset=utf-8")
        self.send_header("Content-Length", str(len(body)))
        self.send_header("Cache-Control", "no-store")
        self.end_headers()
        if self.command == "GET":
            self.wfile.write(body)

    def do_HEAD(self) -> None:
        self.do_GET()

    def log_message(self, *_: Any) -> None:
        pass
