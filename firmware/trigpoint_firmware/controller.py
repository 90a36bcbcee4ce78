"""The app: what every controller has, plus the features that its board file lists."""

import asyncio
import sys

from trigpoint_core import __version__
from trigpoint_core.floats import FLOAT_BITS
from trigpoint_firmware.clock import run_steps, sleep_ms
from trigpoint_firmware.link.commands import Commands
from trigpoint_firmware.link.events import Events
from trigpoint_firmware.link.session import Session
from trigpoint_firmware.loader import borrow, limit_garbage, load, tidy, workspace
from trigpoint_firmware.store.job import Job
from trigpoint_firmware.store.journal import OUT_OF_MEMORY, Journal, ReadAgain
from trigpoint_firmware.store.settings import SettingsStore
from trigpoint_firmware.store.storage import Storage
from trigpoint_firmware.supervisor import Supervisor

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Awaitable, Callable
    from typing import Any

    from trigpoint_core.formats.frames import Message
    from trigpoint_firmware.board import Board, Stream

_GARBAGE_BYTES = 48_000  # between two collections; a feature may ask for fewer


class Controller:
    """The parts that features share. docs/architecture.md shows how a feature uses them.

    At boot, each feature's ``install`` runs, then the job is opened, and then the tasks start.
    To open a job, its journal is given to the journal's readers, and ``on_ready`` is awaited.
    ``on_close`` is called before another job is opened, and each of ``idle_checks`` may refuse
    the moment. ``link`` is the session on the board's own port.
    """

    def __init__(self, board: "Board") -> None:
        self.board = board
        self.supervisor = Supervisor()
        self.commands = Commands(self)
        self.events = Events(self.supervisor)
        self.storage = Storage(board.config["root"])
        self.settings = SettingsStore(self.storage)
        self.job = Job(self.storage)
        self.journal = Journal(self.storage, not board.config.get("recorded"))
        self.link = Session(self, board.device("link"), "incoming.part")
        self.ready = asyncio.Event()  # requests wait while a job is being opened
        self.features: dict[str, Any] = {}  # what each feature's install returned
        self.on_ready: list[Callable[[], Awaitable[None]]] = []
        self.on_close: list[Callable[[], None]] = []
        self.idle_checks: list[Callable[[], None]] = [workspace.check_idle]
        self.reporters: dict[str, Callable[[], Message]] = {}  # sections of the status reply
        self.warners: list[Callable[[], str]] = []  # a screen's row each, or empty if all is well
        # For each kind of file that can be pulled: from the request to the file's name.
        self.files: dict[str, Callable[[Message], str]] = {"journal": self._journal_file}

        self.commands.add("hello", self._hello)
        self.commands.add("status", self._status)
        self.commands.add("settings", self.settings.read_back)
        self.commands.add("push:settings", self.settings.receive)
        self.commands.offer("doctor", "doctor")
        self.commands.offer("store.new_job", "new_job push:journal")

    async def run(self) -> None:
        try:
            await self._start()
            tidy()
            await self.supervisor.run()
        finally:
            self.supervisor.cancel_all()

    async def _start(self) -> None:
        config = self.board.config
        if not config.get("recorded"):
            limit_garbage(_GARBAGE_BYTES)
        # Listening comes first, so that a host is told to wait while a long journal is read.
        self.supervisor.essential(self.link.run, early=True)
        for use in config.get("clients", ()):
            self.serve(use, self.board.device(use))
        for name in config["features"]:
            self.features[name] = await load("features." + name).install(self)
            tidy()
            await asyncio.sleep(0)
        await self.open_job()
        if self.journal.bulk:
            self.supervisor.service("checkpoint", self._keep_checkpoint)

    def serve(self, name: str, stream: "Stream") -> None:
        """Take a further client, as a service of that name, for as long as its stream lasts."""
        self.supervisor.service(name, Session(self, stream, name + ".part").run, early=True)

    def check_idle(self) -> None:
        """Refuse to end or change the job while work on it is under way."""
        for check in self.idle_checks:
            check()

    async def open_job(self, change: "Callable[[], None] | None" = None) -> None:
        """Build every feature's state from the open job's files.

        ``change`` is called while no job is open. It may replace those files, or choose others.
        """
        self.ready.clear()
        if self.job.openings:
            self._close_job()
        try:
            if change:
                change()
        finally:
            self.job.open(self.settings)
            try:
                await run_steps(self.journal.open(self.job))
            except ReadAgain:
                self._close_job()
                await run_steps(self.journal.open(self.job))
            for step in self.on_ready:
                try:
                    await step()
                except MemoryError:
                    self.journal.fault = OUT_OF_MEMORY
                except Exception as error:  # a crash would come at each boot, and bar the pull
                    fault = "the job cannot be used: pull it, and run trigpoint new-job (%r)"
                    self.journal.fault = self.journal.fault or fault % error
            self.ready.set()
        self.events.publish("job", self.job.report())

    def _close_job(self) -> None:
        self.journal.close()
        for forget in self.on_close:
            forget()

    async def _keep_checkpoint(self) -> None:
        journal = self.journal
        while True:
            await journal.grown.wait()
            journal.grown.clear()
            while journal.wants_checkpoint():
                await sleep_ms(1000)  # so that showing the new point is not held up
                if journal.wants_checkpoint() and not workspace.busy:
                    await borrow("store.checkpoint").maintain(self)

    def _journal_file(self, request: "Message") -> str:
        return self.job.file("journal.log", request.get("job"))

    async def _hello(self, request: "Message") -> "Message":
        implementation = sys.implementation
        return {
            "firmware": __version__,
            "board": self.board.name,
            "features": self.board.config["features"],
            "runtime": implementation.name,
            "runtime_version": ".".join(str(part) for part in implementation.version[:3]),
            "float_bits": FLOAT_BITS,
        }

    async def _status(self, request: "Message") -> "Message":
        report = {
            "free_flash": self.storage.free_bytes(),
            "missing_devices": self.board.missing,
            "settings_fault": self.settings.fault,
            "job": self.job.report(),
            "journal": self.journal.report(),
            "link": {"damaged": self.link.frames.damaged, "dropped": self.link.dropped_events},
            "services": self.supervisor.report(),
        }
        for name, reporter in self.reporters.items():
            report[name] = reporter()
        return report
