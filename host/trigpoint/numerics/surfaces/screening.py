"""Finds the values that their neighbours contradict, and leaves alone those of rough ground."""

from dataclasses import dataclass

import numpy as np
from scipy.spatial import KDTree
from scipy.special import stdtrit

from trigpoint.numerics.arrays import Floats, Mask
from trigpoint.numerics.surfaces.covariance import Covariance
from trigpoint.numerics.surfaces.kriging import Kriging, leave_one_out
from trigpoint.numerics.surfaces.likelihood import estimate_covariance
from trigpoint.numerics.surfaces.surface import Sample

FEWEST = 7
"""Among fewer benchmarks, none can be told from the rest."""
_ALPHA = 0.01  # for the whole network
_SUSPECT = 3.2  # robust standard deviations
_TAIL_FREEDOM = 20  # terrain gives heavier tails than the normal law, however many benchmarks
MOST_REJECTED = 0.2
_NEIGHBOURS = 12


@dataclass(frozen=True)
class Screening:
    """For each benchmark: the verdict, and for those not passed, the test value behind it."""

    rejected: Mask
    doubtful: Mask
    """Far from its prediction, but kept: rough ground or its neighbours explain it."""
    test_values: Floats
    limit: float | None = None


def keep_all(sample: Sample) -> Screening:
    nobody = np.zeros(len(sample), bool)
    return Screening(nobody, nobody, np.zeros(len(sample)))


def screen_by_leave_one_out(
    sample: Sample, alpha: float = _ALPHA, suspects: Mask | None = None
) -> Screening:
    """Set suspects aside, fit the rest, and reject a suspect only if nothing explains it.

    Its error is measured against how well its neighbours are predicted, under both a smooth and
    a rough covariance. It is kept if a suspect beside it errs in the same way. ``alpha`` is the
    false-alarm probability of the whole network, and ``suspects`` are set aside from the start.
    """
    count = len(sample)
    if count < FEWEST:
        return keep_all(sample)
    suspect, covariance = _suspects(sample, suspects)
    limit = -float(stdtrit(min(count - 4, _TAIL_FREEDOM), alpha / 2 / count))
    test_values = np.zeros(count)
    supported = np.zeros(count, bool)
    if suspect.any():
        rough = estimate_covariance(sample[~suspect], "whittle")
        errors, smooth_test = _test(covariance, sample, suspect)
        test_values[suspect] = np.minimum(smooth_test, _test(rough, sample, suspect)[1])
        supported[suspect] = _supported(sample, suspect, errors)
    rejected = test_values > np.where(supported, 3 * limit, limit)
    return Screening(rejected, ~rejected & (test_values > _SUSPECT), test_values, limit)


def _suspects(sample: Sample, known: Mask | None) -> tuple[Mask, Covariance]:
    """Blunders swell the fitted noise and so hide smaller ones: it is refitted without them."""
    suspect = np.zeros(len(sample), bool) if known is None else known.copy()
    most = max(1, int(MOST_REJECTED * len(sample)))
    for _ in range(5):
        covariance = estimate_covariance(sample[~suspect], "matern32")
        before = suspect.sum()
        while suspect.sum() < most:
            rows = np.flatnonzero(~suspect)
            errors, variances = leave_one_out(covariance, sample[rows])
            z = np.abs(errors) / np.sqrt(variances)
            scale = max(1.4826 * float(np.median(z)), 0.3)
            near = KDTree(sample.xy[rows]).query(sample.xy[rows], min(30, len(rows)))[1]
            worst = np.flatnonzero((z > _SUSPECT * scale) & (z >= z[near].max(axis=1)))
            worst = worst[z[worst] > z.max() / 3]  # a gross one disturbs even distant predictions
            if len(rows) < 30 and not suspect.any():
                # Among so few points, a blunder inflates the scale that should expose it.
                # So the worst point is tested even though it does not stand out.
                worst = np.array([z.argmax()])
            if not len(worst):
                break
            suspect[rows[worst[np.argsort(-z[worst])][: most - suspect.sum()]]] = True
        if suspect.sum() == before:
            return suspect, covariance
    return suspect, estimate_covariance(sample[~suspect], "matern32")


def _test(covariance: Covariance, sample: Sample, suspect: Mask) -> tuple[Floats, Floats]:
    """Each suspect's error as the others predict it, and that in local standard deviations."""
    trusted = np.flatnonzero(~suspect)
    left_out, variances = leave_one_out(covariance, sample[trusted])
    squares = np.zeros(len(sample))
    squares[trusted] = left_out**2 / variances
    tree, errors, z = KDTree(sample.xy[trusted]), [], []
    for row in np.flatnonzero(suspect):
        near = trusted[tree.query(sample.xy[row], min(80, len(trusted)))[1]]
        error, variance = Kriging(covariance, sample[np.append(near, row)]).left_out()
        errors.append(error[-1])
        z.append(abs(error[-1]) / np.sqrt(variance[-1]))
    squares[suspect] = np.minimum(z, _SUSPECT) ** 2
    near = KDTree(sample.xy).query(sample.xy[suspect], min(_NEIGHBOURS + 1, len(sample)))[1]
    roughness = np.sqrt(np.maximum(squares[near[:, 1:]].mean(axis=1), 1))
    return np.array(errors), np.array(z) / roughness


def _supported(sample: Sample, suspect: Mask, errors: Floats) -> Mask:
    """Whether one of a suspect's three nearest neighbours is off the same way, by as much."""
    rows = np.flatnonzero(suspect)
    offsets = np.zeros(len(sample))
    offsets[rows] = errors
    near = KDTree(sample.xy).query(sample.xy[rows], 4)[1]
    ratio = offsets[near] / np.where(errors == 0, np.inf, errors)[:, None]
    return np.asarray(((ratio > 0.5) & (ratio < 2) & (near != rows[:, None])).any(axis=1))
