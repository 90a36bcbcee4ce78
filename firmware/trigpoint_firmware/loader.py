"""Decides what code is in memory, when garbage is collected, and which fit may run.

A name is that of a module within the firmware, as ``features.site``, or within the core, as
``core.fit.control``. The manifests say which modules stay once they are loaded, and which are in
memory only on demand.

The build writes ``catalogue.txt``. Each row has a name, and then what to import for it, in order.
Those are modules, of which only the ones on demand have a row; or the numbers of the bundles that
``flash`` makes of them, which are odd if they are on demand. CPython, which has memory to spare,
has no such file and unloads nothing.
"""

import asyncio
import gc
import sys

from trigpoint_core.native import const
from trigpoint_firmware.clock import sleep_ms
from trigpoint_firmware.errors import Refusal

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Awaitable, Callable, Generator
    from typing import Any

_CATALOGUE = "catalogue.txt"
_BLOCK = const(512)
_FILE_BYTES = const(1152)  # of an open file on a Pico
_WORDS_PER_PAIR = const(165)  # with heights, and with blunders to find
_WORDS_TO_SPARE = const(600)
_BYTES_FOR_A_MODE = const(32_000)
_LEAST_GARBAGE_BYTES = const(4096)
_ROOMY_GARBAGE_BYTES = const(18_000)

IS_BUNDLED = False  # the build makes it true

_held: "list[Any]" = []  # module names or bundle numbers, once for each `Part` or `hold` of them
_garbage_bytes = -1

if IS_BUNDLED:
    from _tp import FOLDER as CODE_FOLDER  # type: ignore[import-not-found]
    from _tp import bundle as _import
    from _tp import loaded as _loaded
    from _tp import open_file as open_file
    from _tp import spare as _spare
else:
    CODE_FOLDER = __file__.rpartition("/")[0] + "/"
    _loaded = sys.modules
    open_file = open
    _spare = []

    def _import(full_name: str) -> "Any":
        __import__(full_name)
        return sys.modules[full_name]


def _full_name(name: str) -> str:
    return ("trigpoint_" if name.startswith("core.") else "trigpoint_firmware.") + name


def _with_its_imports(name: str) -> "list[Any]":
    """What to import for it, each after those that it imports."""
    names, wanted, at = [name], ("\n" + name + " ").encode(), 0
    if sys.implementation.name == "micropython":
        with open_file(CODE_FOLDER + _CATALOGUE, "rb") as file:
            # In blocks that overlap, since a crowded heap has no gap for all of it.
            while (block := file.read(_BLOCK + len(wanted))) and wanted not in block:
                at = file.seek(at + _BLOCK)
            if block:
                file.seek(at + block.find(wanted) + len(wanted))
                names = file.readline().decode().split()
    if IS_BUNDLED and names == [name]:
        raise ImportError(name)
    return list(map(int if IS_BUNDLED else _full_name, names))


def load(name: str) -> "Any":
    """Import a module, without a pause. One that is on demand stays until the next ``sweep``."""
    for each in _with_its_imports(name):  # one by one, since nested imports fill the stack
        module = _import(each)
    return module


def borrow(name: str) -> "Any":
    """As ``load``, but what is on demand stays only while the caller uses the module."""
    try:
        return load(name)
    finally:
        sweep()


def forget(full_name: str) -> None:
    """Let any module, even another's library, leave the memory with its last user."""
    sys.modules.pop(full_name, None)
    package, _, module = full_name.rpartition(".")
    if hasattr(sys.modules.get(package), module):
        delattr(sys.modules[package], module)


def sweep() -> None:
    """Forget every on-demand module that no open part needs."""
    if IS_BUNDLED:
        for number in list(_loaded):
            if number & 1 and number not in _held:
                del _loaded[number]
    elif sys.implementation.name == "micropython":
        for full_name in _on_demand():
            if full_name in _loaded and full_name not in _held:
                forget(full_name)


def _on_demand() -> "Generator[str, None, None]":
    with open(CODE_FOLDER + _CATALOGUE) as file:
        while rows := file.read(_BLOCK):
            for row in (rows + file.readline()).split("\n"):
                yield _full_name(row.partition(" ")[0])


def hold(name: str, is_held: bool) -> None:
    """Have a module stay once it is loaded, until as many calls have let go of it.

    Else an object that outlives its part has its code in memory, and the next user reads a copy.
    """
    for each in _with_its_imports(name):
        (_held.append if is_held else _held.remove)(each)


class Part:
    """``async with Part(name) as module`` holds a module, and those it imports, for the block.

    Other tasks get a turn between any two modules that have to be read. Parts may overlap and
    nest: a module is unloaded when the last part that needs it ends.
    """

    def __init__(self, name: str) -> None:
        self._names = _with_its_imports(name)

    async def __aenter__(self) -> "Any":
        _held.extend(self._names)
        if not workspace.busy:
            _spare.clear()
        if self._names[-1] not in _loaded:
            sweep()  # to make room
        try:
            for name in self._names:
                if name not in _loaded:
                    _import(name)
                    await sleep_ms(0)
        except BaseException:
            self._release()
            raise
        return _loaded[self._names[-1]]

    async def __aexit__(self, kind: object, error: object, trace: object) -> None:
        self._release()

    def _release(self) -> None:
        for name in self._names:
            _held.remove(name)
        sweep()


def limit_garbage(size: int) -> None:
    """Collect garbage after so many new bytes. The smallest size that was ever given holds.

    A heap that is left to fill up gets lasting objects all over it, and no gap for a long frame.
    """
    global _garbage_bytes
    if _garbage_bytes < 0 or size < _garbage_bytes:
        _garbage_bytes = size
    tidy()


def tidy() -> None:
    """Sweep and collect. Where little memory is left, garbage is then collected more often."""
    global _garbage_bytes
    sweep()
    gc.collect()
    if hasattr(gc, "mem_free"):
        share = (gc.mem_free() - _BYTES_FOR_A_MODE) // 2
        _garbage_bytes = min(_garbage_bytes, max(share, _LEAST_GARBAGE_BYTES))
    _set_threshold()


def is_roomy() -> bool:
    """Whether so much memory is free that it matters little where an object comes to lie."""
    return _garbage_bytes > _ROOMY_GARBAGE_BYTES


def end_stage() -> None:
    """In a small heap, free the code of a fit's last stage before that of the next is read."""
    if not is_roomy():
        sweep()
        gc.collect()


async def settle() -> None:
    """In a small heap, free what has just been used, before anything that lasts is made.

    MicroPython keeps whatever a word on the processor's stack points to, and a deep stack has
    unused words that are left from earlier calls. A task of its own has a shallow one.
    """
    if not is_roomy():
        await asyncio.create_task(_collect())


async def _collect() -> None:
    gc.collect()


def _set_threshold() -> None:
    if hasattr(gc, "threshold"):
        # Collecting often would slow a fit. In a small heap it needs the gaps more than the time.
        gc.threshold(-1 if workspace.busy and is_roomy() else _garbage_bytes)


class _Workspace:
    """An ``async with`` block in which ``trigpoint_core.fit`` is loaded and one fit may run."""

    def __init__(self) -> None:
        self.busy = False
        self.make_room: Callable[[], Awaitable[None]] | None = None  # awaited before each fit

    def check_idle(self) -> None:
        if self.busy:
            raise Refusal("a fit is running; try again in a moment")

    def check_room(self, pairs: int) -> None:
        """Refuse a fit of so many points if the free memory will not hold it."""
        if hasattr(gc, "mem_free") and pairs > self._room():
            gc.collect()
            if pairs > self._room():
                raise Refusal("there are %d points, and memory to fit %d" % (pairs, self._room()))

    def _room(self) -> int:
        words = gc.mem_free() // (8 if sys.maxsize >> 32 else 4)  # type: ignore[attr-defined]
        return int(max(0, words - _WORDS_TO_SPARE) // _WORDS_PER_PAIR)

    async def __aenter__(self) -> None:
        self.check_idle()
        self._code = Part("core.fit.control")
        self.busy = True
        _set_threshold()
        try:
            if self.make_room:
                await self.make_room()
            # What a fit leaves behind may split every gap, and its result must still be stored.
            _spare[:] = [bytearray(_FILE_BYTES)]
            await self._code.__aenter__()
        except BaseException as error:
            self._leave(error)
            raise

    async def __aexit__(self, kind: object, error: BaseException | None, trace: object) -> None:
        await self._code.__aexit__(kind, error, trace)
        self._leave(error)

    def _leave(self, error: BaseException | None) -> None:
        self.busy = False
        _set_threshold()
        if isinstance(error, MemoryError):
            raise Refusal("there is not enough memory for this fit")


workspace = _Workspace()
