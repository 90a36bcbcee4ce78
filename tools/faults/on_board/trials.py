"""Tries fuzzed cases on the firmware: each must leave it working, also after a restart."""

import asyncio
import gc
import io
import json
import sys
from binascii import a2b_base64, b2a_base64

from tools.faults.on_board.bench import ROOT, Bench, Stopped, formatted, mount, read_journal
from tools.faults.on_board.flash import Flash

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from trigpoint_core.formats.frames import Message

_MOST_KEPT_BYTES = 24_000
_MUST_WORK = ("status", "screen", "press")


def _used(flash: Flash) -> int:
    gc.collect()
    blocks = len({id(block) for block in flash.blocks})
    return gc.mem_alloc() - 4096 * blocks  # type: ignore[attr-defined, no-any-return]


def _play(bench: Bench, actions: "list[Any]", strict: bool) -> None:
    for action in actions:
        bench.act(action)
        for message in bench.messages:
            error = message.get("error")
            if error and ("MemoryError" in error or (strict and action[1]["do"] in _MUST_WORK)):
                raise Stopped(error)


def _try(case: "Message", blocks: list[bytes], given: "Message") -> None:
    flash = Flash(blocks)
    mount(flash, given["progsize"])
    for name, data in case.get("files", {}).items():
        with open(ROOT + "/" + name, "wb") as file:
            file.write(a2b_base64(data))
    bench = Bench(flash, given)
    _play(bench, case.get("actions", []), False)
    if "flood" in case:
        wire, data, repeats = case["flood"]
        _play(bench, [[wire, data]], False)
        before = _used(flash)
        for _ in range(repeats):  # a buffer that outgrew the heap would be gone at the end
            _play(bench, [[wire, data]], False)
            if _used(flash) - before > _MOST_KEPT_BYTES:
                raise Stopped("memory grows with the input")
    _play(bench, given["work"], True)
    flash.powered = False
    _play(Bench(Flash(flash.blocks), given), given["work"], True)


def _describe(error: Stopped) -> str:
    if isinstance(error.args[0], str):
        return error.args[0]
    trace = io.StringIO()
    sys.print_exception(error.args[0], trace)  # type: ignore[attr-defined]
    return " ".join(" ".join(trace.getvalue().split("\n")[-4:]).split())


def run(given: "Message") -> "Message":
    """Every case starts from the flash that ``start`` leaves, whose journal is returned."""
    flash = Flash(formatted(96, given["progsize"]))
    _play(Bench(flash, given), given["start"], True)
    journal = b2a_base64(read_journal()).decode()
    failures = []
    with open(given["cases"]) as file:
        for line in file:
            asyncio.new_event_loop()  # lets go of the last case
            case = json.loads(line)
            try:
                _try(case, flash.blocks, given)
            except Stopped as error:
                failures.append([case["target"], case["seed"], _describe(error)])
    return {"journal": journal, "failures": failures}
