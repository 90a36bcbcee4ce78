"""From packets to presses. No packet has a checksum, so in a stream none is believed alone.

What counts as a press depends on what the table ``sends``:

``point``    One packet for each press.
``stream``   Packets all the time. A press is two packets with the key that agree in position,
             and it lasts until two in a row lack the key, or the puck is at once at rest
             5 mm away: the packets between two presses were then lost.
``changes``  A packet when the puck moves or a key changes. A press may be one packet, if the one
             before or after it agrees in position, and the first packet without the key ends it.
``held``     Packets only while a key is down. As ``stream``, but a jump starts a new press.
``auto``     As ``stream``, and a packet that comes alone between two silences is a press too.
"""

from trigpoint_core.native import const
from trigpoint_core.puck import NO_KEY

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import TypeAlias

    Sample: TypeAlias = tuple[int, int, int]

SENDS = ("auto", "point", "stream", "changes", "held")
PRESS = const(0)
DRAG = const(1)
RELEASE = const(2)

_NOTHING = (-(1 << 28), -(1 << 28), NO_KEY)


def _median(a: int, b: int, c: int) -> int:
    return max(min(a, b), min(max(a, b), c))


class PressFilter:
    """Calls ``on_event(PRESS | DRAG | RELEASE, x, y, key)``.

    ``position`` is the last packet, or None while the puck is lifted. ``ignored`` counts packets
    that showed a key and became no press.
    """

    def __init__(
        self, sends: str, lpi: int, on_event: "Callable[[int, int, int, int], None]"
    ) -> None:
        self.packets = self.ignored = 0
        self.position: Sample | None = None
        self._sends = sends
        self._reach = max(2, lpi // 25)  # a millimetre
        self._on_event = on_event
        self._held: Sample | None = None  # the key that is down, and where it last was
        self._rest = _NOTHING  # where two packets with that key last agreed
        self._misses = 0  # packets in a row without that key
        self._burst = 0  # packets since the last silence, or 3 once they gave a press
        self._last = self._before = self._earlier = _NOTHING

    def packet(self, x: int, y: int, key: int, in_range: bool) -> None:
        self.packets += 1
        self.position = (x, y, key) if in_range else None
        sample = self.position or _NOTHING
        if self._sends == "point":
            if sample[2] != NO_KEY:
                self._on_event(PRESS, x, y, key)
                self._on_event(RELEASE, x, y, key)
            return
        self._burst = min(self._burst + 1, 3)
        if self._held:
            self._hold(sample, self._held)
        if not self._held:
            self._await_press(sample)
        self._earlier, self._before, self._last = self._before, self._last, sample

    def silence(self) -> None:
        """Nothing has come for a while: a streaming table's puck has been lifted."""
        if self._sends == "changes":
            return
        lone = self._last if self._burst == 1 else self._before
        if self._sends == "auto" and 0 < self._burst < 3 and lone[2] != NO_KEY:
            self._press(lone, 1)
        self._release()
        self.position = None
        self._burst = 0
        self._last = self._before = self._earlier = _NOTHING

    def _near(self, a: "Sample", b: "Sample", mm: int = 1) -> bool:
        reach = self._reach * mm
        return abs(a[0] - b[0]) <= reach and abs(a[1] - b[1]) <= reach

    def _await_press(self, sample: "Sample") -> None:
        last, before = self._last, self._before
        key = sample[2]
        self.ignored += key != NO_KEY
        if self._sends == "changes":
            if key != NO_KEY and self._near(sample, last):
                self._press(sample, 1 + (last[2] == key))
            elif last[2] != NO_KEY and self._near(sample, last) and not self._misses:
                self._press(last, 1)
                self._release()
            self._misses = 0
        elif key != NO_KEY:
            # A wild packet may stand between the two that agree.
            for first, approach in ((last, before), (before, self._earlier)):
                if first[2] == key and self._near(first, sample):
                    if self._near(approach, first):
                        x = _median(approach[0], first[0], sample[0])
                        first = (x, _median(approach[1], first[1], sample[1]), key)
                    self._press(first, 2)
                    return

    def _hold(self, sample: "Sample", held: "Sample") -> None:
        last, before, key = self._last, self._before, held[2]
        if sample[2] != key:
            self._misses += 1
            agrees = self._near(sample, last)
            if self._misses > 1 or (self._sends == "changes" and agrees):
                self._release()
            return
        interrupted, self._misses = self._misses, 0
        if interrupted:
            if not self._near(sample, before):
                self._release()
            return
        if self._sends == "held":
            jumped = not (self._near(sample, held) or self._near(last, held))
        elif self._near(sample, last):
            jumped = not (self._near(sample, held, 5) or self._near(sample, self._rest, 5))
            self._rest = sample
        else:
            jumped = False
        if jumped:
            self._release()
            self.ignored += 1
        elif before[2] == key and self._sends != "held":
            x, y = _median(before[0], last[0], sample[0]), _median(before[1], last[1], sample[1])
            moved = (x, y, key)
            # Two wild packets in three carry the median off, but not in a steady line.
            if self._near(moved, held, 5) or self._near(
                last, ((before[0] + sample[0]) // 2, (before[1] + sample[1]) // 2, key), 5
            ):
                self._held = moved
                self._on_event(DRAG, x, y, key)

    def _press(self, sample: "Sample", packets: int) -> None:
        self.ignored = max(0, self.ignored - packets)
        self._held = self._rest = sample
        self._misses = 0
        self._burst = 3
        self._on_event(PRESS, *sample)

    def _release(self) -> None:
        if self._held:
            held, self._held = self._held, None
            self._on_event(RELEASE, *held)
