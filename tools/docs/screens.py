"""Draws the field guide's pictures of the screen: ``python -m tools.docs.screens [FOLDER]``."""

import sys
import tempfile
import time
from base64 import b64decode
from collections.abc import Iterator
from pathlib import Path

from tools.crew import CONTROL, PEG, Crew, crew_at_work, site_pack, site_points
from trigpoint.board.desktop.runtime import find_runtime
from trigpoint.controller.link import push
from trigpoint.controller.screen import write_png
from trigpoint.crs import parse_crs, to_lat_lon
from trigpoint.demos import site
from trigpoint.demos.road_plan import Road
from trigpoint.demos.site import Mark
from trigpoint.site.design.compiler import compile_design
from trigpoint.site.design.readers import read_source

IMAGES = Path(__file__).parents[2] / "docs/images"


def tour(crew: Crew) -> Iterator[str]:
    """Work through the modes, and give a name wherever the screen is worth a picture."""
    push(crew.link, "pack", site_pack(site_points()))
    crew.stand(CONTROL["K5"], 3)
    crew.press("back up ok")
    yield "settings"
    crew.press("ok ok up up")
    yield "editing"
    crew.pole = 2.0
    crew.press("OK BACK")
    crew.stand(Mark(PEG.lat - 0.0003, PEG.lon))
    yield "live"
    crew.press("back down down down ok")
    for id in CONTROL:
        crew.measure_control(id)
        crew.press("ok")
    crew.press("down ok")
    yield "calibrated"
    crew.press("ok down ok down down")
    yield "control"

    crew.press("BACK")
    crew.stand(CONTROL["K5"])
    crew.press("back down down ok")
    yield "list"
    crew.press("ok")
    crew.measure("Check passed")
    yield "check"

    crew.press("BACK")
    crew.stand(Mark(PEG.lat - 0.0003, PEG.lon))
    crew.press("down")
    yield "details"
    crew.press("down ok")
    yield "store"
    crew.press("ok")
    crew.stand(epochs=5)
    crew.expect("Stored")
    yield "stored"
    crew.press("ok")
    crew.stand(quality=5)
    crew.press("ok")
    yield "refused"

    crew.press("BACK back down ok ok")
    for step in (12, 11, 10):
        time.sleep(0.25)
        crew.stand(Mark(PEG.lat - step * 1e-5, PEG.lon - 8e-5))
    yield "stakeout"
    time.sleep(0.25)
    crew.stand(Mark(PEG.lat - 2e-6, PEG.lon + 1.5e-6))
    yield "bullseye"
    crew.press("BACK")
    crew.stand(Mark(PEG.lat + 1, PEG.lon))
    yield "outside"
    yield from _stake_a_road(crew)


def _stake_a_road(crew: Crew) -> Iterator[str]:
    road = Road()
    with tempfile.TemporaryDirectory() as folder:
        road.write(Path(folder, "road.xml"))
        design = compile_design([read_source(Path(folder, "road.xml"))], "road")
    crew.link.request("calibration_clear")
    push(crew.link, "design", design.data)

    def stand(station: float, offset: float) -> None:
        place = road.place(station, offset)
        lat, lon = to_lat_lon(parse_crs(site.CRS), place.real, place.imag)
        crew.stand(Mark(float(lat), float(lon)))

    stand(1030, -2)
    crew.press("back down ok down ok")
    crew.measure("Staked MH1", "OK")
    stand(1044, 1.2)
    crew.press("ok")
    yield "targets"
    crew.press("up up ok")
    yield "line"
    crew.press("down")
    stand(1049.8, 0.12)
    yield "peg"


def main(folder: Path) -> None:
    folder.mkdir(parents=True, exist_ok=True)
    with (
        tempfile.TemporaryDirectory() as flash,
        crew_at_work(find_runtime(), Path(flash), noise=0.004) as crew,
    ):
        for name in tour(crew):
            write_png(folder / f"screen-{name}.png", b64decode(crew.screen["pixels"]), scale=2)


if __name__ == "__main__":
    main(Path(sys.argv[1]) if len(sys.argv) > 1 else IMAGES)
