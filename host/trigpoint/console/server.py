"""Listens for browsers."""

import errno
import os
import signal
import socket
import sys
import threading
import webbrowser
from collections.abc import Callable
from contextlib import suppress
from socketserver import ThreadingTCPServer
from typing import Any

from trigpoint.console.access import Access
from trigpoint.console.console import Console
from trigpoint.console.routes import Handler
from trigpoint.errors import TrigpointError
from trigpoint.terminal import warn

DEFAULT_PORT = 8737


class ConsoleServer(ThreadingTCPServer):
    """With no ``port``, it takes the default one, or any other if that is busy."""

    daemon_threads = True
    request_queue_size = 64
    allow_reuse_address = os.name == "posix"  # on Windows it would share a busy port

    def __init__(self, console: Console, access: Access, port: int | None = None) -> None:
        self.address_family = socket.AF_INET6 if ":" in access.host else socket.AF_INET

        def handler(*connection: Any) -> Handler:
            return Handler(console, access, *connection)

        for number in (DEFAULT_PORT, 0) if port is None else (port,):
            try:
                super().__init__((access.host, number), handler)
                break
            except (OSError, TypeError) as error:  # the latter: a name that cannot be encoded
                if number == port or not number:
                    raise TrigpointError(_advice(error, access.host, number)) from error
        self.url = access.url(self.server_address[1])

    def handle_error(self, request: Any, client_address: Any) -> None:
        if not isinstance(sys.exception(), OSError):  # a browser may leave at any moment
            super().handle_error(request, client_address)


def _advice(error: Exception, host: str, port: int) -> str:
    number = getattr(error, "errno", None)
    if number in (errno.EADDRINUSE, errno.EACCES):
        state = "busy" if number == errno.EADDRINUSE else "not allowed"
        return f"port {port} is {state}; choose another with --http-port, or 0 for any free one"
    return f"cannot listen on {host!r}; --host takes an address of this computer, or 0.0.0.0"


def serve(
    port: str | None,
    access: Access,
    http_port: int | None,
    browser: bool,
    check: Callable[[], None] = lambda: None,
) -> None:
    """Serve the controller on ``port`` until Ctrl-C, or until ``check`` raises an error."""
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    with (
        suppress(KeyboardInterrupt),
        Console(port) as console,
        ConsoleServer(console, access, http_port) as server,
    ):
        print(server.url, flush=True)
        print("The console is at that address. Ctrl-C ends it.", file=sys.stderr)
        if not access.is_local:
            warn("whoever has this address can work the controller, and it is not encrypted")
        if browser and _has_display():
            threading.Thread(target=webbrowser.open, args=[server.url], daemon=True).start()
        server.timeout = 0.5
        while True:
            server.handle_request()
            check()


def _has_display() -> bool:
    """Without one, a text browser would take the terminal over."""
    return sys.platform != "linux" or any(
        map(os.environ.get, ("DISPLAY", "WAYLAND_DISPLAY", "BROWSER"))
    )
