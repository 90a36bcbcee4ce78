"""A synthetic day's work on a rover and on a table, as actions that the bench can take."""

import json
from base64 import b64encode
from binascii import crc32
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any

from tools.crew import CONTROL, PEG, known, site_pack, site_points
from tools.runtimes.snippets import run_snippet
from trigpoint.board.build.manifests import the_program
from trigpoint.board.config.roles import FEATURES, Role
from trigpoint.board.desktop.runtime import Runtime
from trigpoint.board.desktop.synthetic_receiver import cycle
from trigpoint.demos.puck import Hand, Paper
from trigpoint.demos.site import Mark
from trigpoint_core.calibration.applied import ONE, Calibration
from trigpoint_core.formats import frames, point_list, settings
from trigpoint_core.units import DEGREE, METRE

Action = list[Any]
Message = dict[str, Any]

PICO, ESP32 = 256, 32  # the bytes that littlefs programs at a time on each
CORNER = (486_000.0, 4_480_000.0)
GRID = [(CORNER[0] + 200 * (i % 3), CORNER[1] + 200 * (i // 3)) for i in range(6)]
SETUP = {"version": 1, "format": "calcomp", "silence_ms": 60_000}
SHEET = {
    "version": 1,
    "name": "A1",
    "scale": 1000,
    "crs": "EPSG:5255",
    "model": "auto",
    "tolerance_um": 200,
    "control": [[f"G{i}", round(X * METRE), round(Y * METRE)] for i, (X, Y) in enumerate(GRID)],
}
SHIFT = Calibration([(ONE, 0, 50 * ONE), (0, ONE, 0)], (0, 0, 9 * ONE), [[[0, 0]]], 10).to_dict()
_HEADER = {"type": "journal", "version": 1, "id": "0123456789abcdef", "n": 0}


@dataclass(frozen=True)
class Day:
    """``probes`` are actions, each with the parts of its reply that make up the state."""

    features: Sequence[str]
    steps: list[tuple[str, list[Action]]]
    probes: list[tuple[Action, list[str]]]

    def until(self, name: str) -> list[Action]:
        """The actions before the first step of that name."""
        count = [step[0] for step in self.steps].index(name)
        return [action for _, actions in self.steps[:count] for action in actions]


def on_board(runtime: Runtime, code: str, given: Message, heap: str = "1500K") -> Any:
    """As ``run_snippet``, for code that imports from ``tools.faults.on_board``."""
    path = f"import sys\nsys.path.append({str(Path(__file__).parents[2])!r})\n"
    return run_snippet(runtime, path + code, given, heap)


def ask(command: str, /, **arguments: Any) -> Action:
    return ["ask", {"do": command, **arguments}]


def send(wire: str, data: bytes) -> Action:
    return [wire, b64encode(data).decode()]


def press(keys: str) -> list[Action]:
    """Buttons with spaces between them; one in capitals is held."""
    return [ask("press", button=key.lower(), long=key.isupper()) for key in keys.split()]


def push(kind: str, data: bytes, /, **options: Any) -> list[Action]:
    chunks = [
        ask("chunk", offset=at, data=b64encode(data[at : at + frames.MAX_CHUNK]).decode())
        for at in range(0, len(data), frames.MAX_CHUNK)
    ]
    commit = ask("commit", **options)
    if kind == "journal":
        commit[0] = "prove"
    return [ask("begin", kind=kind, size=len(data), crc=crc32(data)), *chunks, commit]


def epochs(mark: Mark, *seconds: int) -> Action:
    return send("receiver", b"".join(cycle(at, mark.lat, mark.lon, mark.h) for at in seconds))


def store_point(second: int) -> list[Action]:
    return [epochs(PEG, second, second + 1), *press("OK"), epochs(PEG, second + 2)]


def measure_control(id: str) -> Action:
    mark = CONTROL[id]
    lat, lon, h = round(mark.lat * DEGREE), round(mark.lon * DEGREE), round(mark.h * METRE)
    return ask("calibration_measure", known=known("control", id, mark), lat=lat, lon=lon, h_dmm=h)


def listed(*points: Message) -> bytes:
    return point_list.HEADER + b"".join(map(point_list.encode, points))


def new_job() -> list[Action]:
    return [["prove", {"do": "new_job", "journal": frames.encode(_HEADER).decode()}]]


@cache
def packs() -> tuple[bytes, bytes]:
    return site_pack(), site_pack(site_points(), geoid_error=0.1)


def rover_day(points: int) -> Day:
    first, second = packs()
    pegs = listed(*(known("stakeout", f"L{i}", PEG, east=i) for i in range(12)))
    carried = [_HEADER, {"type": "calibration_cleared", "forget": True, "n": 1}]
    steps = [
        ("pack", push("pack", first)),
        ("settings", push("settings", settings.dump({"epochs": 1, "pole_height_dmm": 0}))),
        *[("point", store_point(3 * number)) for number in range(points)],
        ("list", push("stakeout", pegs, list="stakeout")),
        *[("control", [measure_control(id)]) for id in ("K1", "K2", "K4")],
        ("calibration", [ask("calibration_fit")]),
        ("point", store_point(3 * points)),
        ("pack", push("pack", second)),  # which refits the calibration, and replaces the list
        ("settings", push("settings", settings.dump({"pole_height_dmm": 18_000}))),
        ("calibration", push("calibration", json.dumps(SHIFT).encode())),
        ("new job", push("journal", b"".join(map(frames.encode, carried)))),
        ("point", store_point(3 * points)),
        ("new job", new_job()),
        ("point", store_point(3 * points)),
    ]
    status = ["journal.lost", "pack.status", "field.points", "rover.fix"]
    probes = [
        (epochs(PEG, 1, 2), []),
        (ask("status"), [*status, "calibration.status", "calibration.controls"]),
        (ask("settings"), ["settings", "fault"]),
        (ask("known_points", kind="stakeout"), ["points"]),
    ]
    return Day(the_program().features(FEATURES[Role.ROVER]), steps, probes)


# The steps of `jobs_day` to cut. Its list of jobs has their sizes, so a step that stores a record
# in preparation, as a point's does, would seem to be neither whole nor absent.
JOB_OPERATIONS = ("create", "copy", "open", "remove", "push back", "pulled")


def jobs_day() -> Day:
    """A second job is made, a third copied and the first taken back, each with its own state."""
    pegs = listed(*(known("stakeout", f"L{i}", PEG, east=i) for i in range(60)))
    pulled = b"".join(map(frames.encode, [_HEADER, {"type": "job", "name": "Old", "n": 1}]))
    steps = [
        ("pack", push("pack", packs()[0])),
        ("settings", push("settings", settings.dump({"epochs": 1, "pole_height_dmm": 0}))),
        ("point", store_point(0)),
        ("create", [ask("job_create", name="Quarry")]),
        ("settings", push("settings", settings.dump({"units": "usft"}))),
        ("pack", push("pack", packs()[1])),
        ("list", push("stakeout", pegs, list="stakeout")),
        *[("control", [measure_control(id)]) for id in ("K1", "K2")],
        ("calibration", [ask("calibration_fit")]),
        ("copy", [ask("job_create", name="Road", copy=True)]),
        ("open", [ask("job_open", job=1)]),
        ("remove", [ask("job_remove", job=2, force=True)]),
        ("push back", push("job", pulled, name="Old")),
        ("open", [ask("job_open", job=3)]),
        ("pulled", [ask("job_pulled", job=4, size=0, crc=0)]),
        ("pulled", [ask("job_pulled", job=4, size=len(pulled), crc=crc32(pulled))]),
        ("point", store_point(3)),
    ]
    day = rover_day(1)
    return Day(day.features, steps, [*day.probes, (ask("jobs"), ["jobs"])])


def table_day(vertices: int) -> Day:
    hand = Hand(Paper(CORNER))

    def at(point: tuple[float, float]) -> list[Action]:
        hand.press(point)
        return [send("puck", hand.take_bytes())]

    def key(action: str) -> list[Action]:
        hand.key(action)
        return [send("puck", hand.take_bytes())]

    line = [
        (CORNER[0] + 20 + 9 * (i % 40), CORNER[1] + 20 + 7 * (i // 40)) for i in range(vertices)
    ]
    steps = [
        ("set-up", push("table", frames.encode(SETUP))),
        ("sheet", push("sheet", frames.encode(SHEET))),
        *[("registration", at(point)) for point in GRID],
        ("mode", key("line")),
        *[("vertex", at(point)) for point in line],
        ("undo", key("undo")),
        ("end of line", key("finish")),
        ("new job", new_job()),
        ("sheet", push("sheet", frames.encode(SHEET))),
    ]
    parts = ("format", "sheet", "registered", "nodes", "features", "kind", "length_dmm", "prompt")
    probes = [(ask("status"), ["journal.lost", *(f"table.{part}" for part in parts)])]
    return Day(FEATURES[Role.TABLE], steps, probes)


def cut_power(
    runtime: Runtime,
    day: Day,
    tears: Sequence[str],
    progsize: int = PICO,
    only: Sequence[str] = (),
    prelude: str = "",
) -> Any:
    """The number of ``cuts`` by the name of the step, and the ``failures``."""
    steps = [
        {"name": name, "actions": actions, "cut": not only or name in only}
        for name, actions in day.steps
    ]
    given = {"features": day.features, "probes": day.probes, "steps": steps, "tears": tears}
    code = f"from tools.faults.on_board.cuts import run\n{prelude}\nresult = run(given)"
    return on_board(runtime, code, given | {"progsize": progsize, "blocks": 128})
