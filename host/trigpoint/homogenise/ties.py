"""Which nodes of different sheets are one point: by id, tested for blunders, or by nearness."""

from collections import defaultdict
from dataclasses import dataclass
from itertools import combinations

import numpy as np
import shapely
from scipy.spatial import KDTree

from trigpoint.homogenise.collocation import USUAL_NOISE_MM
from trigpoint.homogenise.mosaic import Mosaic
from trigpoint.numerics.arrays import Floats, Indices, Mask, lengths
from trigpoint.numerics.groups import groups_of
from trigpoint_core.fit.statistics import chi_square_critical

SEARCH_MM = 0.6
"""Nodes closer than this on both sheets together may be one point."""

_ALPHA = 1e-6  # a true tie that is refused leaves a hole in the map, so the test is lenient
_UNSEEN_MM = 1.0  # the most distortion at an edge that the sheets' control may have missed
_LIMIT = float(np.sqrt(chi_square_critical(_ALPHA, 2)))
_MUCH_NEARER = 3.0
_NEIGHBOURS = 6
_FURTHEST_TREND = 2.5  # times the distance between the two ties that give it
_FEWEST_TO_COMPARE = 5
SAME_CONTROL = 0.001  # metres, within which the control points of two sheets are one
_MOST_SHEETS_AT_A_POINT = 12


@dataclass(frozen=True)
class Ties:
    pairs: Indices
    """Two nodes of different sheets in each row."""
    blunders: Indices
    """Pairs that share an id, but lie too far apart to be one point."""

    def merged(self, count: int) -> Indices:
        """For every node, the first node of the point that it belongs to."""
        labels = groups_of(count, self.pairs)
        return np.unique(labels, return_index=True)[1][labels]

    def with_pairs(self, pairs: Indices, count: int) -> "Ties":
        """With more pairs, and without the blunders that are one point through other ties."""
        ties = Ties(np.concatenate([self.pairs, pairs]), self.blunders)
        first, second = ties.merged(count)[self.blunders].T
        return Ties(ties.pairs, self.blunders[first != second])


def gaps(pairs: Indices, xy: Floats) -> Floats:
    return lengths(xy[pairs[:, 0]] - xy[pairs[:, 1]])


def explained_gaps(mosaic: Mosaic, pairs: Indices) -> Floats:
    """The widest gap that the errors of its two sheets allow each pair."""
    return _LIMIT * lengths(mosaic.sigma[pairs])


def find_ties(mosaic: Mosaic, xy: Floats, tolerance: float | None) -> Ties:
    copies = defaultdict(list)
    for sheet, _, nodes in mosaic:
        for name, node in sheet.ties.items():
            copies[name].append(nodes.start + node)
    by_sheets = defaultdict(list)
    for shared in copies.values():
        for a, b in _pairs_of(shared, xy):
            if mosaic.drawn[a] or mosaic.drawn[b]:
                by_sheets[mosaic.sheet_of[a], mosaic.sheet_of[b]].append((a, b))
    pairs, blunders = [np.empty((0, 2), np.intp)], [np.empty((0, 2), np.intp)]
    for listed in by_sheets.values():
        edge = np.unique(listed, axis=0)
        if tolerance is None:
            sound = _test(mosaic, edge, xy)
            sound[sound] = ~_misnumbered(mosaic, edge[sound], xy)
        else:
            sound = gaps(edge, xy) <= tolerance
        sound &= ~(mosaic.fixed[edge].all(axis=1) & (gaps(edge, xy) > SAME_CONTROL))
        pairs.append(edge[sound])
        # Control is often numbered afresh on each sheet: that it clashes with an id means nothing.
        blunders.append(edge[~sound & mosaic.drawn[edge].all(axis=1)])
    return Ties(pairs[0], np.concatenate(blunders)).with_pairs(np.concatenate(pairs), len(mosaic))


def _pairs_of(copies: list[int], xy: Floats) -> list[tuple[int, int]]:
    """Every two copies of an id; where each sheet of many reuses the id, only near ones."""
    if len(copies) <= _MOST_SHEETS_AT_A_POINT:
        return list(combinations(copies, 2))
    nearest = KDTree(xy[copies]).query(xy[copies], k=4)[1]
    found = {
        (min(i, j), max(i, j)) for i, row in enumerate(nearest.tolist()) for j in row if i != j
    }
    return [(copies[i], copies[j]) for i, j in found]


def _test(mosaic: Mosaic, edge: Indices, xy: Floats) -> Mask:
    """A gap is sound if the sheets' errors allow it, or its neighbours on the edge share it."""
    vectors = xy[edge[:, 0]] - xy[edge[:, 1]]
    millimetre = float(np.hypot(*mosaic.metres_per_mm[edge[0]]))
    sigma = float(np.hypot(*mosaic.sigma[edge[0]]))
    possible = lengths(vectors) < _UNSEEN_MM * millimetre + _LIMIT * sigma
    if possible.sum() < _FEWEST_TO_COMPARE:
        return lengths(vectors) < _LIMIT * sigma
    where, vectors = xy[edge[possible, 0]], vectors[possible]
    nearest = KDTree(where).query(where, k=min(_NEIGHBOURS + 1, len(where)))[1][:, 1:]
    usual = np.median(vectors[nearest], axis=1)
    odd = lengths(vectors - usual)
    scatter = max(float(np.median(odd)) / np.sqrt(2 * np.log(2)), USUAL_NOISE_MM * millimetre)
    scatter *= 1 + 3 / len(odd)  # few ties tell it poorly
    allowed = _LIMIT * scatter + lengths(usual)  # where the gaps are wide, they change fast too
    sound = np.minimum(odd, lengths(vectors)) < allowed
    possible[possible] = sound | _continue_trend(where, vectors, sound, _LIMIT * scatter)
    return possible


def _continue_trend(where: Floats, vectors: Floats, sound: Mask, allowed: float) -> Mask:
    """The gaps that lie on the line through those of the two nearest sound ties.

    Towards a stretched corner the gaps grow from tie to tie, and the last has no neighbour beyond
    it to share its gap.
    """
    if sound.sum() < 2:
        return sound
    at, gap = where @ (1, 1j), vectors @ (1, 1j)
    near, far = np.flatnonzero(sound)[KDTree(where[sound]).query(where, k=2)[1].T]
    with np.errstate(divide="ignore", invalid="ignore"):
        beyond = ((at - at[near]) / (at[near] - at[far])).real.clip(max=_FURTHEST_TREND)
    odd = np.abs(gap - gap[near] - beyond * (gap[near] - gap[far]))
    return odd < np.minimum(allowed, np.abs(gap) / _MUCH_NEARER)


def _misnumbered(mosaic: Mosaic, edge: Indices, xy: Floats) -> Mask:
    """Find ties whose ids are out of step along an edge. They share one gap, like a distortion.

    They show in that the copies have other nodes of the neighbouring sheet much nearer.
    """
    gap = gaps(edge, xy)
    wide = gap > explained_gaps(mosaic, edge) / 2
    if wide.sum() < 2:
        return np.zeros(len(edge), dtype=bool)
    rivalled = np.zeros(len(edge), dtype=bool)
    for here, there in (edge.T, edge.T[::-1]):
        others = np.unique(there)
        rivalled |= KDTree(xy[others]).query(xy[here])[0] * _MUCH_NEARER < gap
    return wide & (2 * (wide & rivalled).sum() > wide.sum())


def propose_ties(mosaic: Mosaic, xy: Floats, merged: Indices) -> Indices:
    """Untied nodes of two sheets that are near, and each other's nearest."""
    nodes = [np.flatnonzero(mosaic.drawn[span]) + span.start for _, _, span in mosaic]
    nodes = [some for some in nodes if len(some)]
    reach = SEARCH_MM * np.sqrt(2) * mosaic.metres_per_mm.max()
    boxes = [shapely.box(*(xy[n].min(axis=0) - reach), *(xy[n].max(axis=0) + reach)) for n in nodes]
    trees = [KDTree(xy[some]) for some in nodes]
    proposed = [np.empty((0, 2), np.intp)]
    for i, j in shapely.STRtree(boxes).query(np.array(boxes, dtype=object)).T:
        if i >= j:
            continue
        radius = SEARCH_MM * np.hypot(*mosaic.metres_per_mm[[nodes[i][0], nodes[j][0]]])
        distance, nearest = trees[j].query(xy[nodes[i]], distance_upper_bound=radius)
        near = np.flatnonzero(np.isfinite(distance))
        near = near[trees[i].query(xy[nodes[j][nearest[near]]])[1] == near]
        a, b = nodes[i][near], nodes[j][nearest[near]]
        untied = ~np.isin(merged[a], merged[nodes[j]]) & ~np.isin(merged[b], merged[nodes[i]])
        apart = mosaic.fixed[a] & mosaic.fixed[b] & (distance[near] > SAME_CONTROL)
        proposed.append(np.column_stack([a, b])[untied & ~apart])
    return np.concatenate(proposed)
