"""The board's part of ``trigpoint doctor``. The host sets the questions and judges the answers."""

import gc
import json
import sys

from trigpoint_firmware.clock import run_steps, sleep_ms
from trigpoint_firmware.errors import Refusal
from trigpoint_firmware.workspace import Workspace

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from trigpoint_core.frames import Message
    from trigpoint_firmware.controller import Controller


async def _facts(controller: "Controller", request: "Message") -> "Message":
    try:
        ulab = __import__("ulab").__version__
    except ImportError:
        ulab = None
    gc.collect()
    return {
        "machine": getattr(sys.implementation, "_machine", sys.platform),
        "mpy": getattr(sys.implementation, "_mpy", None),
        "ulab": ulab,
        "free_memory": gc.mem_free() if hasattr(gc, "mem_free") else None,
        "baud": getattr(controller.board.device("receiver"), "baud", None),
    }


async def _parse(controller: "Controller", request: "Message") -> "Message":
    found: Message = {}

    def take(epoch: "Any") -> None:
        for name in request["fields"]:
            found[name] = getattr(epoch, name)

    reader = type(controller.features["rover"].reader)(take)
    reader.feed(request["sentences"].encode())
    reader.flush()
    return found


async def _fit(controller: "Controller", request: "Message") -> "Message":
    async with Workspace():
        from trigpoint_core.fit.control import Pair, fit_control

        fit = await run_steps(fit_control([Pair(*row) for row in request["pairs"]], sigma0=0.01))
    if not fit.calibration or not fit.horizontal:
        raise Refusal("there was no fit")
    moved = fit.calibration
    moved.apply(*request["point"])
    return {"rejected": fit.horizontal.rejected, "point": [moved.easting_dmm, moved.northing_dmm]}


async def _baud(controller: "Controller", request: "Message") -> "Message":
    """Listen at each rate in turn, and keep the first that gives a sentence."""
    line = controller.board.device("receiver")
    counts = controller.features["rover"].reader.counts
    baud, before = line.baud, counts()["sentences"]
    try:
        for rate in request["rates"]:
            line.set_line(rate, None)
            for _ in range(request["tenths"]):
                await sleep_ms(100)
                if counts()["sentences"] > before + 1:
                    listed = controller.board.config["devices"]["receiver"]["baud"]
                    found = {"version": 1, "baud": rate, "instead_of": listed}
                    controller.storage.write("baud.json", json.dumps(found).encode())
                    baud = rate
                    return found
        return {"baud": None}
    finally:
        if line.baud != baud:
            line.set_line(baud, None)


async def _forget(controller: "Controller", request: "Message") -> "Message":
    controller.storage.remove("crashes.json")
    return {}


CHECKS = {"facts": _facts, "parse": _parse, "fit": _fit, "baud": _baud, "forget": _forget}
