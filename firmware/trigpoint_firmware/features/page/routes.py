"""The page's files and routes (see docs/reference/http.md), and the checks on every request."""

import json

from microdot import Microdot, Request, Response

from trigpoint_core.formats.frames import MAX_REQUEST
from trigpoint_core.lengths import UNITS
from trigpoint_core.native import const
from trigpoint_firmware.clock import age_ms, sleep_ms, ticks_ms
from trigpoint_firmware.errors import Refusal
from trigpoint_firmware.features.page.browsers import Browsers
from trigpoint_firmware.link.transfer import check_room
from trigpoint_firmware.loader import Part
from trigpoint_firmware.store.storage import commit

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Iterator
    from typing import Any

    from trigpoint_firmware.controller import Controller
    from trigpoint_firmware.features.page import Page

_JSON = "application/json"
_BYTES = "application/octet-stream"
_TYPES = {"html": "text/html", "css": "text/css", "js": "text/javascript", "svg": "image/svg+xml"}
_HEADERS = {
    "Content-Security-Policy": (
        "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; "
        "connect-src 'self'; base-uri 'none'; form-action 'none'; frame-ancestors 'none'"
    ),
    "Cache-Control": "no-store",
    "Cross-Origin-Resource-Policy": "same-origin",
    "Referrer-Policy": "same-origin",
    "X-Content-Type-Options": "nosniff",
}
_UPLOADS = ("pack", "design", "control", "stakeout", "settings")
_INCOMING = "page.part"
_MOST_UPLOAD_BYTES = const(1 << 26)
_BLOCK = const(1600)
_TURN_MS = const(30_000)  # that a download waits for another to end


def _reply(body: "Any", kind: str = _JSON, status: int = 200, size: int | None = None) -> Response:
    headers = dict(_HEADERS)
    headers["Content-Type"] = kind
    if size is not None:
        headers["Content-Length"] = str(size)
    return Response(body, status, headers)


def _error(status: int, why: str) -> Response:
    return _reply(json.dumps({"error": why}), _JSON, status)


def _blocks(path: str, start: int, end: int) -> "Iterator[bytes]":
    """No file stays open, since a browser may stop anywhere and a push may replace it."""
    while True:
        with open(path, "rb") as file:
            file.seek(start)
            block = file.read(min(_BLOCK, end - start))
        yield block
        start += len(block)
        if start >= end or not block:
            return


def _whole_number(text: str) -> int | None:
    return int(text) if text.isdigit() and len(text) < 10 else None


def _ascii_json(value: object) -> str:
    """For a header. MicroPython's ``json`` escapes no letter; one beyond 16 bits is lost here."""
    codes = [ord(character) for character in json.dumps(value)]
    return "".join([chr(code) if code < 127 else "\\u%04x" % min(code, 0xFFFD) for code in codes])


def _same(offered: str, token: str) -> bool:
    """Compare in constant time, so that the time does not tell how much was right."""
    difference = len(offered) ^ len(token)
    for one, other in zip(offered.encode(), token.encode()):
        difference |= one ^ other
    return not difference


class Routes:
    def __init__(self, controller: "Controller", page: "Page") -> None:
        self.browsers = Browsers(controller)
        self._controller = controller
        self._page = page
        self._cookie = "trigpoint-%d" % page.port  # all ports of a host share its cookies
        self._formats = ["job", "csv", "pnezd"] if "survey" in controller.features else ["job"]
        self._downloading: Any = None  # the connection that a CSV or PNEZD is made for
        controller.storage.remove(_INCOMING)
        with open(page.files, "rb") as file:
            head = file.readline()
        self._start, self._index = len(head), json.loads(head)["files"]
        Request.max_body_length = 0  # a route reads its body once the request is admitted
        Request.max_content_length = 1 << 29
        self._app = app = Microdot()
        app.get("/api/about")(self._about)
        app.get("/api/events")(self._events)
        app.get("/api/file")(self._file)
        app.get("/api/job")(self._job)
        app.post("/api/command")(self._command)
        app.post("/api/upload")(self._upload)
        app.errorhandler(404)(self._page_file)
        app.errorhandler(405)(self._wrong_method)

    async def answer(self, connection: "Any") -> None:
        """The task for one ``Connection``, which carries one request."""
        try:
            status = await self._respond(connection)
            self._end_download(connection)
            if status != 200:
                await connection.linger()
        except (OSError, MemoryError):  # the browser asks again
            pass
        finally:
            self._end_download(connection)
            connection.close()

    async def _respond(self, connection: "Any") -> int:
        """Gives the HTTP status. This is not part of ``answer``, since asyncio may keep an ended
        task's variables, and a request with its response takes up to 4 kB.
        """
        request: Any
        try:
            request = await Request.create(self._app, connection, connection, ("", 0))
            response = self._refusal(request)
        except (ValueError, IndexError, AttributeError):
            request, response = None, _error(400, "the request is malformed")
        connection.admitted = response is None
        response = response or await self._app.dispatch_request(request)
        await response.write(connection)
        await connection.flush()
        return int(response.status_code)

    def _end_download(self, connection: "Any") -> None:
        if self._downloading is connection:
            self._downloading = None

    def _refusal(self, request: Request) -> Response | None:
        """The answer to a request from another site or without the token; None if it may go on.

        A host name is refused, since somebody else's DNS can point any name at the board.
        """
        headers = request.headers
        host = headers.get("Host", "").lower()
        if host.split(":")[0] not in (self._page.address, "localhost"):
            return _error(403, "use the address that the controller shows")
        foreign = headers.get("Sec-Fetch-Site", "none") not in ("none", "same-origin")
        own = "http://" + host
        if headers.get("Origin", own) != own or (foreign and request.path != "/"):
            return _error(403, "another site may not use the controller")
        bearer = headers.get("Authorization", "")[len("Bearer ") :]
        for offered in (request.cookies.get(self._cookie), bearer, request.args.get("token")):
            if offered and _same(offered, self._page.token):
                return None
        why = "open the address that the controller shows, with its token"
        if request.path.startswith("/api/"):
            return _error(401, why)
        return _reply("O" + why[1:] + ".", "text/plain; charset=utf-8", 401)

    def _body_refusal(self, request: Request, kind: str, most_bytes: int) -> Response | None:
        if (request.content_type or "").split(";")[0] != kind:  # no other site's form can send it
            return _error(415, "the body must be " + kind)
        length = _whole_number(request.headers.get("Content-Length", ""))
        if length is None or "Transfer-Encoding" in request.headers:
            return _error(411, "the body needs a Content-Length")
        if length > most_bytes:
            return _error(413, "the body may have %d bytes at most" % most_bytes)
        return None

    async def _wrong_method(self, request: Request) -> Response:
        return _error(405, "this route takes " + ("POST" if request.method == "GET" else "GET"))

    async def _page_file(self, request: Request) -> Response:
        """Only what the archive lists is served: no path from a request reaches the flash."""
        name = request.path[1:] or "index.html"
        if name not in self._index or request.method != "GET":
            return _error(404, "there is no such route")
        offset, size = self._index[name]
        blocks = _blocks(self._page.files, self._start + offset, self._start + offset + size)
        response = _reply(blocks, _TYPES[name.split(".")[-1]] + "; charset=utf-8", 200, size)
        response.headers["Content-Encoding"] = "gzip"
        if request.path == "/":
            cookie = "%s=%s; Path=/; HttpOnly; SameSite=Strict" % (self._cookie, self._page.token)
            response.headers["Set-Cookie"] = cookie
        return response

    async def _about(self, request: Request) -> Response:
        uploads = [kind for kind in _UPLOADS if self._controller.commands.has("push:" + kind)]
        about = {"formats": self._formats, "calibrations": ["stored"], "uploads": uploads}
        return _reply(json.dumps(dict(about, mountpoints=True)))

    async def _events(self, request: Request) -> Response:
        after = _whole_number(request.args.get("after", ""))
        return _reply(await self.browsers.events(after, request.args.get("topics", "").split(",")))

    async def _command(self, request: "Any") -> Response:
        refusal = self._body_refusal(request, _JSON, MAX_REQUEST)
        if refusal:
            return refusal
        try:
            message = json.loads(
                (await request.stream.readexactly(request.content_length)).decode()
            )
        except (ValueError, RuntimeError, OSError):  # RuntimeError: nested too deeply
            message = None
        if not (isinstance(message, dict) and isinstance(message.get("do"), str)):
            return _error(400, "the body must be a JSON object with a command, do")
        status, text = await self.browsers.command(message)
        return _reply(text, _JSON, status)

    def _stored_file(self, kind: str, start: int) -> Response:
        controller = self._controller
        if kind not in controller.files:
            return _error(409, "this controller gives no %s" % kind)
        name = controller.files[kind]({})
        size = controller.storage.size(name) or 0
        if start >= size:
            return _reply(b"", _BYTES)
        return _reply(
            _blocks(controller.storage.path(name), start, size), _BYTES, 200, size - start
        )

    async def _file(self, request: Request) -> Response:
        start = _whole_number(request.args.get("offset", "0"))
        if start is None:
            return _error(400, "offset must be a whole number")
        return self._stored_file(request.args.get("kind", ""), start)

    async def _job(self, request: Request) -> Response:
        form, unit = request.args.get("format", "job"), request.args.get("units") or None
        if form not in self._formats:
            return _error(400, "the formats are " + ", ".join(self._formats))
        if unit and unit not in UNITS:
            return _error(400, "the units are " + ", ".join(sorted(UNITS)))
        if (request.args.get("calibration") or "stored") != "stored":
            return _error(400, "the controller gives points as they were stored; a PC gives others")
        if not self._controller.journal.size:
            return _error(409, "the controller has stored nothing yet")
        if form == "job":
            response = self._stored_file("journal", 0)
        else:
            response = await self._points(request.stream, form == "pnezd", unit)
        if response.status_code == 200:
            response.headers["Content-Disposition"] = 'attachment; filename="trigpoint.%s"' % form
        return response

    async def _points(self, connection: "Any", is_pnezd: bool, unit: str | None) -> Response:
        """Send the points, one download at a time. The stated length shows up one cut short."""
        asked = ticks_ms()
        while self._downloading:
            if age_ms(asked) > _TURN_MS:
                return _error(503, "another download is under way; try again")
            await sleep_ms(20)
        self._downloading = connection
        try:
            async with Part("features.page.download") as code:
                stream = await code.prepare(self._controller, is_pnezd, unit)
        except ValueError as error:
            return _error(409, str(error))
        except MemoryError:
            return _error(409, "the controller has too little memory; download the job file")
        response = _reply(stream.lines(), "text/csv; charset=utf-8", 200, stream.size)
        response.headers["Trigpoint-Warnings"] = _ascii_json(stream.warnings)
        return response

    async def _upload(self, request: "Any") -> Response:
        controller, kind = self._controller, request.args.get("kind", "")
        storage = controller.storage
        if kind not in _UPLOADS or not controller.commands.has("push:" + kind):
            return _error(409, "this controller takes no %s" % kind)
        refusal = self._body_refusal(request, _BYTES, _MOST_UPLOAD_BYTES)
        if refusal:
            return refusal

        async def receive() -> "Any":
            left = request.content_length
            check_room(storage, left)
            try:
                with storage.open(_INCOMING, "wb") as file:
                    while left:
                        try:
                            block = await request.stream.read(min(left, _BLOCK))
                        except OSError:
                            raise Refusal("the file did not arrive whole; send it again")
                        file.write(block)
                        left -= len(block)
                    commit(file)
                arguments = {name: request.args.get(name) for name in request.args}
                return await controller.commands.run("push:" + kind, _INCOMING, arguments)
            finally:
                storage.remove(_INCOMING)

        status, text = await self.browsers.carry_out(receive)
        return _reply(text, _JSON, status)
