"""The one least-squares adjustment that serves every model.

It is a Gauss-Helmert adjustment of the conditions f(p, x + vx) − (X + vX) = 0. Each point's
misclosure has the cofactors M = J·Qx·Jᵀ + QX, where J is the gradient of f. With an error-free
source that is the ordinary weighted fit. Points are uncorrelated, so every matrix is a stack of
d × d blocks, and nothing is n × n.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from trigpoint.adjust.control import Control
from trigpoint.adjust.models import Floats, Mask, Model
from trigpoint.errors import TrigpointError

MAX_ITERATIONS = 100
_SMALLEST_EIGENVALUE = 1e-12  # of the normal matrix scaled to a unit diagonal
UNCHECKED = 1e-4
"""A redundancy below this means that the other points do not check an observation at all."""


class UndeterminedError(TrigpointError):
    """These points do not determine this model."""


@dataclass(frozen=True)
class Solution:
    """A fit to the kept points. Arrays have a row for every point, kept or not."""

    model: Model
    control: Control
    kept: Mask
    parameters: Floats
    cofactors: Floats
    """Of the parameters."""
    residuals: Floats
    """Transformed − target."""
    design: Floats
    misclosure_cofactors: Floats
    whitening: Floats
    """W, with Wᵀ·W the inverse of ``misclosure_cofactors``."""
    converged: bool

    @cached_property
    def degrees_of_freedom(self) -> int:
        return int(self.kept.sum()) * self.model.dimension - self.model.unknowns

    @cached_property
    def unit_residuals(self) -> Floats:
        """The residuals, decorrelated and reduced to unit weight."""
        return times(self.whitening, self.residuals)

    @cached_property
    def square_sum(self) -> float:
        """vᵀ·P·v of the kept points."""
        return float(np.square(self.unit_residuals[self.kept]).sum())

    @property
    def m0(self) -> float | None:
        f = self.degrees_of_freedom
        return (self.square_sum / f) ** 0.5 if f > 0 else None

    @cached_property
    def unit_design(self) -> Floats:
        return self.design if self.control.equal_weights else self.whitening @ self.design

    @cached_property
    def unit_residual_cofactors(self) -> Floats:
        """I − A·Q·Aᵀ at a kept point; I + A·Q·Aᵀ at one that had no part in the fit."""
        sign = np.where(self.kept, -1.0, 1.0)[:, None, None]
        return np.eye(self.model.dimension) + sign * propagate(self.unit_design, self.cofactors)


def times(matrices: Floats, vectors: Floats) -> Floats:
    return np.einsum("nij,nj->ni", matrices, vectors)


def propagate(design: Floats, cofactors: Floats) -> Floats:
    """A·Q·Aᵀ for each point."""
    weighted = (design.reshape(-1, len(cofactors)) @ cofactors).reshape(design.shape)
    return np.einsum("nik,njk->nij", weighted, design)


def solve(
    model: Model,
    control: Control,
    kept: Mask | None = None,
    start: Floats | None = None,
    factors: Floats | None = None,
) -> Solution:
    """Adjust the kept points. ``factors`` (n × d) multiply the weights, for robust methods."""
    kept = np.ones(len(control), dtype=bool) if kept is None else kept
    if kept.sum() < model.minimum_points:
        raise undetermined(model)
    source, target = control.reduced_source, control.reduced_target
    parameters = model.start(source[kept], target[kept]) if start is None else start
    roots = np.sqrt(factors[kept]) if factors is not None else np.ones_like(source[kept])
    corrections = np.zeros_like(source)
    one_step = model.linear and control.source_cofactors is None
    tolerance = 1e-11 * float(abs(target[kept]).max())

    for iteration in range(MAX_ITERATIONS):
        residuals, cofactors, whitening, gradient = linearise(
            model, control, parameters, corrections
        )
        design = model.design(parameters, source + corrections)
        rows = design[kept] if control.equal_weights else whitening[kept] @ design[kept]
        rows = (rows * roots[:, :, None]).reshape(-1, model.unknowns)
        misclosures = (times(whitening[kept], residuals[kept]) * roots).ravel()
        inverse = _inverse(rows.T @ rows, model)
        step = -inverse @ (rows.T @ misclosures)
        moved = (design.reshape(-1, model.unknowns) @ step).reshape(source.shape)
        if gradient is None and not model.linear:
            share = _safe_share(model, control, kept, roots, parameters, step, misclosures)
            step, moved = share * step, share * moved
        parameters, residuals = parameters + step, residuals + moved
        settled = abs(moved[kept]).max() <= tolerance
        if gradient is not None and control.source_cofactors is not None:
            correlates = times(np.swapaxes(whitening, 1, 2), times(whitening, residuals))
            spread = control.source_cofactors @ np.swapaxes(gradient, 1, 2)
            corrections = -times(spread, correlates)
            settled = settled and iteration > 0
        converged = bool(settled or one_step)
        if converged:
            break
    return Solution(
        model,
        control,
        kept,
        parameters,
        inverse,
        residuals,
        design,
        cofactors,
        whitening,
        converged,
    )


def linearise(
    model: Model, control: Control, parameters: Floats, corrections: Floats
) -> tuple[Floats, Floats, Floats, Floats | None]:
    """Misclosures, their cofactors and whitening, and the gradient if the source has errors."""
    adjusted = control.reduced_source + corrections
    misclosures = model.transform(parameters, adjusted) - control.reduced_target
    if control.source_cofactors is None:
        return misclosures, control.target_cofactors, control.target_whitening, None
    gradient = model.gradient(parameters, adjusted)
    carried = gradient @ control.source_cofactors @ np.swapaxes(gradient, 1, 2)
    cofactors = control.target_cofactors + carried
    try:
        whitening = np.linalg.inv(np.linalg.cholesky(cofactors))
    except np.linalg.LinAlgError:
        raise undetermined(model) from None
    return misclosures - times(gradient, corrections), cofactors, whitening, gradient


def _safe_share(
    model: Model,
    control: Control,
    kept: Mask,
    roots: Floats,
    parameters: Floats,
    step: Floats,
    misclosures: Floats,
) -> float:
    """Halve a Gauss-Newton step until it lowers vᵀ·P·v: blunders make the full one overshoot."""
    source, target = control.reduced_source[kept], control.reduced_target[kept]
    whitening, before = control.target_whitening[kept], misclosures @ misclosures
    for halvings in range(20):
        after = model.transform(parameters + step / 2**halvings, source) - target
        if np.square(times(whitening, after) * roots).sum() <= before:
            return 1 / 2**halvings
    return 0.0  # rounding is all that is left


def _inverse(normal: Floats, model: Model) -> Floats:
    lengths = np.sqrt(normal.diagonal())
    if not (np.isfinite(normal).all() and lengths.all()):
        raise undetermined(model)
    scaling = np.outer(lengths, lengths)
    values, vectors = np.linalg.eigh(normal / scaling)
    if values[0] < _SMALLEST_EIGENVALUE:
        raise undetermined(model)
    return (vectors / values) @ vectors.T / scaling


def undetermined(model: Model) -> UndeterminedError:
    return UndeterminedError(
        f"these points do not determine the {model.name} model: they lie on too few lines, or one "
        "is very far from the rest; spread the points more widely, or choose a simpler model"
    )
