"""A construction job: compile a road's design, push it, stake pegs and grade, and report."""

import socket
import time
from itertools import count
from pathlib import Path
from typing import Any

import numpy as np

from trigpoint.board.desktop import DesktopBoard
from trigpoint.board.desktop.runtime import find_runtime
from trigpoint.board.desktop.synthetic_receiver import cycle
from trigpoint.controller.fixes import decode_fix
from trigpoint.controller.job import read_job
from trigpoint.controller.link import Link, pull, push
from trigpoint.controller.settings import parse_settings, push_settings
from trigpoint.crs import parse_crs, to_lat_lon
from trigpoint.demos import road_plan, site
from trigpoint.demos.road_plan import Road
from trigpoint.errors import TrigpointError
from trigpoint.export import Options
from trigpoint.export.report import write_job_cut_sheet, write_job_report
from trigpoint.files.grids import Grid
from trigpoint.site.design import summary
from trigpoint.site.design.compiler import compile_design
from trigpoint.site.design.preview import draw_preview
from trigpoint.site.design.readers import read_source
from trigpoint.site.pack import compile_pack, open_pack
from trigpoint_core.design.station_text import format_station
from trigpoint_core.lengths import format_length
from trigpoint_core.survey.reduction import misclosure
from trigpoint_core.units import METRE

POLE_HEIGHT = 2.0

_PEG_OFFSET = 4.5
_MISPLACED_PEG, _MISPLACED_BY = 4, 0.08


class Pole:
    """Stands a synthetic receiver on places of the grid, and waits until the controller has it."""

    def __init__(self, link: Link, receiver: socket.socket, noise: float = 0.0) -> None:
        self.link = link
        self.log = bytearray(b"# A synthetic receiver log, made by trigpoint demo.\n")
        self._receiver = receiver
        self._noise = noise
        self._clock = count(9 * 3600)
        self._random = np.random.default_rng(4)
        self._grid = parse_crs(site.CRS)

    def stand(self, place: Any, H: Any, epochs: int = 1) -> None:
        """``place`` is easting + i·northing."""
        errors = self._random.normal(0, self._noise, (3, epochs))
        lat, lon = to_lat_lon(self._grid, place.real + errors[0], place.imag + errors[1])
        h = H + 2 * errors[2] + site.geoid_height(lat, lon) + POLE_HEIGHT
        for antenna in zip(lat, lon, h, strict=True):
            second = next(self._clock)
            sentences = cycle(second, *antenna)
            self.log += sentences
            self.link.watch(["fix"])
            self._receiver.sendall(sentences)
            deadline = time.monotonic() + 60
            while not any(
                topic == "fix" and decode_fix(data)["utc_ms"] == second * 1000
                for topic, data in self.link.events()
            ):
                if time.monotonic() > deadline:
                    raise TrigpointError("the controller reported no fix")

    def way(self, place: Any, H: Any) -> dict[str, Any]:
        """The guidance from a place."""
        self.stand(place, H)
        return dict(self.link.request("staking")["way"])

    def store(self, place: Any, H: Any, **details: Any) -> dict[str, Any]:
        """Measure a stake there, with any id, code or note, and give the measurement's state."""
        self.stand(place, H)
        progress = self.link.request("measure", kind="stake", **details)
        while progress["state"] == "measuring":
            self.stand(place, H)
            progress = self.link.request("measurement")
        return progress


def _ground(road: Road, station: float, offset: float) -> float:
    """The ground as the crew finds it: roughly graded."""
    return float(road.subgrade(station, offset) + 0.11 * np.sin(station / 17 + offset / 5))


def _cut(cut_dmm: int) -> str:
    return f"{'fill' if cut_dmm < 0 else 'cut '} {format_length(abs(cut_dmm), 'm', 3)}"


def _write_pack(path: Path) -> None:
    steps = np.linspace(-0.01, 0.01, 21)
    heights = site.geoid_height(site.LAT + steps[:, None], site.LON + steps)
    grid = Grid("synthetic", site.LAT - 0.01, site.LON - 0.01, 0.001, 0.001, heights)
    compile_pack(grid, site.CRS, grid.area, geoid_sigma=0.01, name="synthetic site").save(path)


def _compile(folder: Path, road: Road) -> bytes:
    print("1. Compile the designer's LandXML (trigpoint design)")
    road.write(folder / "road.xml")
    source = read_source(folder / "road.xml")
    design = compile_design([source], "synthetic road", pack=open_pack(folder / "site.pack"))
    design.save(folder / "road.design")
    draw_preview(folder / "road.png", "synthetic road", design.targets)
    print("\n".join(" " + line for line in summary.source_lines(source)[1:]))
    worst = max(design.info["errors_mm"].values())
    print(f"   {len(design.data)} bytes, and within {worst} mm of its source\n")
    return design.data


def _follow(pole: Pole, road: Road) -> None:
    print(f"3. Walk across {road_plan.NAME}: live station, offset, and cut or fill to its profile")
    pole.link.request("stake", target=road_plan.NAME)
    for station, offset in ((996, -5.0), (1024, -3.0), (1071, -0.5), (1118, 2.0), (1165, 4.0)):
        way = pole.way(road.place(station, offset), _ground(road, station, offset))
        shown = f"{way['reason']}: no number"
        if not way["reason"]:
            across = format_length(way["offset_dmm"], "m", 3)
            shown = (
                f"{format_station(way['station_dmm'], 'm')}  {across:>6}  {_cut(way['cut_dmm'])}"
            )
        print(f"   {shown:<34}(truly {station} and {offset:+})")


def _peg(pole: Pole, road: Road) -> None:
    print(f"\n4. Peg {_PEG_OFFSET} m right of it every 20 m, stopping at tangent points")
    print(f"   The crew puts one peg {_MISPLACED_BY * 1000:.0f} mm too far out.")
    order = {"station_dmm": 1000 * METRE, "offset_dmm": round(_PEG_OFFSET * METRE)}
    target = pole.link.request("stake", interval=20_000, **order)["target"]
    for number in range(8):
        design = target["design"]
        station = design["station_dmm"] / METRE
        offset = _PEG_OFFSET + _MISPLACED_BY * (number == _MISPLACED_PEG)
        done = pole.store(road.place(station, offset), _ground(road, station, offset))
        verdict = "on target" if done["passed"] else "OFF TARGET"
        cut = _cut(misclosure(done["record"])[2] or 0)
        print(f"   {done['point']:<24}{design.get('label', ''):<7}{cut}  {verdict}", flush=True)
        target = pole.link.request("stake", step=1)["target"]


def _grade(pole: Pole, road: Road) -> None:
    print(f"\n5. Check the ground against the surface {road_plan.SURFACE}")
    pole.link.request("stake", target=road_plan.SURFACE)
    for station, offset in ((1120, 0.0), (1140, -3.0), (1160, 3.0), (1160, 9.0)):
        place, H = road.place(station, offset), _ground(road, station, offset)
        if reason := pole.way(place, H)["reason"]:
            print(f"   {reason}: no number")
        else:
            done = pole.store(place, H)
            print(f"   {done['point']:<31}{_cut(misclosure(done['record'])[2] or 0)}", flush=True)


def run(folder: Path) -> None:
    print("Staking out a road. The design, the ground and the receiver are all synthetic.\n")
    road, runtime = Road(), find_runtime()
    _write_pack(folder / "site.pack")
    design = _compile(folder, road)
    with DesktopBoard(runtime, ["survey"], ["receiver"]) as board:
        link = board.connect()
        print("2. Push the site pack and the design (trigpoint push)")
        push(link, "pack", (folder / "site.pack").read_bytes())
        push(link, "design", design)
        push_settings(link, parse_settings({"pole_height": POLE_HEIGHT}))
        print(f"   to the firmware, on {runtime.description}\n")
        pole = Pole(link, board.wires["receiver"], noise=0.003)
        _follow(pole, road)
        _peg(pole, road)
        _grade(pole, road)
        (folder / "road.job").write_bytes(pull(link, "journal"))
    (folder / "receiver.nmea").write_bytes(pole.log)
    print("\n6. Write the report and its cut sheet (trigpoint report)")
    job = read_job(folder / "road.job")
    write_job_report(job, folder / "report.html", Options())
    stakes, _ = write_job_cut_sheet(job, folder / "cut-sheet.xlsx", Options())
    print(f"   report.html, and cut-sheet.xlsx with {stakes} stakes")
