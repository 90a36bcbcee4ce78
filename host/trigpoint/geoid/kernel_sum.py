"""A weighted sum of one kernel about many centres, and a fast way to evaluate it."""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np
from numpy.polynomial.chebyshev import chebpts1, chebvander
from scipy.spatial.distance import cdist

from trigpoint.geoid.estimator import Rows, Surface
from trigpoint.geoid.kernels import KERNELS
from trigpoint.geoid.stored import Array

_BLOCK = 30_000  # matrix elements at a time: the temporaries stay in cache
_ORDER = 12
_NODES = chebpts1(_ORDER)
_LATTICE = np.stack(np.meshgrid(_NODES, _NODES, indexing="ij"), axis=-1).reshape(-1, 2)
_TO_SERIES = np.linalg.inv(chebvander(_NODES, _ORDER - 1))
_TO_HALF = {side: chebvander((_NODES + side) / 2, _ORDER - 1) for side in (-1, 1)}
_AGREEMENT = 1e-6  # metres, between the fast sum and the plain one


def kernel_matrix(kernel: str, a: Array, b: Array, lengths: Array | None = None) -> Array:
    """The kernel between each point of a and each of b, built with little working memory."""
    matrix = np.empty((len(a), len(b)))
    step = max(1, _BLOCK // len(b))
    for start in range(0, len(a), step):
        q = cdist(a[start : start + step], b, "sqeuclidean")
        matrix[start : start + step] = KERNELS[kernel](q if lengths is None else q / lengths**2)
    return matrix


@dataclass(frozen=True)
class KernelSum(Surface):
    """Σ wⱼ·kernel(|(xy − cⱼ)·metric|² / lengthⱼ²); the lengths are 1 unless given."""

    KIND = "kernel-sum"
    LAYOUT: ClassVar = {
        "kernel": KERNELS,
        "metric": "2,2",
        "centres": "n,2",
        "weights": "n",
        "lengths": "+n",
    }

    kernel: str
    metric: Array
    centres: Array
    weights: Array
    lengths: Array | None = None

    def predict(self, xy: Array) -> Array:
        points, everyone = xy @ self.metric, np.arange(len(self.weights))
        if len(points) < 5000 or len(everyone) < 64:
            return self._plain(points, everyone)
        total = np.empty(len(points))
        low, high = points.min(axis=0), points.max(axis=0)
        half = max(float((high - low).max()) / 2, 1e-9)
        series = np.zeros((_ORDER, _ORDER))
        self._descend(
            points, np.arange(len(points)), (low + high) / 2, half, everyone, series, total
        )
        probe = np.linspace(0, len(points) - 1, 200).astype(int)
        if np.abs(total[probe] - self._plain(points[probe], everyone)).max() > _AGREEMENT:
            return self._plain(points, everyone)  # huge weights that all but cancel
        return total

    def _plain(self, points: Array, near: Rows) -> Array:
        total = np.zeros(len(points))
        if len(near):
            centres, weights = self.centres[near] @ self.metric, self.weights[near]
            lengths = None if self.lengths is None else self.lengths[near]
            step = max(1, _BLOCK // len(near))
            for start in range(0, len(points), step):
                rows = slice(start, start + step)
                total[rows] = kernel_matrix(self.kernel, points[rows], centres, lengths) @ weights
        return total

    def _descend(
        self,
        points: Array,
        rows: Rows,
        middle: Array,
        half: float,
        near: Rows,
        series: Array,
        total: Array,
    ) -> None:
        """Fill in ``total[rows]`` for the points in one square of a quadtree.

        Over a square, the centres more than a side away add up to a smooth function. It is
        carried down the tree as a Chebyshev series, so that each point meets only its near centres.
        """
        if len(rows) > 2 * len(_LATTICE):
            far = np.abs(self.centres[near] @ self.metric - middle).max(axis=1) > 3 * half
            values = self._plain(middle + half * _LATTICE, near[far]).reshape(_ORDER, _ORDER)
            series, near = series + _TO_SERIES @ values @ _TO_SERIES.T, near[~far]
        if len(rows) < 6 * len(_LATTICE) or len(near) < 24 or half < 1e-9:
            u, v = (chebvander(axis, _ORDER - 1) for axis in ((points - middle) / half).T)
            total[rows] = np.einsum("ij,ij->i", u @ series, v) + self._plain(points, near)
            return
        east, north = (points >= middle).T
        for i in (-1, 1):
            for j in (-1, 1):
                inside = (east == (i > 0)) & (north == (j > 0))
                if inside.any():
                    part = _TO_SERIES @ _TO_HALF[i] @ series @ (_TO_SERIES @ _TO_HALF[j]).T
                    centre = middle + np.array([i, j]) * half / 2
                    self._descend(points[inside], rows[inside], centre, half / 2, near, part, total)
