"""Joins the puck, the operator's rules, the journal, the panel and the link."""

import asyncio
import gc
import sys

from trigpoint_core.digitizing import VERSION
from trigpoint_core.digitizing.operator import Operator
from trigpoint_core.digitizing.setup import DEFAULTS
from trigpoint_core.digitizing.sheet import Sheet
from trigpoint_core.formats import frames
from trigpoint_core.formats.journal import MAX_RECORD
from trigpoint_core.formats.schema import fits
from trigpoint_core.native import const
from trigpoint_firmware.clock import age_ms, run_steps, sleep_ms, ticks_ms
from trigpoint_firmware.errors import Refusal
from trigpoint_firmware.features.table.puck import Puck
from trigpoint_firmware.features.table.schemas import RECORDS, setup_shape
from trigpoint_firmware.loader import sweep, workspace

TYPE_CHECKING = False
if TYPE_CHECKING:
    from trigpoint_core.fit import Steps
    from trigpoint_core.formats.frames import Message
    from trigpoint_firmware.controller import Controller

SETUP_FILE = "table.log"
_PARKED_FILE = "nodes.part"
_FIT_BYTES = 80_000 if sys.maxsize >> 32 else 60_000  # of free heap, with 64-bit or 32-bit words
_BACKLOG_BYTES = const(64)  # after a read of more, the next one follows at once
_CURSOR_MS = const(100)
_UNWATCHED_MS = const(1000)
_REMINDER_MS = const(60_000)
_VERTEX_BYTES = const(100)  # of the journal
_RESERVE = const(65_536)  # bytes kept free, for nodes parked during a fit, and for a new job
_LOW_ROOM = const(2000)  # vertices
# The actions of the panel's buttons, on a short press and on a long one.
_BUTTONS = {"ok": ("finish", "check"), "back": ("undo", "cancel"), "up": ("next", "edit")}


class Table:
    def __init__(self, controller: "Controller") -> None:
        # A capture is read as fast as the host takes the results, and has no clock.
        self.recorded = controller.board.config.get("recorded", False)
        self.puck = Puck(controller.board.device("puck"), self.recorded)
        self.operator = Operator(self._store, controller.journal.read, controller.journal.scan)
        self._journal = controller.journal
        self._panel = controller.features["panel"]
        self._link = controller.link
        self._events = controller.events
        self._storage = controller.storage
        self._turn = asyncio.Lock()  # no key is handled while a fit or a search runs
        self._fault = ""
        self._check_due = False
        self._checked = ticks_ms()
        self._reminded: int | None = None
        self._configure({})
        if self._storage.size(SETUP_FILE) is not None:
            try:
                self._configure(self._load(SETUP_FILE))
            except (ValueError, LookupError, TypeError, OSError):
                self._fault = "Send the set-up again"  # the default keys might do harm

    def read(self, record: "Message", offset: int) -> None:
        if record["type"] == "vertex" and record["node"] > offset:
            raise ValueError("no such node")  # else all lower numbers would be made, in memory
        self.operator.read(record, offset)
        # A sheet that is new or returned to has just been laid down. One that is edited has not.
        if record["type"] in ("journal", "sheet_place", "sheet_check") or (
            record["type"] == "sheet" and record.get("returned", True)
        ):
            self._check_due, self._checked, self._reminded = False, ticks_ms(), None
        self._events.publish("table_record", record)

    def _store(self, record: "Message") -> None:
        """On a full flash, what is under way can still be ended, undone and checked.

        The vertex that closes an area has no position, and so passes.
        """
        if self._room() == 0 and record["type"] in ("vertex", "sheet") and record.get("at", 1):
            raise Refusal("flash full: run trigpoint new-job")
        self._journal.append(record)

    def _room(self) -> int | None:
        """The vertices that the flash would still take; None while there is plenty."""
        room = self._journal.room(_RESERVE, _VERTEX_BYTES)
        return room if room is not None and room < _LOW_ROOM else None

    async def start(self) -> None:
        """The sheet may have moved while the power was off, so a check is asked for."""
        async with self._turn:
            self.operator.catch_up()
            await self._settle()
        self._check_due = bool(self.operator.drawing.nodes.count)
        if self.recorded:
            self._link.subscribe(["table_refusal", "end"])

    async def follow(self) -> None:
        """The task for the puck. It ends with a capture."""
        puck, operator, link = self.puck, self.operator, self._link
        while True:
            count = puck.poll()
            if operator.format is not puck.format:
                operator.format, operator.lpi = puck.format, puck.lpi
                async with self._turn:
                    operator.beep = ""
                    operator.catch_up()
                    await self._settle()
            while puck.events:
                async with self._turn:
                    event = puck.events.pop(0) if puck.events else None
                    if self._fault:
                        operator.refuse(self._fault)
                    elif event:
                        operator.key(*event)
                    await self._settle()
            if self.recorded:
                if count < 0:
                    self._events.publish("end", self.report())
                await link.drain()
                if count < 0:
                    return
            await (sleep_ms(0) if count > _BACKLOG_BYTES else puck.pause())

    async def watch(self) -> None:
        """The task that sounds reminders, and tells clients where the puck is."""
        while True:
            is_watched = self._events.watching("puck")
            if not self._turn.locked():  # a running fit may hold all free memory
                self._remind()
                if is_watched:
                    self._events.publish("puck", self._cursor())
            await sleep_ms(_CURSOR_MS if is_watched else _UNWATCHED_MS)

    async def on_button(self, button: str, long: bool) -> None:
        sheet = self.operator.sheet
        down = ("resume" if sheet and sheet.fit else "retake", "")
        action = _BUTTONS.get(button, down)[long]
        if action:
            await self.do_command({"action": action})

    async def do_command(self, request: "Message") -> "Message":
        async with self._turn:
            self.operator.do(str(request["action"]))
            await self._settle()
        return self.report()

    def check_idle(self) -> None:
        if self._turn.locked():
            raise Refusal("a fit or a search is running; try again in a moment")

    async def receive_setup(self, name: str, request: "Message") -> "Message":
        async with self._turn:
            self._configure(self._load(name))
            self._storage.rename(name, SETUP_FILE)
            self._fault = ""
        return self.report()

    async def receive_sheet(self, name: str, request: "Message") -> "Message":
        record = dict(self._load(name), type="sheet")
        if not fits(record, RECORDS["sheet"]) or len(record["control"]) < 2:
            raise Refusal("the sheet is malformed")
        sheet, old = Sheet(record), self.operator.sheet
        if not self.operator.drawing.nodes.count:  # else their memory is about to be free
            workspace.check_room(len(sheet.control))
        begun = old and old.name == sheet.name and self.operator.drawing.nodes.count
        if begun and not request.get("again"):
            raise Refusal("this sheet is being digitized; go on with it, or add --again")
        async with self._turn:
            self.operator.store(record)
            self.operator.say("accepted", "")
            await self._settle()
        return self.report()

    def report(self) -> "Message":
        operator, puck = self.operator, self.puck
        sheet, drawing = operator.sheet, operator.drawing
        figure = drawing.figure or operator.shown
        length = area = None
        # The registration is missing if its record was damaged.
        if figure and figure.kind != "point" and sheet.fit and not drawing.nodes.parked:
            length, area = figure.measure(sheet)
        return {
            "format": puck.format and puck.format["name"],
            "lpi": puck.format and puck.lpi,
            "packets": puck.presses.packets if puck.format else 0,
            "ignored": puck.presses.ignored if puck.format else 0,
            "damaged": puck.decoder.damaged if puck.format else 0,
            "sheet": sheet and sheet.name,
            "scale": sheet and sheet.scale,
            "registered": bool(sheet and sheet.fit),
            "nodes": drawing.nodes.count,
            "features": drawing.features,
            "kind": drawing.figure.kind if drawing.figure else operator.mode["kind"],
            "vertices": len(drawing.figure.nodes) if drawing.figure else 0,
            "code": operator.mode["code"],
            "parcel": drawing.parcel,
            "trace": operator.mode["trace"],
            "bend": operator.pen.bend,
            "no_snap": operator.pen.free,
            "length_dmm": length,
            "area_dm2": area if figure and figure.kind == "area" else None,
            "prompt": self._fault or puck.fault or operator.prompt(),
            "message": operator.message,
            "beep": operator.beep,
            "check_due": self._check_due,
            "low_room": self._room(),
        }

    def _load(self, name: str) -> "Message":
        with self._storage.open(name) as file:
            data = file.read(min(self._storage.size(name) or 0, MAX_RECORD))
        for message in frames.FrameReader(MAX_RECORD).feed(data):
            if message.get("version") != VERSION:
                raise Refusal("a later release of trigpoint wrote this file")
            return message
        raise Refusal("the file is damaged")

    def _configure(self, changes: "Message") -> None:
        setup = dict(DEFAULTS)
        setup.update(changes)
        if not fits(setup, setup_shape()):
            raise Refusal("the set-up is malformed")
        self.puck.configure(setup)
        self.puck.events.clear()
        operator = self.operator
        operator.setup, operator.format, operator.lpi = setup, self.puck.format, self.puck.lpi

    async def _settle(self) -> None:
        """Run the search or fit that a key called for; then beep, as all that it did is stored."""
        operator = self.operator
        if operator.imported:
            operator.imported = False
            sweep()
        try:
            reading, operator.reading = operator.reading, None
            if reading:
                self._panel.refresh()
                await run_steps(reading)
            work, operator.work = operator.work, None
            if work:
                await self._fit(work)
        except (ValueError, OSError) as error:
            operator.refuse(str(error))
        if operator.beep:
            self._panel.beep(operator.beep)
            self._panel.refresh()
            self._panel.light = "slow" if operator.prompt() else "on"
            if operator.beep == "refused":
                packet = self.puck.presses and self.puck.presses.packets
                self._events.publish("table_refusal", [operator.message, packet])
            if self._events.watching("table"):
                self._events.publish("table", self.report())

    async def _fit(self, work: "Steps[None]") -> None:
        """On a well-filled sheet, the fit's code takes the place of the nodes for a moment."""
        nodes, storage = self.operator.drawing.nodes, self._storage
        gc.collect()
        try:
            if nodes.count and hasattr(gc, "mem_free") and gc.mem_free() < _FIT_BYTES:
                with storage.open(_PARKED_FILE, "wb") as file:
                    nodes.park(file)
            async with workspace:
                await run_steps(work)
        finally:
            if nodes.parked:
                with storage.open(_PARKED_FILE) as file:
                    nodes.unpark(file)
            storage.remove(_PARKED_FILE)

    def _remind(self) -> None:
        sheet, setup = self.operator.sheet, self.operator.setup
        if not (sheet and sheet.fit):
            return
        minutes = setup["check_minutes"]
        if 0 < setup["check_vertices"] <= sheet.unchecked or (
            sheet.unchecked and 0 < minutes <= age_ms(self._checked) // 60_000
        ):
            self._check_due = True
        idle = not (self.operator.drawing.figure or self.operator.prompt())
        due = self._reminded is None or age_ms(self._reminded) > _REMINDER_MS
        if (self._check_due or self._room() is not None) and idle and due:
            self._reminded = ticks_ms()
            self._panel.beep("warning")

    def _cursor(self) -> "Message | None":
        position = self.puck.presses and self.puck.presses.position
        if not position:
            return None
        x, y, key = position
        sheet = self.operator.sheet
        placed = sheet and sheet.fit and not sheet.slipped
        east, north = sheet.ground(sheet.locate((x, y))) if placed else (None, None)
        return {"x": x, "y": y, "key": key, "easting_dmm": east, "northing_dmm": north}
