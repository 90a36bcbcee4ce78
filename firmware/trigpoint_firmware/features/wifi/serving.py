"""What the board's TCP servers share."""

import socket
import sys

from trigpoint_core.native import const

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

SEGMENT_BYTES = const(800)  # the most that is sent at once
# A server sends only while the network stack has room for a segment, and for NTRIP's GGA besides.
SPARE_BYTES = const(2000)


def open_server(address: str, port: int, backlog: int) -> "Any":
    """A listening socket whose ``accept`` never waits. ``backlog`` callers may queue at it."""
    server = socket.socket()
    try:
        if sys.platform != "win32":  # where it would allow two servers on one port
            server.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
        server.bind(socket.getaddrinfo(address, port)[0][-1])
        server.listen(backlog)
        server.setblocking(False)
    except BaseException:
        server.close()
        raise
    return server
