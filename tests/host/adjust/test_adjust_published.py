"""Published answers, with the default options wherever the publication has no outlier test."""

import numpy as np
import pytest
from pytest import approx

import trigpoint
from trigpoint.adjust.engine import solve
from trigpoint.adjust.outliers.reweighting import yasayan_fit
from trigpoint.adjust.reliability import reliability

BLUNDERS = ["13", "21", "33", "44"]


def fit(pairs, **options):
    return trigpoint.fit_transformation(pairs.source, pairs.target, ids=pairs.ids, **options)


def values(result, names):
    return [result.parameters[name] for name in names.split()]


@pytest.mark.parametrize(
    ("name", "shifts", "rotations", "ppm", "m0"),
    [
        ("stuttgart", [641.8804, 68.6553, 416.3982], [0.9985, -0.8937, -0.9931], 5.5825, 0.0772),
        ("sweden", [-419.5684, -99.2460, -591.4559], [-0.8502, -1.8142, 7.8535], 1.0237, 0.1103),
    ],
)
def test_datum_transformations(published, name, shifts, rotations, ppm, m0):
    result = fit(published(f"{name}.csv"))
    assert (result.model, result.rejected) == ("bursa-wolf", [])
    assert values(result, "tx ty tz scale_ppm") == approx([*shifts, ppm], abs=5e-5)
    # The published angles are those of the small-angle matrix: they differ by a product of two.
    assert values(result, "rx ry rz") == approx(rotations, abs=1e-4)
    assert result.m0 == approx(m0, abs=5e-5)


def test_ghilani(published):
    result = fit(published("ghilani.csv"))
    assert values(result, "a b") == approx([-4.51249361, -0.25371450], abs=5e-9)
    assert values(result, "tx ty") == approx([1050003.7145, 50542.1311], abs=5e-5)
    assert result.m0 == approx(0.1398, abs=5e-5)
    assert "no point can be tested" in result.notes[0]


def test_kleinluetzel(published):
    result = fit(published("kleinluetzel.csv"))
    pivot = np.array([600_000.0, 200_000.0])
    assert result.apply(pivot) - pivot == approx([0.3549, 0.4904], abs=5e-5)
    assert -result.parameters["rotation"] / 0.9 == approx(0.0000819, abs=5e-7)
    assert (result.parameters["scale"] - 1) * 1e6 == approx(-0.37, abs=0.005)
    assert (result.m0, result.rejected) == (approx(0.0255, abs=5e-5), [])
    assert [result.ids[row] for row in result.screening.borderline] == ["66.301"]


@pytest.mark.parametrize(
    ("name", "model", "rms", "places"),
    [
        ("ostn15_grid.csv", "similarity", 2.189, 3),
        ("ostn15_grid.csv", "affine", 1.748, 3),
        ("solothurn.csv", "similarity", 0.0556, 4),
        ("solothurn.csv", "affine", 0.0477, 4),
        ("avon_1954.points", "similarity", 81.38, 2),
        ("avon_1954.points", "affine", 80.87, 2),
        ("ubr16051_0031.points", "affine", 145_000, -3),
    ],
)
def test_root_mean_square(published, name, model, rms, places):
    result = fit(published(name), model=model, outliers="none")
    assert round(float(np.sqrt(np.square(result.residuals).sum(axis=1).mean())), places) == rms


def test_solothurn_scale(published):
    assert fit(published("solothurn.csv")).parameters["scale"] == approx(1 + 4.47e-6, abs=5e-9)


@pytest.mark.parametrize("name", ["ostn15_grid.csv", "solothurn.csv", "yasayan_clean.csv"])
def test_the_default_keeps_clean_sets_whole(published, name):
    assert fit(published(name)).rejected == []


def test_the_residuals_that_qgis_stored(published, data):
    pairs = published("avon_1954.points")
    result = trigpoint.fit_transformation(pairs.target, pairs.source, "polynomial2", "none")
    stored = np.loadtxt(data / "control/avon_1954.points", delimiter=",", skiprows=1)
    assert np.linalg.norm(result.residuals, axis=1) == approx(stored[:, 7], abs=1e-8)


def test_yasayan_clean(published):
    result = fit(published("yasayan_clean.csv"), sigma0=0.035)
    assert values(result, "a b") == approx([0.876483, 0.481332], abs=5e-7)
    assert [*values(result, "tx ty"), result.m0] == approx([6144.409, 3737.047, 0.039], abs=5e-4)
    stated = reliability(result.solution)
    assert (stated.coordinates.delta0, stated.points.delta0) == approx((4.13, 4.43), abs=0.005)


def test_yasayan_blunders_by_least_squares(published):
    result = fit(published("yasayan_blunders.csv"), outliers="3sigma")
    lengths = dict(zip(result.ids, np.linalg.norm(result.residuals, axis=1), strict=True))
    assert (result.m0, result.rejected) == (approx(0.099, abs=5e-4), [])
    assert [lengths[name] for name in BLUNDERS] == approx([0.201, 0.197, 0.136, 0.309], abs=5e-4)


def test_the_equivalence_test_finds_only_44(published):
    result = fit(published("yasayan_blunders.csv"), outliers="equivalence")
    (row,), found = result.rejected, result.screening
    assert result.ids[row] == "44"
    assert (found.values[row], found.limits[row], result.m0) == approx(
        (2.431, 2.24, 0.078), abs=5e-4
    )


def test_baarda_limit(published):
    result = fit(published("yasayan_blunders.csv"), outliers="baarda", sigma0=0.035)
    assert result.screening.limits == approx(np.full(16, 13.816), abs=5e-4)


def test_yasayan_reweighting(published):
    result = fit(published("yasayan_blunders.csv"), outliers="yasayan", sigma0=0.05 / 2**0.5)
    robust, s0 = yasayan_fit(solve(result.solution.model, result.solution.control))
    lengths = np.linalg.norm(robust.solution.residuals[result.rejected], axis=1)
    assert [result.ids[row] for row in result.rejected] == BLUNDERS
    assert (s0, robust.iterations) == (approx(0.05), 5)
    assert lengths == approx([0.226, 0.259, 0.199, 0.392], abs=5e-4)
    assert (result.screening.weights[result.rejected] <= 0.05).all()
    assert (result.screening.weights[result.kept] == 1).all()


@pytest.mark.parametrize("sigma0", [0.035, None])
def test_the_default_finds_all_four_blunders(published, sigma0):
    result = fit(published("yasayan_blunders.csv"), sigma0=sigma0)
    assert [result.ids[row] for row in result.rejected] == BLUNDERS
