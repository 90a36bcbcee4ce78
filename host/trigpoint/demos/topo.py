"""A topographic survey on the firmware: strings, offsets, an edit, a report."""

import math
import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager
from itertools import count
from pathlib import Path
from typing import Any

import numpy as np
from pyproj import Transformer

from trigpoint.board.desktop import DesktopBoard
from trigpoint.board.desktop.runtime import Runtime, find_runtime
from trigpoint.board.desktop.synthetic_receiver import cycle, sentence
from trigpoint.controller.job import Job, read_job, write_made_job
from trigpoint.controller.link import pull, push
from trigpoint.controller.lists import push_list
from trigpoint.controller.settings import parse_settings, push_settings
from trigpoint.demos import site, topo_site
from trigpoint.demos.topo_site import Shot
from trigpoint.errors import TrigpointError
from trigpoint.export import Options, export_job, read_survey
from trigpoint.export.report import write_job_report
from trigpoint.files.grids import Grid
from trigpoint.report import TitleBlock
from trigpoint.site.pack import compile_pack
from trigpoint_core.units import METRE

_POLE, _SLIPPED_POLE = 2.0, 1.8
_SLIPPED = range(28, 35)  # the points that were taken after the pole had slipped
_RESTART_AFTER = 14
_EPOCHS = 2
_SATELLITES = sentence("GNGSA,A,3,02,05,07,09,13,14,20,30,,,,,1.4,0.7,1.2,1")  # with a PDOP of 1.4


class _Crew:
    """Carries a synthetic receiver, which has no noise, and works the controller over the link."""

    def __init__(self, board: DesktopBoard, clock: Iterator[int]) -> None:
        self.link = board.connect()
        self._receiver = board.wires["receiver"]
        self._clock = clock
        self._to_degrees = Transformer.from_crs(site.CRS, "EPSG:4326", always_xy=True)

    def stand(self, shot: Shot, pole: float) -> None:
        easting, northing, H = shot.truth
        lon, lat = self._to_degrees.transform(easting, northing)
        second = next(self._clock)
        self.link.watch(["fix"])
        self._receiver.sendall(
            cycle(second, lat, lon, H + float(site.geoid_height(lat, lon)) + pole) + _SATELLITES
        )
        deadline = time.monotonic() + self.link.patience
        while not any(fix[1] == second * 1000 for _, fix in self.link.events()):
            if time.monotonic() > deadline:
                raise TrigpointError("the controller reported no fix")

    def measure(self, shot: Shot, pole: float, **order: Any) -> dict[str, Any]:
        for _ in range(2):  # the first epoch after a boot only teaches the receiver's cycle
            self.stand(shot, pole)
        progress = self.link.request("measure", **order)
        while progress["state"] == "measuring":
            self.stand(shot, pole)
            progress = self.link.request("measurement")
        if progress["state"] != "stored":
            raise TrigpointError(f"the controller stored no point: {progress['reason']}")
        return progress

    def take(self, number: int, shot: Shot) -> None:
        if shot.recipe:
            sources = list(map(str, shot.of))
            self.link.request(
                "derive", of=sources, recipe=shot.recipe, code=shot.code, **shot.details
            )
        else:
            pole = _SLIPPED_POLE if number in _SLIPPED else _POLE
            self.measure(shot, pole, code=shot.code, **shot.details)


def _pack() -> bytes:
    steps = np.linspace(-0.01, 0.01, 21)
    heights = site.geoid_height(site.LAT + steps[:, None], site.LON + steps)
    grid = Grid("synthetic", site.LAT - 0.01, site.LON - 0.01, 0.001, 0.001, heights)
    options: dict[str, Any] = {"gnss_frame": "EPSG:4326", "geoid_sigma": 0.01, "name": "synthetic"}
    return compile_pack(grid, site.CRS, grid.area, **options).data


def survey(folder: Path, runtime: Runtime) -> Job:
    """Work the day on the desktop board, and pull its job into ``folder``."""
    shots, clock = list(enumerate(topo_site.day(), 1)), count(9 * 3600)
    mark = Shot(*topo_site.CHECK_MARK, "")
    known = zip(("easting_dmm", "northing_dmm", "H_dmm"), mark.truth, strict=True)
    control = {"kind": "control", "id": "K1", "code": ""} | {k: round(v * METRE) for k, v in known}
    with tempfile.TemporaryDirectory(prefix="trigpoint-") as flash:

        @contextmanager
        def switched_on() -> Iterator[_Crew]:
            with DesktopBoard(runtime, ["survey"], ["receiver"], Path(flash)) as board:
                yield _Crew(board, clock)

        with switched_on() as crew:
            push(crew.link, "pack", _pack())
            push_list(crew.link, [control])
            changes = {"pole_height": _POLE, "epochs": _EPOCHS, "stale_after_ms": 10_000}
            push_settings(crew.link, parse_settings(changes))
            passed = crew.measure(mark, _POLE, kind="check", target="K1")["passed"]
            print(f"1. Check on K1: {'passed' if passed else 'FAILED'}")
            print("2. Take both kerbs and the centre line, zigzag")
            for number, shot in shots[:_RESTART_AFTER]:
                crew.take(number, shot)
        with switched_on() as crew:
            crew.stand(mark, _POLE)
            field = crew.link.request("status")["field"]
            print(f"3. The battery fails after point {field['points']}")
            print(f"   After the restart, these strings are open: {', '.join(field['strings'])}")
            print("4. Go on: a bend, a house, a wall, a fence, a bank, and five points by offsets")
            for number, shot in shots[_RESTART_AFTER:]:
                crew.take(number, shot)
            first, last = str(_SLIPPED[0]), str(_SLIPPED[-1])
            print(f"5. The pole was {_SLIPPED_POLE} m for points {first} to {last}; put that right")
            pole = {"pole_dmm": round(_SLIPPED_POLE * METRE)}
            crew.link.request("edit", first=first, last=last, set=pole)
            write_made_job(folder / "topo.job", pull(crew.link, "journal", bytearray()), "demo")
    return read_job(folder / "topo.job")


def run(folder: Path) -> None:
    runtime = find_runtime()
    print(f"A topographic survey of a synthetic street, on {runtime.description}.\n")
    job = survey(folder, runtime)
    print("6. Draw it, and report it (trigpoint export, trigpoint report)")
    for name, options in (("topo.dxf", Options(scale=200)), ("topo.gpkg", Options())):
        print(f"   {name}: {export_job(job, folder / name, options).contents}")
    title_block = TitleBlock("Synthetic street", "A synthetic client", "A synthetic crew")
    print(f"   topo.html: {write_job_report(job, folder / 'topo.html', Options(), title_block)[0]}")
    misses = [
        math.dist([value / METRE for value in point["result"]], shot.truth)
        for point, shot in zip(read_survey(job).points, topo_site.day(), strict=True)
    ]
    print(f"\nWith no noise, the worst point is {max(misses) * 1000:.1f} mm from the truth.")
