"""The whole firmware on littlefs, with wires in memory and a clock that moves a turn at a time."""

import asyncio
import json
import os
from binascii import a2b_base64, crc32

import vfs

from tools.faults.on_board.flash import ERASED, Flash
from trigpoint_core.formats import frames
from trigpoint_firmware import clock
from trigpoint_firmware.board import Board
from trigpoint_firmware.loader import load

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from trigpoint_core.formats.frames import Message

ROOT = "/flash/trigpoint"
_TURN_MS = 5
_PATIENCE = 2000  # turns
_SETTLING = 16  # turns, in which the fit's modules are loaded and the fit is run
_GOOD_BEEPS = ("accepted", "snapped", "closed", "warning")
_now = [0]

clock.ticks_ms = lambda: _now[0]
clock.sleep_ms = lambda duration: asyncio.sleep(0)  # type: ignore[assignment, return-value]
load("loader").limit_garbage = lambda size: None  # the limits suit a far smaller heap


class Stopped(Exception):
    """The firmware has crashed, or no longer answers."""


class PowerCut(Exception):
    """The flash has lost its power. Nothing that the firmware did since has left the board."""


class Wire:
    def __init__(self, flash: Flash) -> None:
        self._flash = flash
        self.incoming = self.outgoing = b""
        self.blocked = False

    def read_into(self, buffer: bytearray) -> int:
        count = min(len(buffer), len(self.incoming))
        if count:
            buffer[:count], self.incoming = self.incoming[:count], self.incoming[count:]
        return count

    def set_line(self, baud: int, parity: int | None) -> None:
        if not 0 < baud < 1 << 24:
            raise ValueError("invalid baudrate")

    def write(self, data: bytes) -> int:
        if self.blocked or not self._flash.powered:
            return 0
        self.outgoing += data
        return len(data)


def _encode(request: "Message") -> bytes:
    """As ``frames.encode``, but it lets an infinity through."""
    text = json.dumps(request).replace("~", "\\u007e")
    for before in ("[", " ", "-"):
        text = text.replace(before + "inf", before + "1e999")
    body = b"~1 " + text.encode()
    return body + b" %08x\r\n" % crc32(body)


def mount(flash: Flash, progsize: int) -> None:
    try:  # noqa: SIM105 (MicroPython has no contextlib)
        vfs.umount("/flash")
    except OSError:
        pass
    vfs.mount(vfs.VfsLfs2(flash, progsize=progsize), "/flash")


def formatted(blocks: int, progsize: int) -> list[bytes]:
    flash = Flash([ERASED] * blocks)
    vfs.VfsLfs2.mkfs(flash, progsize=progsize)
    mount(flash, progsize)
    os.mkdir(ROOT)
    return flash.blocks


def read_file(name: str) -> bytes:
    try:
        with open(ROOT + "/" + name, "rb") as file:
            return file.read()
    except OSError:
        return b""


def _stored(name: str) -> "Message":
    for message in frames.FrameReader(1 << 16).feed(read_file(name)):
        return message
    return {}


def _folder() -> str:
    chosen = _stored("open.info")
    folder = "job-" + str(chosen.get("job", 1))
    return folder if folder in os.listdir(ROOT) else "job-" + str(chosen.get("else"))


def read_journal() -> bytes:
    """The journal of the open job."""
    return read_file(_folder() + "/journal.log")


def read_pack() -> bytes:
    return read_file(_stored(_folder() + "/job.info").get("pack") or "no.pack")


class Bench:
    """One boot. ``messages`` are the replies and events since the last action began."""

    def __init__(self, flash: Flash, given: "Message") -> None:
        mount(flash, given["progsize"])
        self.flash = flash
        self.wires = {name: Wire(flash) for name in ("link", "receiver", "puck", "nmea_out")}
        self.messages: list[Message] = []
        self._reader = frames.FrameReader(1 << 16)
        self._number = 0
        self._crash: Exception | None = None
        board = Board({"name": "bench", "root": ROOT, "features": given["features"], "devices": {}})
        board._devices.update(self.wires)
        loader = load("loader")  # which stays from the last boot, and may have been in a fit
        loader.workspace.busy = False
        loader._held.clear()
        self._loop = asyncio.new_event_loop()
        self._task = asyncio.create_task(self._run(board))
        self.ask({"do": "hello"})
        self.controller.link.subscribe(["beep", "table_refusal"])

    async def _run(self, board: Board) -> None:
        try:
            self.controller = load("controller").Controller(board)
            await self.controller.run()
        except Exception as error:
            self._crash = error

    async def _pass(self, turns: int) -> None:
        for _ in range(turns):
            _now[0] += _TURN_MS
            await asyncio.sleep(0)

    def turn(self, turns: int = 1) -> None:
        self._loop.run_until_complete(self._pass(turns))
        if not self.flash.powered:
            raise PowerCut
        if self._task.done():
            raise Stopped(self._crash)
        if self.controller.supervisor.faults:  # it would restart, and the fault pass unseen
            raise Stopped(repr(self.controller.supervisor.faults))
        self.wires["nmea_out"].outgoing = b""
        self.collect()

    def skip(self, duration_ms: int) -> None:
        _now[0] += duration_ms
        self.turn(2)

    def collect(self) -> None:
        link = self.wires["link"]
        data, link.outgoing = link.outgoing, b""
        self.messages += list(self._reader.feed(data))

    def ask(self, request: "Message") -> "Message":
        self._number += 1
        self.wires["link"].incoming += _encode(dict(request, id=self._number))
        for _ in range(_PATIENCE):
            self.turn(2)
            for message in self.messages:
                if message.get("re") == self._number and "busy" not in message:
                    return message
        raise Stopped("no answer to " + request["do"])

    def send(self, name: str, data: bytes) -> None:
        wire = self.wires[name]
        wire.incoming += data
        for _ in range(_PATIENCE + len(data)):
            if not wire.incoming:
                return self.turn(_SETTLING)
            self.turn()
        raise Stopped(f"the {name} is not read")

    def act(self, action: "list[Any]") -> None:
        """``[wire, base64]``, ``["ask", request]``, or ``["prove", request]`` for a new job."""
        self.messages = []
        kind, content = action
        if kind == "prove":
            journal = read_journal()
            self.ask(dict(content, old_size=len(journal), old_crc=crc32(journal)))
        elif kind == "ask":
            self.ask(content)
        else:
            self.send(kind, a2b_base64(content))

    def beeps(self) -> list[str]:
        return [message["data"] for message in self.messages if message.get("event") == "beep"]

    def acknowledged(self) -> bool:
        """Whether the user has been told that the last action was done, and not otherwise."""
        self.collect()
        beeps = self.beeps()
        if beeps:
            return beeps[-1] in _GOOD_BEEPS
        return any("ok" in message for message in self.messages)
