"""Starts the firmware, and holds the far end of each of its serial lines."""

import json
import os
import socket
import subprocess
import tempfile
import time
from collections.abc import Mapping, Sequence
from contextlib import ExitStack
from pathlib import Path
from typing import Any, Self

from trigpoint.board.build import page
from trigpoint.board.build.bundling import LINE_MAP
from trigpoint.board.build.library import build_library, write_files
from trigpoint.board.build.manifests import DESKTOP, Program, the_program
from trigpoint.board.config.capacity import RADIO_FEATURES
from trigpoint.board.desktop.runtime import Runtime
from trigpoint.controller.link import Link, LinkLost
from trigpoint.controller.link.ports import SocketPort
from trigpoint.errors import TrigpointError
from trigpoint_core.formats.line_map import in_source_terms

_BOOT = "import sys; from trigpoint_firmware.desktop.boot import main; main(sys.argv[-1])"
_START_SECONDS = 60


class DesktopBoard:
    """A context manager for one run of the firmware.

    Each name in ``wires`` is a serial device of the board, whose far end is ``self.wires[name]``;
    there is always a ``link``. ``devices`` are any others, as in a board file, and ``config`` adds
    keys to that file. ``flash`` is the folder that stands for its flash, and outlives it.
    ``program`` is the code to run, if not trigpoint's own.
    """

    def __init__(
        self,
        runtime: Runtime,
        features: Sequence[str],
        wires: Sequence[str] = (),
        flash: Path | None = None,
        devices: Mapping[str, Any] | None = None,
        program: Program | None = None,
        **config: Any,
    ) -> None:
        self.runtime = runtime
        self.wires: dict[str, socket.socket] = {}
        self._wire_names = ["link", *wires]
        self._flash = flash
        self._program = program or the_program()
        self._devices = dict(devices or {})
        if "corrections" in features:
            # A desktop rover is on the PC's network, and has the memory for every radio feature.
            # Only the page must be asked for, since it takes one of the PC's ports.
            unasked = (each.name for each in RADIO_FEATURES if each.name != page.FEATURE)
            features = [*features, *unasked]
            self._devices.setdefault("network", {"driver": "desktop.network"})
        self._config = {"name": "desktop", "features": self._program.features(features), **config}
        self._line_map: list[str] = []

    def __enter__(self) -> Self:
        with ExitStack() as stack:
            scratch = Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="trigpoint-")))
            self.flash = (self._flash or scratch / "flash").absolute()
            self.flash.mkdir(parents=True, exist_ok=True)
            servers = {
                name: stack.enter_context(socket.create_server(("127.0.0.1", 0)))
                for name in self._wire_names
            }
            for name, server in servers.items():
                self._devices[name] = {"driver": "desktop.wire", "port": server.getsockname()[1]}
            config = {**self._config, "root": str(self.flash), "devices": self._devices}
            text = json.dumps(config, ensure_ascii=self.runtime.target is None)
            (scratch / "board.json").write_text(text, encoding="utf-8")

            if self.runtime.target:
                manifests = [DESKTOP, *self._config["features"]]
                library = build_library(manifests, self.runtime.target, self._program)
                write_files(library, scratch / "lib")
                self._line_map = library[LINE_MAP].decode().splitlines()

            self._console = stack.enter_context(open(scratch / "console.txt", "a+b"))
            self.process = self.runtime.start(
                *("-c", _BOOT, str(scratch / "board.json")),
                library=scratch / "lib",
                stdin=subprocess.DEVNULL,
                stdout=self._console,
                stderr=subprocess.STDOUT,
                start_new_session=os.name == "posix",  # Ctrl-C is for the host, which stops it
            )
            stack.callback(self.cut_power)
            for name, server in servers.items():
                self.wires[name] = stack.enter_context(self._accept(server))
                server.close()
            self._stack = stack.pop_all()
        return self

    def __exit__(self, kind: object, error: BaseException | None, trace: object) -> None:
        with self._stack:
            if isinstance(error, LinkLost | ConnectionError):
                self.check(wait=1.0)

    def connect(self) -> Link:
        """A direct link, for when no serial port is wanted. Call it once."""
        return Link(SocketPort(self.wires["link"]), "the desktop board", patience=60)

    def cut_power(self) -> None:
        self.process.kill()
        self.process.wait()

    def console(self) -> str:
        """What the firmware has printed, such as a traceback."""
        self._console.seek(0)
        return in_source_terms(self._console.read().decode(errors="replace"), self._line_map)

    def check(self, wait: float = 0.0) -> None:
        """Raise an error if the firmware has crashed."""
        try:
            if self.process.wait(wait) == 0:
                return
        except subprocess.TimeoutExpired:
            return
        last_words = [line.strip() for line in self.console().splitlines()[-2:]]
        error = TrigpointError(
            f"the firmware stopped on {self.runtime.description}: "
            + ("; ".join(last_words) or f"exit code {self.process.returncode}")
        )
        error.add_note(self.console())
        raise error

    def _accept(self, server: socket.socket) -> socket.socket:
        server.settimeout(0.05)
        deadline = time.monotonic() + _START_SECONDS
        while time.monotonic() < deadline:
            try:
                line = server.accept()[0]
            except TimeoutError:
                self.check()
            else:
                line.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
                return line
        raise TrigpointError(f"the firmware did not start on {self.runtime.description}")
