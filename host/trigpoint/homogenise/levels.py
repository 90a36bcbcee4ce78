"""The conditions in their order: sheet edges, parcels, buildings, the rest."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from trigpoint.homogenise.adjustment import Accuracy, adjust_conditions
from trigpoint.homogenise.arrays import Floats, Indices
from trigpoint.homogenise.collocation import USUAL_NOISE_MM
from trigpoint.homogenise.conditions import BUILDINGS, EDGES, PARCELS, Condition, LeftOut
from trigpoint.homogenise.equations import Equations
from trigpoint.homogenise.mosaic import Mosaic
from trigpoint.terminal import Progress, no_progress

_REACH_MM = 150.0
_LEAST_MM = 0.05
_PRIOR_EQUATIONS = 10  # the usual noise counts as much as this many misclosures


@dataclass(frozen=True)
class Restored:
    xy: Floats
    accepted: list[Condition]
    left_out: list[LeftOut]
    joint: int
    """How many conditions were adjusted together, since their levels could not be held in turn."""


def estimate_noise(mosaic: Mosaic, xy: Floats, conditions: Sequence[Condition]) -> list[float]:
    """Each sheet's digitizing error in its millimetres, from the misclosures of its conditions."""
    equations = Equations([condition for condition in conditions if not condition.found], xy)
    misclosures, sheets = np.empty(0), np.empty(0, np.intp)
    if len(equations.owner):
        variance = equations.jacobian(xy).power(2) @ np.repeat(mosaic.metres_per_mm**2, 2)
        misclosures = np.abs(equations.misclosures(xy)) / np.sqrt(np.maximum(variance, 1e-12))
        sheets = mosaic.sheet_of[equations.first_nodes()]
    estimates = []
    for index, sheet in enumerate(mosaic.sheets):
        own, noise = misclosures[sheets == index], USUAL_NOISE_MM
        for _ in range(5):
            sound = own[own < 3.5 * noise]
            squares = np.sum(sound**2) + _PRIOR_EQUATIONS * USUAL_NOISE_MM**2
            noise = max(float(np.sqrt(squares / (len(sound) + _PRIOR_EQUATIONS))), _LEAST_MM)
        estimates.append(sheet.entry.sigma_mm or noise)
    return estimates


def point_accuracy(
    mosaic: Mosaic, merged: Indices, shares: Floats, noise_mm: Sequence[float]
) -> Accuracy:
    """``shares`` are the weights with which the copies of each tie were merged."""
    noise = np.array(noise_mm)[mosaic.sheet_of] * mosaic.metres_per_mm
    distortion = np.sqrt(np.maximum(mosaic.sigma**2 - noise**2, (noise / 2) ** 2))
    noise[mosaic.fixed] = distortion[mosaic.fixed] = 0

    def of_points(sigma: Floats) -> Floats:
        return np.sqrt(np.bincount(merged, (shares * sigma) ** 2, len(mosaic)))

    return Accuracy(of_points(noise), of_points(distortion), _REACH_MM * mosaic.metres_per_mm)


def point_levels(mosaic: Mosaic, merged: Indices) -> Indices:
    levels = np.concatenate([sheet.node_levels() for sheet in mosaic.sheets])
    np.minimum.at(levels, merged, levels)
    return levels


def assign_levels(
    conditions: Sequence[Condition], levels: Indices, merged: Indices
) -> list[Condition]:
    """Unless it states one, a condition has the last level that any of its points belongs to."""
    of_point = np.where(np.bincount(merged, minlength=len(merged)) > 1, EDGES, levels).tolist()
    return [
        c if c.level is not None else replace(c, level=max(of_point[node] for node in c.nodes))
        for c in conditions
    ]


def restore(
    xy: Floats,
    conditions: Sequence[Condition],
    accuracy: Accuracy,
    levels: Indices,
    progress: Progress = no_progress,
) -> Restored:
    """Snoop all conditions together, then adjust level by level with the earlier ones held.

    A point that is held still has its error, so a test within a level would blame true conditions.
    And holding it can make true conditions impossible, as when two sheet edges are straightened
    apart and a chain of right angles joins them. What is linked to those is adjusted in one piece.
    """
    together, left_out = adjust_conditions(xy, conditions, accuracy, progress=progress)
    accepted = [c for index, c in enumerate(conditions) if index not in left_out]
    in_turn, noise = xy, accuracy.noise.copy()
    impossible: list[Condition] = []
    present = sorted({condition.level or EDGES for condition in accepted})
    for level in present:
        if level >= BUILDINGS:
            noise[levels == PARCELS] = 0
        group = [condition for condition in accepted if condition.level == level]
        nodes = np.concatenate([condition.nodes for condition in group])
        if len(present) == 1 and np.array_equal(noise[nodes], accuracy.noise[nodes]):
            in_turn = together
            break
        held = replace(accuracy, noise=noise)
        in_turn, failed = adjust_conditions(in_turn, group, held, snoop=False, progress=progress)
        impossible += [failure.condition for failure in failed.values()]
        noise[nodes] = 0
    joint = 0
    if impossible:
        group_of = _linked(accepted, accuracy.noise > 0)
        groups = group_of[[node for condition in impossible for node in condition.nodes]]
        released = np.isin(group_of, groups) & (accuracy.noise > 0)
        in_turn = np.where(released[:, None], together, in_turn)
        joint = sum(any(released[node] for node in c.nodes) for c in accepted)
    return Restored(in_turn, accepted, list(left_out.values()), joint)


def _linked(conditions: Sequence[Condition], free: np.ndarray) -> Indices:
    """A number for each point, the same for those that conditions join through free points."""
    nodes = np.concatenate([condition.nodes for condition in conditions])
    owners = np.repeat(np.arange(len(conditions)), [len(c.nodes) for c in conditions])
    keep = free[nodes]
    size = len(free) + len(conditions)
    links = sparse.coo_array(
        (np.ones(keep.sum()), (nodes[keep], len(free) + owners[keep])), shape=(size, size)
    )
    return connected_components(links, directed=False)[1][: len(free)]
