"""Control that gives no transformation, or none that can be trusted."""

import contextlib
import json

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from trigpoint import TrigpointError, fit_transformation
from trigpoint.adjust.document import describe, json_text
from trigpoint.adjust.models import PLANE_MODELS
from trigpoint.adjust.outliers import METHODS
from trigpoint.adjust.summary import summary

SQUARE = np.array([[0.0, 0], [100, 0], [100, 100], [0, 100]])
LINE = np.outer(np.arange(4.0), [30.0001, 40.0002]).round(3) + np.array([556_000, 4_480_000])
CUBE = np.array([[0.0, 0, 0], [100, 0, 0], [0, 100, 0], [0, 0, 100]])


@pytest.mark.parametrize(
    ("source", "target", "options", "message"),
    [
        (SQUARE, SQUARE, {"model": "polynomial2"}, r"too few.*at least 6.*\(A, B, C and D\)"),
        (SQUARE[[0, 0, 1, 1]], SQUARE, {"model": "affine"}, "duplicates.*source.*A = B and C = D"),
        (SQUARE, SQUARE[[0, 0, 0, 0]], {}, "duplicates.*target.*A = B = C = D"),
        (LINE, LINE + 5, {"model": "affine"}, "A, B, C and D are collinear"),
        (np.c_[LINE, LINE[:, 0]], np.c_[LINE, LINE[:, 0]], {}, "A, B, C and D are collinear"),
        (SQUARE, SQUARE[:, ::-1], {}, "A, B, C and D are mirrored"),
        (CUBE, CUBE[:, [1, 0, 2]], {}, "A, B, C and D are mirrored"),
        (SQUARE, SQUARE, {"ids": "ABBD"}, "duplicate ids: B"),
        (SQUARE, SQUARE * [[1], [np.nan], [1], [1]], {}, "point B: a target coordinate"),
        (SQUARE, SQUARE, {"sigma": [1, 1, 0, 1]}, "point C: .* above zero"),
        (SQUARE, SQUARE, {"sigma": [[[1, 2], [2, 1]]] * 4}, "positive definite"),
        (SQUARE, SQUARE, {"sigma": [1, 1]}, "shape"),
        (SQUARE, SQUARE, {"sigma0": 0}, "sigma0 must be"),
        (SQUARE, SQUARE, {"sigma0": np.nan}, "sigma0 must be"),
        (SQUARE, SQUARE, {"alpha": 5}, "alpha is a probability"),
        (SQUARE, SQUARE, {"outliers": "baarda"}, "needs --sigma0"),
        (SQUARE, SQUARE, {"outliers": "ransac"}, "choose from auto, none"),
        (SQUARE, SQUARE, {"model": "helmut"}, "choose from auto, rigid"),
        (SQUARE, SQUARE, {"model": "bursa-wolf"}, "3D model"),
        (CUBE, CUBE, {"model": "affine"}, "2D model"),
        (SQUARE, CUBE, {}, "n×2"),
        (SQUARE, SQUARE, {"source_crs": "EPSG:4326"}, "points C and D: .* not possible"),
    ],
)
def test_refusals_name_the_cause(source, target, options, message):
    with pytest.raises(TrigpointError, match=message):
        fit_transformation(source, target, **({"ids": "ABCD"} | options))


def test_three_columns_of_a_grid_do_not_fix_a_cubic():
    grid = np.array([(x, y) for x in range(3) for y in range(6)]) * 100.0
    with pytest.raises(TrigpointError, match="too few lines"):
        fit_transformation(grid, grid + 7, "polynomial3")


def test_mirroring_is_seen_through_blunders_and_in_a_corridor(sheet):
    source, target = sheet()
    target[:5] += 30_000
    corridor = (source - source[0]) * [5, 0.01]
    for pair in ((source, target[:, ::-1]), (corridor, corridor * [1, -1])):
        with pytest.raises(TrigpointError, match="mirrored"):
            fit_transformation(*pair)


@pytest.mark.parametrize("crs", [None, "EPSG:32636"])
@pytest.mark.parametrize("swapped", [False, True])
def test_level_points_that_are_mirrored_do_not_turn_over_in_silence(crs, swapped):
    rng = np.random.default_rng(2)
    local = rng.uniform(0, 100, (8, 3)) * (1, 1, 0)
    target = local + rng.normal(0, 0.01, local.shape) + (500_000, 4_400_000, 900)
    result = fit_transformation(local[:, [1, 0, 2]] if swapped else local, target, target_crs=crs)
    assert any("upside down" in note for note in result.notes) == swapped


def test_points_along_a_road_are_not_called_mirrored():
    rng = np.random.default_rng(1)
    for _ in range(150):
        source, target = (LINE[:3] + rng.normal(0, 0.02, (3, 2)) for _ in range(2))
        assert "collinear, or nearly so" in fit_transformation(source, target).notes[-1]


def test_an_affine_fit_follows_a_mirror_and_says_so(sheet):
    source, target = sheet()
    result = fit_transformation(source, target[:, ::-1], "auto")
    assert (result.model, result.rejected) == ("affine", [])
    assert "mirrored" in result.notes[0]


def test_a_repeated_point_is_named_but_used(sheet):
    source, target = sheet()
    source[9], target[9] = source[2], target[2] + 0.005
    assert fit_transformation(source, target).notes == [
        "duplicate points, with the same source coordinates: 2 = 9"
    ]


def test_two_points_give_a_result_that_is_called_untested():
    result = fit_transformation(SQUARE[:2], SQUARE[:2] + 5)
    assert result.m0 is None and result.apply([1, 1]) == pytest.approx([6, 6])
    assert "nothing can be tested" in result.notes[0]
    assert "not tested" in describe(result)["verdict"]["headline"]


def test_one_bad_point_in_three_cannot_be_told():
    target = SQUARE[:3] + np.array([[0, 0], [0, 0], [0.5, 0]])
    result = fit_transformation(SQUARE[:3], target, sigma0=0.01)
    assert result.rejected == [] and "cannot tell which" in result.notes[0]
    assert describe(result)["verdict"]["level"] == "bad"


def test_a_prior_that_is_far_too_small_rejects_nothing(sheet):
    result = fit_transformation(*sheet(), sigma0=0.0005)
    assert result.rejected == [] and "sigma0 may be too small" in result.notes[0]
    assert not result.transformation.trusted


def test_wrongly_paired_points_are_not_called_good(sheet):
    source, target = sheet()
    result = fit_transformation(source, np.roll(target, 1, axis=0))
    assert describe(result)["verdict"]["level"] == "bad"


@settings(max_examples=60)
@given(
    rows=st.lists(
        st.tuples(*[st.sampled_from([0.0, 0.001, 1.0, 70.0, 100.0, 4e6])] * 4),
        min_size=1,
        max_size=9,
    ),
    model=st.sampled_from([*PLANE_MODELS, "auto"]),
    outliers=st.sampled_from(list(METHODS)),
    sigma0=st.sampled_from([None, 0.01]),
)
@pytest.mark.filterwarnings("error")
def test_any_control_gives_a_refusal_or_a_whole_result(rows, model, outliers, sigma0):
    table = np.array(rows)
    with contextlib.suppress(TrigpointError):
        document = describe(fit_transformation(table[:, :2], table[:, 2:], model, outliers, sigma0))
        assert len(json.loads(json_text(document))["points"]) == len(rows)
        assert document["verdict"]["headline"] in summary(document)
