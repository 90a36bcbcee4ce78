"""Grid or ground, from the controller's screen to the job's exports, on real MicroPython."""

import json
from contextlib import contextmanager

import numpy as np
import pytest
from pyproj import Transformer

from tools.crew import CONTROL, crew_at_work, site_pack, site_points
from trigpoint.controller.calibration.exchange import refit_control
from trigpoint.controller.calibration.report import refusal_text
from trigpoint.controller.link import pull, push
from trigpoint.controller.settings import push_settings
from trigpoint.demos.site import Mark
from trigpoint.site.pack import Ground
from trigpoint_core.calibration.applied import ONE

TO_SPACE = Transformer.from_crs("EPSG:4979", "EPSG:4978")
TO_GRID = Transformer.from_crs("EPSG:4326", "EPSG:32636")


@pytest.fixture
def boot(micropython, tmp_path):
    @contextmanager
    def boot(**options):
        with crew_at_work(micropython, tmp_path / "flash") as crew:
            push(crew.link, "pack", site_pack(site_points(), **options))
            push_settings(crew.link, {"stale_after_ms": 10_000, "pole_height_dmm": 0})
            crew.stand(epochs=3)
            yield crew

    return boot


def combined_factor(mark):
    ends = [(mark.lat + north, mark.lon) for north in (-0.002, 0.002)]
    true = np.linalg.norm(np.subtract(*(TO_SPACE.transform(*end, mark.h) for end in ends)))
    return np.hypot(*np.subtract(*(TO_GRID.transform(*end) for end in ends))) / true


def shown_factor(crew):
    text = crew.press("down down")
    crew.press("BACK")
    return float(text.partition("Ground CF ")[2][:9])


def exported(crew, cli, folder):
    """A point is stored, and this is the text of the LandXML and of the report."""
    crew.measure("Stored", "OK")
    (folder / "day.job").write_bytes(pull(crew.link, "journal"))
    cli("export", "day.job", "-o", "day.xml", cwd=folder)
    cli("report", "day.job", "-o", "day.html", cwd=folder)
    return [(folder / name).read_text(encoding="utf-8") for name in ("day.xml", "day.html")]


def test_a_ground_pack_says_so_from_the_screen_to_the_report(boot, cli, tmp_path):
    with boot(ground=Ground(None, 0.999456789, (482_000.0, 4_416_000.0))) as crew:
        assert "GROUND" in crew.look() and shown_factor(crew) == 0.9994568
        landxml, report = exported(crew, cli, tmp_path)
    said = "ground, combined factor 0.999456789 about E 482000.000, N 4416000.000 m"
    assert said in landxml and said in report and "epsgCode" not in landxml


def test_a_one_point_site_is_made_by_the_buttons_and_survives_a_new_pack(boot, cli, tmp_path):
    expected = combined_factor(CONTROL["K1"])
    near = Mark(CONTROL["K1"].lat + 0.004, CONTROL["K1"].lon + 0.003)
    with boot() as crew:
        assert "GRID" in crew.look() and "Grid distances" in crew.press("down down")
        crew.press("BACK back down down down ok")
        crew.measure_control("K1")
        assert "ground models need only one point" in crew.press("ok down ok")
        assert "Position ground" in crew.press("ok down down ok ok up ok")
        text = crew.press("back up up ok") + crew.press("down") + crew.press("down")
        assert "Ground scale Bearing grid north" in text
        crew.press("BACK")
        assert "CAL" in crew.stand(near) and shown_factor(crew) == pytest.approx(expected, abs=6e-7)
        before = crew.stand(near)
        other = site_pack(site_points(), ground=Ground(None, 0.9996, (0.0, 0.0)))
        assert "refitted" in push(crew.link, "pack", other)["warnings"][0]
        assert crew.stand(near, epochs=2) == before
        assert shown_factor(crew) == pytest.approx(expected, abs=6e-7)
        texts = exported(crew, cli, tmp_path)
    assert all(f"ground, combined factor {expected:.7f}"[:-2] in text for text in texts)
    assert "epsgCode" not in texts[0]


def test_the_scale_of_a_calibration_that_came_without_a_summary_is_shown(boot):
    scale = ONE + ONE * 250 // 1_000_000
    forms = [[scale, 0, 0], [0, scale, 0]]
    stored = {"version": 1, "horizontal": forms, "vertical": None, "hulls": [], "margin": 0}
    with boot() as crew:
        push(crew.link, "calibration", json.dumps(stored).encode())
        assert "Grid +250.0 ppm" in crew.press("down down")


def test_a_refusal_about_frames_names_both(boot):
    with boot() as crew:
        crew.press("back down down down ok")
        crew.measure_control("K1")
        assert not refit_control(crew.link, {"model": "shift"}, [], [])["refusal"]
        reply = push(crew.link, "pack", site_pack(gnss_frame="EPSG:5252"))
        assert "the control is in EPSG:4326, and the pack in EPSG:5252" in reply["warnings"][0]
        text = refusal_text(refit_control(crew.link, {}, [], []), True)
        assert "frame EPSG:4326, and the pack is for EPSG:5252" in text
