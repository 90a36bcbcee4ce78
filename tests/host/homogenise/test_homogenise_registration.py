import numpy as np
import pytest

from trigpoint.errors import TrigpointError

GRID = [(x, y) for x in range(0, 500, 100) for y in range(0, 500, 100)]


def bulged(xy, size=1.5):
    x, y = xy
    return np.add(xy, (size * np.sin(x / 130) * np.cos(y / 170), size * np.cos(x / 150 + y / 190)))


def control_of(points, draw=np.array):
    return {f"c{i}": (draw(xy), xy) for i, xy in enumerate(points)}


@pytest.mark.parametrize("seed", range(4))
def test_smooth_distortion_is_kept_and_a_smaller_blunder_is_rejected(draft, seed):
    random = np.random.default_rng(seed)
    control = control_of(GRID, lambda xy: bulged(xy) + random.normal(0, 0.05, 2))
    control["c12"] = (control["c12"][0] + (0.8, -0.6), control["c12"][1])
    draft.sheet("A", {"p": bulged((230, 180))}, control=control)
    outcome = draft.run()
    sheet = outcome.summary["sheets"][0]
    assert sheet["rejected"] == ["c12"]
    assert max(point["misfit"] for point in sheet["control"] if not point["rejected"]) > 1.0
    assert outcome.at("A", "p") == pytest.approx((230, 180), abs=0.15)


def test_several_blunders_do_not_hide_each_other(draft):
    control = control_of(GRID, lambda xy: bulged(xy, 0.3))
    for name, slip in {"c6": (1.5, 0), "c7": (1.5, 0.2), "c18": (0, -2), "c20": (300, 40)}.items():
        control[name] = (control[name][0] + slip, control[name][1])
    draft.sheet("A", {"p": (1, 1)}, control=control)
    assert draft.run().summary["sheets"][0]["rejected"] == ["c6", "c7", "c18", "c20"]


def test_control_among_the_features_lands_on_its_coordinates(draft):
    control = control_of(GRID, bulged)
    points = {"c7": control["c7"][0] + (0.05, 0), "same-place": control["c8"][0], "p": (150, 250)}
    draft.sheet("A", points, control=control)
    outcome = draft.run(conditions=["distance,c7 p,70.9"])
    assert outcome.at("A", "c7") == pytest.approx(GRID[7], abs=1e-4)
    assert outcome.at("A", "same-place") == pytest.approx(GRID[8], abs=1e-4)


def test_an_id_of_the_control_may_also_number_another_point(draft):
    draft.sheet("A", {"Ac0": (55, 66)})
    outcome = draft.run()
    assert outcome.at("A", "Ac0") == pytest.approx((55, 66), abs=1e-3)
    assert "taken as different points" in outcome.warnings


@pytest.mark.parametrize("model", ["affine", "similarity", "polynomial2"])
@pytest.mark.parametrize("mirror", [lambda xy: (xy[0], 500 - xy[1]), lambda xy: xy[::-1]])
def test_mirrored_axes(draft, model, mirror):
    control = control_of(GRID, mirror)
    control["c3"] = (np.add(control["c3"][0], 40), control["c3"][1])
    draft.sheet("A", {"p": mirror((120, 330))}, control=control, keys=f'model = "{model}"')
    outcome = draft.run()
    assert outcome.at("A", "p") == pytest.approx((120, 330), abs=1e-3)
    assert outcome.summary["sheets"][0]["rejected"] == ["c3"]
    assert "mirrored" in outcome.warnings


@pytest.mark.parametrize(
    ("points", "model", "words"),
    [
        ([(0, 0), (200, 100)], "similarity", "cannot show whether its axes are mirrored"),
        ([(0, 0), (100, 50), (200, 100), (300, 150)], "similarity", "lie on one line"),
        ([(0, 0), (200, 0), (0, 200)], "affine", "neither a blunder nor distortion"),
        ([(0, 0), (200, 0), (0, 200), (200, 200)], "affine", ""),
    ],
)
@pytest.mark.parametrize("method", ["auto", "multiquadric-hardy", "distance"])
def test_few_control_points(draft, points, model, words, method):
    draft.sheet("A", {"p": (120, 130)}, control=control_of(points))
    outcome = draft.run(f'spread = "{method}"')
    assert outcome.at("A", "p") == pytest.approx((120, 130), abs=1e-3)
    assert outcome.summary["sheets"][0]["model"] == model
    assert words in outcome.warnings


def test_two_points_and_a_stated_mirror(draft):
    control = control_of([(0, 0), (200, 100)], lambda xy: (xy[0], -xy[1]))
    draft.sheet("A", {"p": (120, -130)}, control=control, keys="mirrored = true")
    assert draft.run().at("A", "p") == pytest.approx((120, 130), abs=1e-3)


@pytest.mark.parametrize("count", [4, 5])
@pytest.mark.parametrize("slip", [3, 30])
def test_a_blunder_among_few_points_is_never_silent(draft, count, slip):
    control = control_of([(0, 0), (300, 0), (0, 300), (300, 300), (120, 170)][:count])
    control["c1"] = ((300 + slip, 0), (300, 0))
    draft.sheet("A", {"p": (120, 130)}, control=control)
    assert "c1" in draft.run().warnings


def test_a_wrong_scale_is_said(draft):
    draft.sheet("A", {"p": (12, 13)}, control=control_of(GRID, lambda xy: np.divide(xy, 10)))
    outcome = draft.run()
    assert outcome.at("A", "p") == pytest.approx((120, 130), abs=1e-3)
    assert "gives a scale of 1:10000, not 1:1000" in outcome.warnings


@pytest.mark.parametrize(
    ("control", "words"),
    [
        (control_of([(0, 0)]), "has 1 control point;"),
        (control_of([(0, 0), (9, 9), (0, 0)]), "c0 and c2 have the same x,y"),
        (control_of([(x, x % 23) for x in range(501)]), "from 2 to 500"),
        ({"a": ((0, 0), (1, 1)), "b": ((9, 9), (1, 1))}, "the same X,Y"),
    ],
)
def test_unusable_control_is_refused_with_its_sheet_and_file(draft, control, words):
    draft.sheet("A", {"p": (1, 1)}, control=control)
    with pytest.raises(TrigpointError, match=rf"A_control\.csv: sheet A: .*{words}"):
        draft.run()
