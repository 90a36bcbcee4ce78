import json
import re
import shutil
from pathlib import Path

import pytest

from trigpoint.errors import TrigpointError
from trigpoint.homogenise import read_project
from trigpoint.homogenise.project import TEMPLATE, Project, SheetEntry
from trigpoint.homogenise.report import write_homogenise_report
from trigpoint.homogenise.spreading import Spreading
from trigpoint.parcels.rules import Rules

FORMATS = Path(__file__).parents[2] / "fixtures/formats"
FILES = ("conditions.csv", "check.csv", "areas.csv", "a1_control.csv", "a1.csv", "a2.job")
LATER_FILES = ("frontages.csv", "owners.csv", "a1.tif")
SHEET = '[[sheet]]\nname = "A1"\nscale = 1000\ncontrol = "a1_control.csv"\nfeatures = "a1.csv"\n'


@pytest.fixture
def folder(tmp_path):
    for name in FILES + LATER_FILES:
        (tmp_path / name).touch()
    return tmp_path


def test_the_command_from_another_folder(draft, cli, tmp_path_factory):
    draft.sheet("A1", {"12": (40, 60), "13": (40, 40), "14": (60, 40.2)})
    project = draft.write(
        'crs = "EPSG:5255"', conditions="kind,points,value\nright_angle,12 13 14,\n"
    )
    elsewhere = tmp_path_factory.mktemp("elsewhere")
    done = cli(
        "homogenise", project, "-o", "map.csv", "--report", "r.html", "--json", cwd=elsewhere
    )
    stages = json.loads(done.stdout)["stages"]
    assert [stage["name"] for stage in stages] == ["fit", "spread", "edges", "conditions"]
    assert stages[0]["misclosure"]["max"] == pytest.approx(0.2, abs=1e-3)
    header, *rows = (line.split(",") for line in (elsewhere / "map.csv").read_text("utf-8").split())
    assert header == ["sheet", "id", "X", "Y"]
    assert [row[:2] for row in rows] == [["A1", "12"], ["A1", "13"], ["A1", "14"]]
    a, b, c = (complex(float(row[2]), float(row[3])) for row in rows)
    assert ((a - b) / (c - b)).real == pytest.approx(0, abs=1e-5)
    assert "has not been tested independently" in (elsewhere / "r.html").read_text("utf-8")


def test_no_input_is_overwritten(draft, cli):
    draft.sheet("A", {"p": (1, 1)})
    done = cli("homogenise", draft.write(), "-o", draft.folder / "A.csv", fails=True)
    assert "would overwrite this input" in done.stderr


def test_init_writes_a_project_and_overwrites_nothing(folder, cli):
    cli("homogenise", "--init", cwd=folder)
    assert read_project(folder / "project.toml").sheets[0].scale == 1000
    assert "exists already" in cli("homogenise", "--init", cwd=folder, fails=True).stderr


def test_every_commented_line_of_the_template_is_valid(folder):
    text = re.sub(r"(?m)^# (?=\w+ = |\[)", "", TEMPLATE.read_text(encoding="utf-8"))
    (folder / "p.toml").write_text(text, encoding="utf-8")
    project = read_project(folder / "p.toml")
    values = vars(project) | vars(project.sheets[0])
    assert [key for key, value in values.items() if value is None] == ["crs_file"]


def test_a_project_of_version_1(folder):
    project = read_project(Path(shutil.copy(FORMATS / "homogenise-project-v1.toml", folder)))
    conditions, check, areas, control, table, job = (folder / name for name in FILES)
    sheets = (
        SheetEntry("A1", 1000, control, table, "similarity", True, 0.08),
        SheetEntry("A2", None, None, job),
    )
    options = (Spreading("multiquadric-wiens"), "fit", 1.5, True, 2.0, 0.3)
    assert project == Project(project.path, sheets, project.crs, conditions, check, areas, *options)
    assert project.crs.to_epsg() == 5255


def test_a_project_of_version_1_with_parcels_and_a_scan(folder):
    project = read_project(Path(shutil.copy(FORMATS / "homogenise-parcels-v1.toml", folder)))
    layers = ("PARSEL", "ADA"), ("PARSEL_NO",), ("ADA_NO",)
    assert project.parcels == Rules(*layers, ("YOL",), 0.4, True, ("101/7",))
    assert project.spread == Spreading("distance", 6, 2.0)
    assert project.condition_sigmas == {"distance": 0.02, "found": 0.05}
    assert project.columns == {"frontages": "from,to,length", "attributes": "parcel=No"}
    assert project.area_tolerance and project.title_block.client == "A & B"
    (sheet,) = project.sheets
    assert (sheet.dpi, sheet.georeferenced) == (400, False)
    assert [project.frontages, project.attributes, sheet.scan] == [folder / n for n in LATER_FILES]


@pytest.mark.parametrize("scale", ['"2000"', '"1:2000"', '"1 / 2000"', "2000.0"])
def test_ways_to_write_a_scale(folder, scale):
    (folder / "p.toml").write_text(SHEET.replace("1000", scale), encoding="utf-8")
    assert read_project(folder / "p.toml").sheets[0].scale == 2000


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_project_saved_by_notepad(folder, encoding):
    text = SHEET.replace("A1", "Çay").replace("\n", "\r\n")
    (folder / "p.toml").write_bytes(text.encode(encoding))
    assert read_project(folder / "p.toml").sheets[0].name == "Çay"


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("version = 2\nfuture = 1\n" + SHEET, "version 2.*upgrade"),
        ('condition = "x"\n' + SHEET, "unknown key 'condition'; did you mean 'conditions'"),
        (SHEET + "colour = 3", "sheet A1: unknown key 'colour'"),
        (SHEET + 'crs = "EPSG:5255"', "'crs' belongs above the first"),
        ('crs = "EPSG:4326"\n' + SHEET, "not a map grid"),
        ('spread = "kriging"\n' + SHEET, "not one of auto, collocation"),
        (SHEET.replace("1000", '"2:1000"'), "scale is the 1000 of 1:1000"),
        (SHEET.replace("1000", "nan"), "scale is"),
        (SHEET.replace("a1.csv", "b1.csv"), "there is no file"),
        (SHEET.replace("a1.csv", "data\\a1.csv"), "write paths with /"),
        (SHEET.replace('name = "A1"', ""), "sheet 1: the key 'name' is missing"),
        (SHEET + SHEET, "two sheets are named 'A1'"),
        (SHEET.replace("[[sheet]]", "[sheet]"), "no sheets"),
        ("", "no sheets"),
        ("id,x,y\n", "not a TOML project file.*line 1"),
    ],
)
def test_a_bad_project_is_refused_by_name(folder, text, words):
    (folder / "p.toml").write_text(text, encoding="utf-8")
    has_keys = text and "not a TOML" not in words and "write paths" not in words
    line = r", line \d+" if has_keys else ""
    with pytest.raises(TrigpointError, match=rf"p\.toml{line}: .*{words}"):
        read_project(folder / "p.toml")


def test_users_text_stays_text_in_the_report(draft):
    draft.sheet("A", {"p": (1, 1)})
    outcome = draft.run(conditions=["straight,p <script>x $y$,"])
    write_homogenise_report(draft.folder / "r.html", outcome.result, outcome.summary)
    page = (draft.folder / "r.html").read_text(encoding="utf-8")
    assert "&lt;script&gt;x" in page
    assert "<script>" not in page
