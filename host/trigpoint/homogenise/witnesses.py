"""Borderline control is settled by the neighbouring sheets, which saw the same tie points.

Keeping a point moves its sheet's ties. If the point is sound, that takes them towards the
neighbours' copies, and if it is a blunder, away from them. The errors along an edge are much
alike, so all its ties together count as one observation.
"""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from trigpoint.homogenise.registration import Registration, register
from trigpoint.homogenise.sheet import ProjectSheet
from trigpoint.homogenise.spreading import Spreading
from trigpoint.homogenise.ties import SAME_CONTROL
from trigpoint.numerics.arrays import Floats, lengths

_DECISIVE = 2.0  # the logarithm of a likelihood ratio: about 7 to 1
_SAME_POINT_MM = 5.0


def settle_borderline(
    sheets: list[ProjectSheet], registrations: list[Registration], how: Spreading
) -> list[Registration]:
    """The registrations, with a warning where a borderline point stays in unconfirmed."""
    settled = list(registrations)
    for index, (sheet, own) in enumerate(zip(sheets, registrations, strict=True)):
        row = own.verdict.borderline
        if row is None:
            continue
        rival = register(sheet, how, own.verdict.overturned())
        with_it, without = (own, rival) if own.kept[row] else (rival, own)
        others = [pair for pair in zip(sheets, settled, strict=True) if pair[0] is not sheet]
        support = sum(_testimony(sheet, row, with_it, without, others))
        if abs(support) > _DECISIVE:
            settled[index] = with_it if support > 0 else without
        elif own.kept[row]:
            warning = (
                f"sheet {sheet.name}: control point {sheet.control.ids[row]} is kept, but lies "
                f"{lengths(without.misfits[row]):.2f} m from where the others put it. That may be "
                "distortion or a blunder; check it, or add control near it"
            )
            settled[index] = replace(own, warnings=[*own.warnings, warning])
    return settled


def _testimony(
    sheet: ProjectSheet,
    row: int,
    with_it: Registration,
    without: Registration,
    others: list[tuple[ProjectSheet, Registration]],
) -> Iterator[float]:
    """From each neighbour, the log likelihood ratio in favour of the control point in ``row``."""
    for other, registration in others:
        names = sorted(sheet.ties.keys() & other.ties.keys())
        held = other.control.ground[registration.kept]
        # Skip a neighbour that uses this same control point, as it would share its error.
        if not names or lengths(held - sheet.control.ground[row]).min() < SAME_CONTROL:
            continue
        here, there = (s.xy[[s.ties[name] for name in names]] for s in (sheet, other))
        reach = _SAME_POINT_MM * np.hypot(sheet.scale, other.scale) / 1000
        near = lengths(without.fitted(here) - registration.fitted(there)) < reach
        if near.any():
            start = without.placed(here[near])
            sigma = np.hypot(without.sigma_mm * sheet.scale, registration.sigma_mm * other.scale)
            yield _log_ratio(
                with_it.placed(here[near]) - start,
                registration.placed(there[near]) - start,
                sigma / 1000,
            )


def _log_ratio(moves: Floats, gaps: Floats, sigma: float) -> float:
    """The log likelihood ratio of the gaps being ``moves`` to the gaps being zero.

    The ties that move furthest get the most weight.
    """
    weights = lengths(moves) ** 2 + 1e-12
    gains = (lengths(gaps) ** 2 - lengths(gaps - moves) ** 2) / (2 * sigma**2)
    return float(np.average(gains, weights=weights))
