"""Ways in which a synthetic sheet of paper is distorted.

Each takes positions as complex numbers, with the sheet's longer side from −1 to 1, and gives a
displacement of any size.
"""

from collections.abc import Callable

import numpy as np

Warp = Callable[[np.ndarray, np.random.Generator], np.ndarray]


def _any_vector(random: np.random.Generator) -> complex:
    return complex(*random.normal(size=2))


def _any_direction(random: np.random.Generator) -> complex:
    return complex(np.exp(2j * np.pi * random.random()))


def waves(z: np.ndarray, random: np.random.Generator) -> np.ndarray:
    return sum(
        _any_vector(random)
        * np.sin(
            random.uniform(1.5, 3.5) * (z * _any_direction(random)).real + random.uniform(0, 7)
        )
        for _ in range(6)
    ) + np.zeros_like(z)


def cubic(z: np.ndarray, random: np.random.Generator) -> np.ndarray:
    powers = [(i, degree - i) for degree in (2, 3) for i in range(degree + 1)]
    return np.sum([_any_vector(random) * z.real**i * z.imag**j for i, j in powers], axis=0)


def rollers(z: np.ndarray, random: np.random.Generator) -> np.ndarray:
    """An uneven feed along each axis, as in a copier."""
    x, y = (np.sin(random.uniform(2.5, 4) * u + random.uniform(0, 7)) for u in (z.real, z.imag))
    return x + 1j * y


def damp(z: np.ndarray, random: np.random.Generator) -> np.ndarray:
    """Patches that have swollen or shrunk."""
    shift = np.zeros_like(z)
    for _ in range(3):
        away = (z - complex(*random.uniform(-0.7, 0.7, 2))) / random.uniform(0.45, 0.7)
        shift += random.choice([-1, 1]) * away * np.exp(-0.5 * np.abs(away) ** 2)
    return shift


def fold(z: np.ndarray, random: np.random.Generator) -> np.ndarray:
    """A slanting crease that has taken up some paper."""
    across = _any_direction(random)
    return -across * np.tanh(((z / across).real - random.uniform(-0.3, 0.3)) / 0.25)


def twist(z: np.ndarray, random: np.random.Generator) -> np.ndarray:
    """A sheet mounted with its middle turned against its margins."""
    away = z - complex(*random.uniform(-0.4, 0.4, 2))
    return 1j * away / (1 + np.abs(away / 0.7) ** 2)


def corner(z: np.ndarray, random: np.random.Generator) -> np.ndarray:
    """Corners stretched by handling."""
    tips = (1 + 0.75j, -1 + 0.75j, -1 - 0.75j, 1 - 0.75j)
    return np.sum([_any_vector(random) * np.exp(-np.abs(z - tip) / 0.6) for tip in tips], axis=0)


def lens(z: np.ndarray, random: np.random.Generator) -> np.ndarray:
    """A sheet that was photographed, off-centre and at a slant."""
    away = z - complex(*random.uniform(-0.3, 0.3, 2))
    slant = 1 + 0.3 * (z * _any_direction(random)).real
    return random.choice([-1, 1]) * away / np.sqrt(1 + np.abs(away) ** 2) / slant


DISTORTIONS: dict[str, Warp] = {
    warp.__name__: warp for warp in (waves, cubic, rollers, corner, damp, fold, twist, lens)
}


def digitize(
    true_mm: np.ndarray,
    kind: str,
    distortion_mm: float,
    noise_mm: float,
    random: np.random.Generator,
) -> np.ndarray:
    """Where a digitizer reads points that were drawn at ``true_mm``.

    ``distortion_mm`` is the RMS displacement that the best affine fit would leave.
    """
    low = complex(true_mm.real.min(), true_mm.imag.min())
    size = complex(np.ptp(true_mm.real), np.ptp(true_mm.imag))
    z = true_mm - low - size / 2
    warp = DISTORTIONS[kind](2 * z / max(size.real, size.imag), random)
    affine = np.column_stack([np.ones(len(z)), z.real, z.imag])
    warp -= affine @ np.linalg.lstsq(affine, warp)[0]
    z = z + warp * distortion_mm / np.sqrt(np.mean(np.abs(warp) ** 2))
    z = z.real * random.uniform(0.996, 1) + 1j * z.imag * random.uniform(0.996, 1)
    z = z * np.exp(1j * random.uniform(-0.05, 0.05)) + size / 2 + 50 + 50j
    return z + noise_mm * (random.normal(size=len(z)) + 1j * random.normal(size=len(z)))
