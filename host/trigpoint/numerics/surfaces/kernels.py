"""Functions of distance. Each takes q, the squared distance in units of its own length."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.polynomial.chebyshev import chebpts1
from scipy.special import k0, k1

from trigpoint.numerics.arrays import Floats

Kernel = Callable[[Floats], Floats]

_TINY = 1e-200  # keeps log and division finite at a distance of zero


class Family(NamedTuple):
    """A correlation function, and its derivative by q."""

    title: str
    value: Kernel
    derivative: Kernel


def _of_distance(function: Kernel) -> Kernel:
    return lambda q: function(np.sqrt(q + _TINY))


def _tabulated(function: Kernel) -> Kernel:
    """Cubics in log q stand in for a Bessel function, to 1e-12 and at a third of its cost."""
    low, high, pieces = -60, 8, 128  # pieces to a unit of log q
    nodes = (chebpts1(4) + 1) / 2
    at_nodes = function(
        np.exp(low + (np.arange((high - low) * pieces + 1) + nodes[:, None]) / pieces)
    )
    cubics = np.linalg.solve(np.vander(nodes), at_nodes)

    def look_up(q: Floats) -> Floats:
        place = (np.log(np.clip(q, np.exp(low), np.exp(high))) - low) * pieces
        piece = place.astype(np.intp)
        place -= piece
        value = cubics[0].take(piece)
        for coefficients in cubics[1:]:
            value *= place
            value += coefficients.take(piece)
        return value

    return look_up


FAMILIES = {
    "exponential": Family(
        "exponential",
        _of_distance(lambda r: np.exp(-r)),
        _of_distance(lambda r: np.exp(-r) / (-2 * r)),
    ),
    "whittle": Family(
        "Whittle",
        _tabulated(_of_distance(lambda r: r * k1(r))),
        _tabulated(_of_distance(lambda r: -0.5 * k0(r))),
    ),
    "matern32": Family(
        "Matérn 3/2",
        _of_distance(lambda r: (1 + r) * np.exp(-r)),
        _of_distance(lambda r: -0.5 * np.exp(-r)),
    ),
    "matern52": Family(
        "Matérn 5/2",
        _of_distance(lambda r: (1 + r + r * r / 3) * np.exp(-r)),
        _of_distance(lambda r: (1 + r) * np.exp(-r) / -6),
    ),
    "hirvonen": Family("Hirvonen", lambda q: 1 / (1 + q), lambda q: -1 / (1 + q) ** 2),
    "gaussian": Family("Gaussian", lambda q: np.exp(-q), lambda q: -np.exp(-q)),
}

# Çakır's thesis prints the multilog as log d², which has no value at a benchmark.
# Here it is log(d² + δ²).
RADIAL: dict[str, Kernel] = {
    "multiquadric": lambda q: np.sqrt(1 + q),
    "cone": np.sqrt,  # the multiquadric with δ = 0
    "inverse-multiquadric": lambda q: 1 / np.sqrt(1 + q),
    "thin-plate": lambda q: 0.5 * q * np.log(q + _TINY),
    "multilog": np.log1p,
    "gaussian": FAMILIES["gaussian"].value,
    "cubic": lambda q: q * np.sqrt(q),
    "quintic": lambda q: q * q * np.sqrt(q),
    "natural-cubic": lambda q: (1 + q) * np.sqrt(1 + q),
}

KERNELS = {name: family.value for name, family in FAMILIES.items()} | RADIAL
