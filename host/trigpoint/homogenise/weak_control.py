"""Control whose own coordinates are uncertain, in millimetres on the sheet.

A residual y is an affine trend, the paper's distortion, digitizing noise, and the control's own
error, whose variances are the diagonal D. With Q the inverse of their whole covariance on the
contrasts of the trend, the control's errors are D·Q·y, with the variances D − D·Q·D. Taking them
off leaves control that the spreading can hold exactly, and that gives the weighted result. The
distortion's size and length are averaged by restricted likelihood.
"""

from dataclasses import dataclass
from itertools import product

import numpy as np

from trigpoint.numerics.arrays import Floats
from trigpoint.numerics.surfaces.kernel_sum import kernel_matrix

_LENGTHS = (0.14, 0.25, 0.45, 0.8)  # of the sheet's size
_SIGNALS_MM = np.geomspace(0.02, 5, 9)
_THIN = 0.05  # supports this narrow, against their length, carry no tilt across their line


@dataclass(frozen=True)
class ControlErrors:
    errors: Floats
    """The most likely error of each point's given coordinates."""
    variances: Floats
    """Of one coordinate, once that error is taken off."""
    tails: Floats
    """The probability that a sound point lies as far from what the others predict."""


def control_errors(
    supports: Floats, residuals: Floats, sigmas: Floats, noise_mm: float
) -> ControlErrors:
    """``sigmas`` are the control's own, and ``noise_mm`` is the digitizing error."""
    supports, own = supports - supports.mean(axis=0), sigmas**2
    _, spreads, axes = np.linalg.svd(supports, full_matrices=False)
    trend = np.column_stack([np.ones(len(own)), supports @ axes[spreads > _THIN * spreads[0]].T])
    contrasts = np.linalg.qr(trend, mode="complete")[0][:, trend.shape[1] :]
    size = max(float(np.ptp(supports, axis=0).max()), 100.0)
    noise = (contrasts.T * (noise_mm**2 + own)) @ contrasts
    shapes = [
        contrasts.T @ kernel_matrix("matern32", *[supports / (length * size)] * 2) @ contrasts
        for length in _LENGTHS
    ]
    likelihoods, solutions, precisions = [], [], []
    for shape, signal in product(shapes, _SIGNALS_MM):
        covariance = signal**2 * shape + noise
        inverse = contrasts @ np.linalg.solve(covariance, contrasts.T)
        solutions.append(inverse @ residuals)
        precisions.append(np.maximum(np.diag(inverse), 1e-12))
        prior = (np.log(signal / 0.3) / 1.3) ** 2
        misfit = np.sum(residuals * solutions[-1])
        likelihoods.append(-np.linalg.slogdet(covariance)[1] - (misfit + prior) / 2)
    likelihood, solution, precision = map(np.array, (likelihoods, solutions, precisions))
    weights = _normalised(likelihood)
    # A point must not help to choose the model that judges it. So for each point, the models are
    # weighted by their likelihood without that point's own probability density.
    surprise = (solution**2).sum(axis=2) / precision / 2
    without = _normalised(likelihood[:, None] + surprise - np.log(precision))
    return ControlErrors(
        own[:, None] * np.tensordot(weights, solution, 1),
        own - own**2 * (weights @ precision),
        (without * np.exp(-surprise)).sum(axis=0),
    )


def _normalised(logarithms: Floats) -> Floats:
    weights = np.exp(logarithms - logarithms.max(axis=0))
    return weights / weights.sum(axis=0)
