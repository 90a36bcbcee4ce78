"""A synthetic town as it truly lies: blocks of parcels, their buildings, and their geometry."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

BLOCK = 110 + 80j
"""From one street crossing to the next, in metres. Positions are complex: east + i·north."""

_STREET = 14 + 14j


@dataclass
class Plan:
    points: list[complex] = field(default_factory=list)
    parcels: list[list[int]] = field(default_factory=list)
    buildings: dict[int, list[int]] = field(default_factory=dict)
    """By the index of their parcel."""
    conditions: list[tuple[str, Sequence[int], float | None]] = field(default_factory=list)
    skew_corners: list[list[int]] = field(default_factory=list)
    """Corners that are far from square."""

    def add(self, positions: np.ndarray) -> list[int]:
        first = len(self.points)
        self.points += positions.tolist()
        return list(range(first, len(self.points)))


def plan_town(columns: int, rows: int, random: np.random.Generator) -> Plan:
    plan = Plan()
    for column, row in np.ndindex(columns, rows):
        corner = complex(column * BLOCK.real, row * BLOCK.imag) + _STREET / 2
        widths = random.uniform(0.8, 1.2, random.integers(4, 7))
        cuts = np.concatenate([[0], np.cumsum(widths)]) / widths.sum()
        shape = _crescent if random.random() < 0.12 else _straight_block
        front, middle, back = shape(plan, corner, cuts, random)
        for i in range(len(widths)):
            if random.random() < 0.2:
                frontage = abs(plan.points[front[i + 1]] - plan.points[front[i]])
                plan.conditions.append(("distance", front[i : i + 2], frontage))
            _parcel(plan, [front[i], front[i + 1], middle[i + 1], middle[i]], random)
            _parcel(plan, [back[i + 1], back[i], middle[i], middle[i + 1]], random)
            if random.random() < 0.7:
                plan.conditions.append(("straight", [front[i], middle[i], back[i]], None))
    return plan


def _straight_block(
    plan: Plan, corner: complex, cuts: np.ndarray, random: np.random.Generator
) -> list[list[int]]:
    size = BLOCK - _STREET
    lean = 0.0 if random.random() < 0.6 else random.choice([-1, 1]) * random.uniform(0.08, 0.14)
    depths = np.array([0, random.uniform(0.45, 0.55), 1]) * size.imag
    lines = [
        plan.add(corner + cuts * size.real + lean * (depth - size.imag / 2) + 1j * depth)
        for depth in depths
    ]
    front, middle, back = lines
    plan.conditions += [("straight", line, None) for line in lines]
    plan.conditions.append(("parallel", [front[0], front[-1], back[0], back[-1]], None))
    if lean:
        plan.skew_corners.append([front[1], front[0], middle[0]])
    else:
        for i in range(len(cuts) - 1):
            plan.conditions.append(("right_angle", [front[i + 1], front[i], middle[i]], None))
    return lines


def _crescent(
    plan: Plan, corner: complex, cuts: np.ndarray, random: np.random.Generator
) -> list[list[int]]:
    size, radius, depth = BLOCK - _STREET, random.uniform(130, 180), 29.0
    centre = corner + size.real / 2 + 1j * (size.imag - 2 * depth - radius)
    sweep = 2 * np.arcsin(size.real / 2 / (radius + 2 * depth))
    rays = 1j * np.exp(1j * sweep * (0.5 - cuts))
    front, middle, back = lines = [plan.add(centre + (radius + k * depth) * rays) for k in range(3)]
    plan.conditions += [("parallel_arcs", front + back, 2 * depth), ("arc", middle, None)]
    return lines


def _parcel(plan: Plan, corners: list[int], random: np.random.Generator) -> None:
    """``corners`` run anticlockwise, from the left end of the street side."""
    plan.parcels.append(corners)
    if random.random() > 0.75:
        return
    left, right, far_right, far_left = (plan.points[corner] for corner in corners)
    along = (right - left) / abs(right - left)
    inward = (far_left + far_right - left - right) / 2
    width, depth = random.uniform(0.4, 0.55) * abs(right - left), random.uniform(8, 13)
    middle = (left + right) / 2 + inward * random.uniform(0.38, 0.55)
    on_building_line = random.random() < 0.5
    turn = 1 if on_building_line else np.exp(1j * random.uniform(-0.08, 0.08))
    box = np.array([-1, 1, 1, -1]) * width / 2 + 1j * np.array([-1, -1, 1, 1]) * depth / 2
    walls = plan.buildings[len(plan.parcels) - 1] = plan.add(middle + box * along * turn)
    if random.random() < 0.85:  # the fourth right angle follows from the other three
        for i in range(4):
            plan.conditions.append(("right_angle", [walls[i - 2], walls[i - 1], walls[i]], None))
    if on_building_line:
        plan.conditions.append(("parallel", corners[:2] + walls[:2], None))
        if random.random() < 0.3:
            setback = ((plan.points[walls[0]] - left) / along).imag
            plan.conditions.append(("offset", [walls[0], *corners[:2]], setback))
