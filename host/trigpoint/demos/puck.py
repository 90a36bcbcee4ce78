"""A synthetic digitizing table: a sheet of paper on it, and a hand that works the puck."""

import cmath
import math
import random
from collections.abc import Iterable
from dataclasses import dataclass

from trigpoint_core.digitizing import menu
from trigpoint_core.digitizing.setup import default_action

XY = tuple[float, float]

LPI = 1000
_KEYS = {default_action(key, 0, 16, False): key for key in range(16)}
_TYPED = {default_action(key, 0, 16, True): key for key in range(16)}


def calcomp_packet(x: int, y: int, key: int | None) -> bytes:
    """Format 23, from a 16-button puck."""
    code = 0 if key is None else 16 + key
    high = (x >> 16) << 3 | y >> 14
    return bytes(
        (0x80 | code << 2 | x >> 14 & 3, x >> 7 & 127, x & 127, high, y >> 7 & 127, y & 127)
    )


@dataclass
class Paper:
    """The ground's ``corner`` lies at ``place``, in millimetres on the table."""

    corner: XY
    scale: int = 1000
    place: XY = (150.0, 120.0)
    turn_deg: float = 3.0
    shrink: XY = (0.9965, 0.9988)

    def on_table(self, ground: XY) -> XY:
        x, y = ((ground[i] - self.corner[i]) * 1000 / self.scale * self.shrink[i] for i in (0, 1))
        point = complex(*self.place) + complex(x, y) * cmath.rect(1, math.radians(self.turn_deg))
        return point.real, point.imag


class Hand:
    """Adds to ``packets`` what a streaming table sends as the default keys are pressed."""

    def __init__(self, paper: Paper, noise_mm: float = 0.05, seed: int = 1) -> None:
        self.paper = paper
        self.packets: list[tuple[int, int, int | None]] = []
        self.menu_corner = (820.0, 60.0)
        self._noise_mm = noise_mm
        self._random = random.Random(seed)
        self._at = (1000, 1000)

    def take_bytes(self) -> bytes:
        """All that was sent since the last call."""
        packets, self.packets = self.packets, []
        return b"".join(calcomp_packet(*packet) for packet in packets)

    def wander(self) -> None:
        """Move the puck about with no key down, from which a controller learns the format."""
        for step in range(40):
            self._move((100 + 2 * step, 100 + step), self._noise_mm)
            self.packets.append((*self._at, None))

    def press(self, *ground: XY, off_mm: XY = (0, 0)) -> None:
        for point in ground:
            x, y = self.paper.on_table(point)
            self.press_table((x + off_mm[0], y + off_mm[1]))

    def press_table(self, table_mm: XY) -> None:
        self._move(table_mm, self._noise_mm)
        self._push(_KEYS["take"])

    def drag(self, path: Iterable[XY]) -> None:
        """Hold the key down along a line on the ground."""
        for step, point in enumerate(path):
            self._move(self.paper.on_table(point), 0)
            self.packets += [(*self._at, None), (*self._at, 0)] * (step == 0) + [(*self._at, 0)]
        self.packets += [(*self._at, 0)] * 2 + [(*self._at, None)] * 2

    def key(self, *actions: str) -> None:
        for action in actions:
            self._push(_KEYS[action])

    def type(self, text: str) -> None:
        for action in [*(f"type:{character}" for character in text), "finish"]:
            self._push(_TYPED[action])

    def register_menu(self) -> None:
        x, y = self.menu_corner
        self.key("menu")
        self.press_table((x, y))
        self.press_table((x + menu.WIDTH, y + menu.HEIGHT))

    def pick(self, action: str, codes: Iterable[str] = ()) -> None:
        row, column = divmod(menu.actions(list(codes)).index(action), menu.COLUMNS)
        x = self.menu_corner[0] + (column + 0.5) * menu.CELL_WIDTH
        self.press_table((x, self.menu_corner[1] + menu.HEIGHT - (row + 0.5) * menu.CELL_HEIGHT))

    def glitch(self) -> None:
        """One packet that line noise has turned into a press somewhere else."""
        wild = (self._random.randrange(30_000), self._random.randrange(30_000), 0)
        self.packets += [wild, (*self._at, None), (*self._at, None)]

    def _move(self, table_mm: XY, noise_mm: float) -> None:
        x, y = (round(self._random.gauss(value, noise_mm) * LPI / 25.4) for value in table_mm)
        self._at = (x, y)

    def _push(self, key: int) -> None:
        for held in (None, *[key] * self._random.randint(4, 7), None, None):
            self.packets.append((*self._at, held))
