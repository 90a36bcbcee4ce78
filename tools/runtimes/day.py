"""A short day with 16 control points, by the buttons, on any board that has a link."""

import tempfile
from collections.abc import Callable, Iterator
from functools import cache
from pathlib import Path

from tools.crew import CONTROL, PEG
from trigpoint.controller.link import Link, Refused, pull, push
from trigpoint.controller.settings import push_settings
from trigpoint.demos.road_plan import NAME, SURFACE, Road
from trigpoint.demos.site import Mark
from trigpoint.site.design.compiler import compile_design
from trigpoint.site.design.readers import read_source

CONTROLS_BEFORE = 15  # in the journal that the day starts from
_PATIENCE_SECONDS = 20
_REVIEW = "back up up ok up up up up ok"  # to the menu of the first point
# A screen's name, a text on it, and the buttons that lead there from the live screen.
_SCREENS = (
    ("stake out, the list with a design", "listed", "back down ok"),
    ("check, the list", "listed", "back down down ok"),
    ("calibrate, the control points", "Misfit", "back up up up ok down down ok"),
    ("store, the codes", "Type one", "ok up ok"),
    ("store, logging a walk", "Log ", "ok up ok up ok"),
    ("review, changing a point", "Delete", f"{_REVIEW} ok"),
    ("review, an offset", "Bearing from", f"{_REVIEW} down ok ok"),
    ("review, checking on a point", "Check on", f"{_REVIEW} up up ok ok"),
    ("review, staking a point", "To 1", f"{_REVIEW} up up ok down ok"),
    ("jobs", "Job", "back up ok up ok"),
    ("details", "", "down"),
)


@cache
def _road_past_the_peg() -> bytes:
    road = Road(complex(*PEG.local) - complex(Road().place(1110)))
    with tempfile.TemporaryDirectory() as scratch:
        road.write(Path(scratch, "road.xml"))
        return compile_design([read_source(Path(scratch, "road.xml"))], "road").data


class Day:
    """``stand`` has the receiver send one epoch from a mark, and ``clock`` is the board's.

    ``fit_seconds`` is the time from the press to the calibration's result, by the link.
    ``refused_screens`` counts the replies for whose picture the heap had no room.
    """

    def __init__(
        self, link: Link, stand: Callable[[Mark], object], clock: Callable[[], float]
    ) -> None:
        self._link, self._stand, self._clock = link, stand, clock
        self.fit_seconds = 0.0
        self.refused_screens = 0

    def _screen(self, command: str, **arguments: object) -> list[str]:
        """The screen's rows, or none if the heap has no room just now for the reply's picture."""
        try:
            return list(self._link.request(command, **arguments)["text"])
        except Refused as refusal:
            if "MemoryError" not in str(refusal):
                raise
            self.refused_screens += 1
            return []

    def expect(self, text: str, keys: str = "") -> None:
        """Press these buttons, and wait until the screen has this text."""
        deadline = self._clock() + _PATIENCE_SECONDS
        rows: list[str] = []
        for key in keys.split():
            rows = self._screen("press", button=key.lower(), long=key.isupper())
        while text not in " ".join(rows):
            if "REFUSED" in "".join(rows) or self._clock() > deadline:
                raise AssertionError(f"{text!r} did not come; the screen reads {rows}")
            self._link.events()  # waits a moment
            rows = self._screen("screen")

    def _measure(self, mark: Mark, key: str, result: str, name: str) -> Iterator[str]:
        self.expect("Measuring", key)
        self._stand(mark)
        yield f"{name}, measuring"
        self._stand(mark)
        self.expect(result)
        yield f"{name}, result"

    def work(self) -> Iterator[str]:
        """Gives the name of each screen while it shows. Those of open modes have no comma."""
        link, control = self._link, CONTROL["K1"]
        push_settings(link, {"stale_after_ms": 10_000, "pole_height_dmm": 0, "epochs": 2})
        for _ in range(3):
            self._stand(control)
        self.expect("Measure K1", "back up up up ok ok ok")
        yield from self._measure(control, "ok", "Measured K1", "control")
        self.expect("", "ok down")
        started = self._clock()
        self.expect("Position rejected", "ok")
        self.fit_seconds = self._clock() - started
        yield "calibrate"
        self.expect("Pole", "BACK")
        self._stand(control)
        yield "live"
        self.expect("Check on K1", "back down down ok ok")
        yield "check"
        yield from self._measure(control, "ok", "Check passed", "check")
        self.expect("Measure and store", "BACK ok")
        yield "store"
        yield from self._measure(control, "ok", "Stored 1", "store")
        self._stand(PEG)
        self.expect("listed", "BACK back down ok")
        yield "stake out, the list"
        self.expect("To P1", "ok")
        self._stand(PEG)
        yield "stake out"
        yield from self._measure(PEG, "OK", "Staked P1", "stake out")
        for mode, keys in (("review", "back up up ok"), ("settings", "back up ok")):
            self.expect("", f"BACK {keys}")
            yield mode
        self.expect("Pole", "BACK")
        assert pull(link, "journal").count(b'"type":"point"') == 2

    def work_on(self) -> Iterator[str]:
        """After ``work``: a road's line, peg and surface, and the screens that menus lead to."""
        push(self._link, "design", _road_past_the_peg())
        for name, order in (
            ("line", {"target": NAME}),
            ("peg on a line", {"target": NAME, "station_dmm": 11_100_000}),
            ("surface", {"target": SURFACE}),
        ):
            self._stand(PEG)
            self._link.request("stake", **order)
            self.expect("To ", "back down ok")
            yield f"stake a {name}"
            yield from self._measure(PEG, "OK", "Staked ", f"stake a {name}")
            self.expect("Pole", "BACK")
        for name, text, keys in _SCREENS:
            self._stand(PEG)
            self.expect(text, keys)
            yield name
            self.expect("Pole", "BACK")
