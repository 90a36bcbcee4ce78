"""A board's files, through MicroPython's raw REPL and mpremote's transport."""

import ast
import io
from base64 import b64encode
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, redirect_stdout, suppress
from dataclasses import dataclass
from typing import Any

from mpremote.transport import TransportError
from mpremote.transport_serial import SerialTransport

from trigpoint.board.build.mpy import MpyTarget
from trigpoint.controller.link.ports import SerialPort, open_when_free
from trigpoint.errors import TrigpointError

_MOST_INTERNAL_RAM = 600_000  # of any chip; a larger heap is in PSRAM
_CHUNK = 3072
_ANSWER_SECONDS = 60
_ENTRY_SECONDS = (3, 5, 10)  # a port that resets its board on opening misses the first Ctrl-C

# Files go as base64, which is less than half as long as the literals of mpremote's own copy.
_HELPERS = """
import binascii, hashlib, os, sys
def hashes(path):
    try:
        folder = os.stat(path)[0] & 0x4000
    except OSError:
        return
    if folder:
        for name in os.listdir(path):
            hashes(path + "/" + name)
        return
    digest = hashlib.sha256()
    with open(path, "rb") as file:
        while block := file.read(1024):
            digest.update(block)
    print(repr((path[1:], binascii.hexlify(digest.digest()).decode())), end=",")
def begin(path):
    global part
    parts = path.split("/")
    for depth in range(2, len(parts)):
        try:
            os.stat("/".join(parts[:depth]))
        except OSError:
            os.mkdir("/".join(parts[:depth]))
    part = open("/flash.part", "wb")
def add(text):
    part.write(binascii.a2b_base64(text))
def end(path):
    part.close()
    os.rename("/flash.part", path)
def remove(path):
    os.remove(path)
    while (path := path.rsplit("/", 1)[0]) and not os.listdir(path):
        os.rmdir(path)
"""


@dataclass(frozen=True)
class Identity:
    machine: str
    version: tuple[int, ...]
    target: MpyTarget
    psram: bool = False


class Repl:
    """A connected board's files, with the methods of ``volumes.Volume``."""

    def __init__(self, transport: Any, name: str) -> None:
        self._transport = transport
        self._name = name

    def identify(self) -> Identity:
        self._run("import gc, os, sys; i = sys.implementation")
        machine, version, mpy, heap = self._value(
            "(os.uname().machine, tuple(i.version[:3]), getattr(i, '_mpy', 0), "
            "gc.mem_free() + gc.mem_alloc())"
        )
        return Identity(machine, version, MpyTarget.decode(mpy), heap > _MOST_INTERNAL_RAM)

    def prepare(self) -> None:
        """Needed before any use of files."""
        self._run(_HELPERS)

    def hashes(self, paths: Iterable[str]) -> dict[str, str]:
        listing = self._run(f"for path in {[f'/{path}' for path in paths]}: hashes(path)")
        return dict(self._literal(f"[{listing}]"))

    def read(self, path: str) -> bytes:
        """The start of a file: enough to tell whose it is."""
        return bytes(self._value(f"open({'/' + path!r}, 'rb').read(8192)"))

    def write(self, path: str, content: bytes) -> None:
        starts = range(0, len(content) or 1, _CHUNK)
        steps = [f"add({b64encode(content[at : at + _CHUNK])!r})" for at in starts]
        steps[0] = f"begin({'/' + path!r}); {steps[0]}"
        steps[-1] += f"; end({'/' + path!r})"
        for step in steps:
            self._run(step)

    def rename(self, old: str, new: str) -> None:
        self._run(f"os.rename({'/' + old!r}, {'/' + new!r})")

    def remove(self, path: str) -> None:
        self._run(f"remove({'/' + path!r})")

    def enter_bootloader(self) -> None:
        with suppress(TransportError, OSError):  # the port goes away
            self._transport.exec_raw_no_follow("import machine; machine.bootloader()")

    def _value(self, expression: str) -> Any:
        return self._literal(self._run(f"print(repr({expression}))"))

    def _literal(self, text: str) -> Any:
        try:
            return ast.literal_eval(text.strip())
        except (SyntaxError, ValueError) as error:
            raise TransportError("its answer was garbled") from error

    def _run(self, code: str) -> str:
        output, error = self._transport.exec_raw(code, timeout=_ANSWER_SECONDS)
        if error:
            cause = error.decode(errors="replace").strip().splitlines()[-1]
            if cause == "OSError: 28" or "ENOSPC" in cause:
                raise TrigpointError(
                    "the board's flash is full. To make room, remove a site pack, which can be "
                    "pushed again: mpremote ls :/trigpoint shows each as NAME.pack, and mpremote "
                    "rm :/trigpoint/NAME.pack removes it. Then run trigpoint flash again",
                    self._name,
                )
            raise TrigpointError(f"the board said {cause}; run trigpoint flash again", self._name)
        return str(output.decode(errors="replace"))


def _enter(transport: Any, name: str) -> None:
    for seconds in _ENTRY_SECONDS:
        with suppress(TransportError), redirect_stdout(io.StringIO()):  # mpremote prints its errors
            transport.enter_raw_repl(timeout_overall=seconds)
            return
    raise TrigpointError(
        "no MicroPython answers on this port. Install it with --micropython IMAGE, from "
        "micropython.org/download (the board of trigpoint sim needs no flashing)",
        name,
    )


def _open_transport(name: str) -> Any:
    try:  # mpremote has one error for every cause, so each counts as a busy port
        return open_when_free(
            lambda: SerialTransport(name), lambda error: isinstance(error, TransportError)
        )
    except TransportError as error:
        raise TrigpointError("the port went away; check the cable", name) from error


@contextmanager
def open_repl(name: str) -> Iterator[Repl]:
    """Stop whatever the board runs; and afterwards, if it is still there, restart it."""
    SerialPort(name).close()  # mpremote does not say why a port will not open
    transport = _open_transport(name)
    try:
        transport.serial.timeout = 1 if getattr(transport, "is_pty", False) else 10
        transport.serial.write_timeout = _ANSWER_SECONDS
        _enter(transport, name)
        transport.serial.timeout = _ANSWER_SECONDS
        try:
            yield Repl(transport, name)
        finally:
            with suppress(OSError):
                transport.serial.write_timeout = 1
                transport.serial.write(b"\r\x02\x04")
    except (TransportError, OSError) as error:
        raise TrigpointError(
            f"the connection broke ({error}). Check the cable and run trigpoint flash again; "
            "the journal, pack and settings are untouched",
            name,
        ) from error
    finally:
        with suppress(OSError):
            transport.close()
        with suppress(OSError):
            transport.serial.close()
