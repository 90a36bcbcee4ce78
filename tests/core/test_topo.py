"""Codes, COGO, derived points and edits: against floats and PROJ, and alike on every runtime."""

import io
import math
import random

import pytest
import shapely
from pyproj import Transformer

from tools.crew import PEG, site_pack
from tools.runtimes.snippets import run_snippet
from trigpoint.demos import site
from trigpoint_core.calibration.applied import ONE, Calibration
from trigpoint_core.calibration.book import ControlBook
from trigpoint_core.fit import finish
from trigpoint_core.pack.reader import Pack
from trigpoint_core.survey.reduction import calibrate, reduce
from trigpoint_core.topo import builtin_codes, code_list, cogo
from trigpoint_core.topo.codes import Strings, parse
from trigpoint_core.topo.derived import compare, derive, mean, solve
from trigpoint_core.topo.edits import Edits, edit_record, rests_on
from trigpoint_core.units import DEGREE

KINDS = {row[0]: row[1] for row in builtin_codes.rows()}
TURN = (round(0.8 * ONE), round(0.6 * ONE))
TURNED = Calibration(
    [(TURN[0], -TURN[1], 7 * ONE), (TURN[1], TURN[0], -9 * ONE)], (0, 0, 2500 * ONE), [], 0
)


@pytest.fixture(scope="module")
def pack_bytes():
    return site_pack()


@pytest.fixture
def pack(pack_bytes):
    return Pack(io.BytesIO(pack_bytes))


def measured(pack, n, north=0.0, east=0.0, h=945.0, pole=2.0, calibration=None):
    record = {"type": "point", "n": n, "point": str(n), "code": "", "base": 1, "epochs": 5}
    record |= {"lat": round((PEG.lat + north) * DEGREE), "lon": round((PEG.lon + east) * DEGREE)}
    record |= {"h_dmm": round(h * 1e4), "pole": [round(pole * 1e4), 0], "sigma": [100 + n, 150]}
    record["time"] = [20260615, 0]
    assert reduce(record, pack, calibration) == "ok"
    return record


def test_commands_belong_to_the_code_before_them():
    assert parse(" kerb1 end  Gully FENCE2 ST ARC") == [
        *(("KERB1", ["END"]), ("GULLY", []), ("FENCE2", ["ST", "ARC"]))
    ]
    assert parse("ST") == [("ST", [])]


def test_strings_interleave_and_offer_the_next_code():
    strings = Strings(KINDS.get)
    for code, is_open, following in [
        ("KERB1 ST", ["KERB1"], "KERB1"),
        ("FENCE", ["FENCE", "KERB1"], "FENCE"),
        ("Tree", ["FENCE", "KERB1"], "Tree"),
        ("ODD1", ["FENCE", "KERB1"], "ODD1"),
        ("MH KERB1 ARC", ["KERB1", "FENCE"], "KERB1"),
        ("BLDG1 ST RECT", ["BLDG1", "KERB1", "FENCE"], "BLDG1"),
        ("BLDG1", ["BLDG1", "KERB1", "FENCE"], "BLDG1"),
        ("BLDG1", ["KERB1", "FENCE"], "KERB1"),
        ("KERB1 END FENCE CLS", [], ""),
        ("ODD1 ST", ["ODD1"], "ODD1"),
    ]:
        strings.add(code)
        assert (strings.open, strings.following(code)) == (is_open, following), code
    assert (strings.unused("ODD"), strings.unused("KERB")) == ("ODD2", "KERB1")


def test_a_board_reads_500_codes_in_a_small_heap(micropython, tmp_path):
    rows = [[f"CÖDE{n}X", "line", f"L{n}", "#102030", "cross", [["a", []]]] for n in range(500)]
    (tmp_path / "codes").write_bytes(code_list.encode(rows))
    code = """
        from trigpoint_core.topo import code_list
        def finish(steps):
            try:
                while True:
                    next(steps)
            except StopIteration as stop:
                return stop.value
        with open(given, "rb") as file:
            result = [finish(code_list.verify(file)), finish(code_list.find(file, "CÖDE4"))]
            found = (finish(code_list.find(file, f"CÖDE{n}X"))[2] == f"L{n}" for n in range(500))
            first, offset = code_list.page(file, finish(code_list.search(file, "CÖDE49")), 2)
            result += [all(found), first, code_list.page(file, offset, 1)[0]]
    """
    found = run_snippet(micropython, code, str(tmp_path / "codes"), heap="64K")
    assert found == [500, None, True, rows[49:51], rows[51:52]]


def test_a_code_list_that_is_cut_short_or_zeroed_is_refused():
    data = code_list.encode(list(builtin_codes.rows()))
    assert finish(code_list.verify(io.BytesIO(data))) == len(KINDS)
    for spoiled in (b"", data[:-30], data[: data.rindex(b"~")], data[:-200] + bytes(200)):
        with pytest.raises(ValueError, match="damaged"):
            finish(code_list.verify(io.BytesIO(spoiled)))


def test_cogo_agrees_with_trigonometry():
    rng = random.Random(1)
    for _ in range(300):
        reach = 10 ** rng.randint(4, 8)
        a, b, p = [
            (
                4_829_000_000 + rng.randint(-reach, reach),
                44_167_000_000 + rng.randint(-reach, reach),
            )
            for _ in range(3)
        ]
        bearing, distance = cogo.inverse(a, p)
        assert abs(distance - math.dist(a, p)) <= 0.5
        true = math.degrees(math.atan2(p[0] - a[0], p[1] - a[1])) % 360
        assert abs(bearing - true * DEGREE) <= 0.51
        assert math.dist(cogo.polar(a, bearing, distance), p) <= 1
        local = complex(p[0] - a[0], p[1] - a[1]) / complex(b[0] - a[0], b[1] - a[1])
        along, across = local.real * math.dist(a, b), -local.imag * math.dist(a, b)
        assert math.dist(cogo.along_across(a, b, round(along), round(across)), p) < 1.5
        if abs(across) * math.dist(a, b) > 0.3 * math.dist(a, p) * math.dist(b, p):
            tapes = round(math.dist(a, p)), round(math.dist(b, p))
            assert math.dist(cogo.two_tapes(a, b, *tapes, across > 0), p) < 4
            assert cogo.intersect_lines(a, p, p, b) == p
            assert cogo.intersect_bearings(a, bearing, b, cogo.inverse(b, p)[0]) == p
        triangle = shapely.Polygon([(x - a[0], y - a[1]) for x, y in (a, b, p)])
        assert cogo.area([a, b, p]) == pytest.approx((triangle.area, triangle.length), abs=4)
    for degrees, end in ((0, (0, 5)), (90, (5, 0)), (180, (0, -5)), (270, (-5, 0))):
        assert cogo.inverse((0, 0), end) == (degrees * DEGREE, 5)


@pytest.mark.parametrize(
    ("function", "arguments", "cause"),
    [
        (cogo.inverse, [(1, 1), (1, 1)], "one place"),
        (cogo.two_tapes, [(0, 0), (1000, 0), 400, 500, True], "do not meet"),
        (cogo.two_tapes, [(0, 0), (100_000, 0), 50_000, 50_001, True], "nearly in line"),
        (cogo.intersect_lines, [(0, 0), (1000, 0), (0, 5), (1000, 6)], "parallel"),
        (cogo.intersect_bearings, [(0, 0), 315 * DEGREE, (1000, 0), 45 * DEGREE], "never meet"),
        (cogo.area, [[(0, 0), (9, 9), (9, 0), (0, 9)]], "sides cross"),
        (cogo.area, [[(0, 0), (9, 0), (0, 9), (9, 9)]], "sides cross"),
    ],
)
def test_weak_figures_are_refused(function, arguments, cause):
    with pytest.raises(ValueError, match=cause):
        function(*arguments)


def test_only_a_simple_figure_has_an_area():
    draw, simple = random.Random(3), 0
    for _ in range(2000):
        corners = [(draw.randrange(4) * 10, draw.randrange(4) * 10) for _ in range(6)]
        corners = corners[: draw.randrange(3, 7)]
        figure = shapely.Polygon(corners)
        if figure.is_valid:
            simple += 1
            assert cogo.area(corners) == (figure.area, round(figure.length))
        else:
            with pytest.raises(ValueError, match=r"cross or touch|three points"):
                cogo.area(corners)
    assert 500 < simple < 1500


def test_a_bearing_is_by_the_compass_on_a_grid_that_counts_west_and_south():
    recipe = {"method": "bearing", "bearing": 90 * DEGREE, "distance": 50, "up": -7}
    assert solve(recipe, [[1000, 2000, 10]], ("west", "south")) == [950, 2000, 3]


RECIPES = [
    {"method": "bearing", "bearing": 123 * DEGREE, "distance": 4_567_891},
    {"method": "vertical", "up": -18_500},
    {"method": "line", "along": -20_000, "across": 7_500},
    {"method": "tapes", "distances": [120_000, 90_000], "right": False, "up": None},
]


def derived_points(pack, calibration):
    sources = [measured(pack, 1), measured(pack, 2, north=1e-4)]
    return sources, [
        derive(recipe, sources[: 1 + (at > 1)], pack, calibration)
        for at, recipe in enumerate(RECIPES)
    ]


def test_a_derived_point_is_where_proj_puts_it_and_follows_a_calibration(pack):
    sources, points = derived_points(pack, None)
    to_grid = Transformer.from_crs(4326, site.CRS, always_xy=True)
    for point in points:
        by_proj = to_grid.transform(point["lon"] / DEGREE, point["lat"] / DEGREE)
        assert [v / 1e4 for v in point["result"][:2]] == pytest.approx(by_proj, abs=3e-4)
    assert [point["result"][2] for point in points] == [
        *(sources[0]["result"][2] + up for up in (0, -18_500, 0)),
        None,
    ]
    for point, made_under in zip(points[1:], derived_points(pack, TURNED)[1][1:], strict=True):
        calibrate(point, TURNED)
        assert point["result"] == pytest.approx(made_under["result"], abs=2)
        calibrate(made_under, None)
        assert made_under["result"] == pytest.approx(point["grid"], abs=2)
    with pytest.raises(ValueError, match="outside the pack"):
        derive(RECIPES[0] | {"distance": 10**9}, sources[:1], pack, None)


def test_every_runtime_derives_and_edits_to_the_same_digits(runtime, pack, pack_bytes, tmp_path):
    (tmp_path / "a.pack").write_bytes(pack_bytes)
    sources, points = derived_points(pack, TURNED)
    code = """
        from trigpoint_core.calibration.applied import Calibration
        from trigpoint_core.pack.reader import Pack
        from trigpoint_core.topo import cogo
        from trigpoint_core.topo.derived import derive, mean
        from trigpoint_core.topo.edits import Edits, edit_record
        path, fit, sources, recipes, again = given
        pack, fit = Pack(open(path, "rb")), Calibration.from_dict(fit)
        points = [derive(r, sources[: 1 + (at > 1)], pack, fit) for at, r in enumerate(recipes)]
        edits = Edits()
        edits.read(dict(edit_record([1, 2], {"pole_dmm": 18000, "id": "A"}), n=9))
        way = cogo.inverse(sources[0]["result"], points[0]["result"])
        result = [points, mean([sources[0], again], fit), edits.apply(sources[0]), way]
    """
    again = measured(pack, 3, north=1e-7)
    given = [str(tmp_path / "a.pack"), TURNED.to_dict(), sources, RECIPES, again]
    edits = journal(edit_record([1, 2], {"pole_dmm": 18000, "id": "A"}) | {"n": 9})
    way = list(cogo.inverse(sources[0]["result"], points[0]["result"]))
    expected = [points, mean([sources[0], again], TURNED), edits.apply(sources[0]), way]
    assert run_snippet(runtime, code, given) == expected


def journal(*records):
    edits = Edits()
    for record in records:
        edits.read(record)
    return edits


def edit(n, numbers, **changes):
    return edit_record(numbers, changes) | {"n": n}


def test_a_corrected_pole_gives_what_the_right_one_would_have(pack):
    wrong = measured(pack, 1, h=945.0, pole=2.0, calibration=TURNED)
    right = measured(pack, 1, h=945.2, pole=1.8, calibration=TURNED)
    invert = derive(RECIPES[1], [wrong], pack, TURNED) | {"n": 2}
    edits = journal(wrong, invert, edit(3, [1], pole_dmm=15_000), edit(4, [1, 2], pole_dmm=18_000))
    assert edits.apply(wrong) == right | {"edited": ["pole"], "pole_unset": False}
    assert edits.apply(invert)["result"][2] == right["result"][2] - 18_500
    later = derive(RECIPES[1], [edits.apply(invert)], pack, TURNED) | {"n": 5}
    assert edits.apply(later) is later
    edits.read(edit(6, [1], pole_dmm=20_000))
    assert edits.apply(wrong) is wrong
    assert edits.apply(later)["result"][2] == wrong["result"][2] - 37_000


def test_a_pole_that_was_never_set_marks_what_rests_on_it_until_it_is_corrected(pack):
    a, b = (measured(pack, n, pole=0.0) | {"pole_unset": True} for n in (1, 2))
    both = mean([a, b], None) | {"n": 3}
    invert = derive(RECIPES[1], [a], pack, None) | {"n": 4}
    assert both["pole_unset"] and invert["pole_unset"]
    edits = journal(a, b, both, invert, edit(5, [1], pole_dmm=20_000))
    assert edits.apply(both)["pole_unset"] and not edits.apply(invert)["pole_unset"]
    edits.read(edit(6, [2], pole_dmm=0))
    assert not edits.apply(both)["pole_unset"]


def test_the_last_edit_wins_and_none_reaches_a_later_point(pack):
    first, later = measured(pack, 1), measured(pack, 9)
    deleted = {"type": "point_deleted", "n": 3, "of": 1}
    edits = journal(edit(2, [1], code="A", note="x"), deleted, edit(4, range(99), code="B"))
    assert edits.apply(first) == first | {
        **{"code": "B", "note": "x", "deleted": True, "edited": ["code", "deleted", "note"]}
    }
    edits.read(edit(5, [1], deleted=False))
    assert "deleted" not in edits.apply(first) and edits.apply(later) is later


def test_a_mean_stands_for_its_occupations_while_they_stand(pack):
    a, b, c = (measured(pack, n, north=n * 1e-7, h=945 + n / 100) for n in (1, 2, 4))
    assert compare(a, b) == pytest.approx([0, 111, 100, 111], abs=1)
    two, three = mean([a, b], None) | {"n": 3}, mean([a, b, c], None) | {"n": 5}
    assert two["result"] == pytest.approx(measured(pack, 0, 1.5e-7, h=945.015)["result"], abs=1)
    edits = journal(a, b, two, c, three)

    def standing():
        records = map(edits.apply, (a, b, two, c, three))
        return [r["n"] for r in records if not (r.get("deleted") or r.get("averaged"))]

    assert standing() == [5]
    edits.read(edit(6, [4], deleted=True))
    assert standing() == [3]
    edits.read(edit(7, [1], pole_dmm=19_000))
    assert edits.apply(two)["result"][2] == two["result"][2] + 500
    edits.read(edit(8, [3], deleted=True))
    assert standing() == [1, 2]


def test_a_calibration_knows_when_its_control_was_edited(pack):
    point = measured(pack, 1)
    known = {"type": "control", "known": [1, 2, 3], "frame": "f"}
    copied = point | known | {"n": 2, "id": "A", "rests_on": rests_on(point)}
    own = measured(pack, 3) | known | {"id": "B"}
    book = ControlBook()
    for record in (copied, own):
        book.read(record)
    edits = journal(point, copied, own, edit(4, [3], pole_dmm=0), edit(6, [1], code="X"))
    assert (edits.outdated(book.controls, 5), edits.control_rise(3)) == (["B"], 20_000)
    mended = {k: v for k, v in own.items() if k != "pole"} | {"n": 4, "of": 3}
    book.read(mended)
    edits.read(mended)  # as when its known coordinates change
    assert edits.apply(mended)["h_dmm"] == own["h_dmm"] + 20_000
    edits.read(mended | {"rests_on": edits.control_roots(3)})
    assert edits.outdated(book.controls, 5) == []
    edits.read(edit(7, [1], pole_dmm=21_000))
    assert (edits.outdated(book.controls, 5), edits.control_rise(2)) == (["A"], -1000)
    edits.read(edit(8, [1], pole_dmm=20_000, deleted=True))
    assert (edits.outdated(book.controls, 5), edits.outdated(book.controls, 9)) == (["A"], [])
