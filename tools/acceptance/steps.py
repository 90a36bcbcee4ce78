"""The steps that need nobody at the board. Each says what it found, or raises what is wrong."""

import math
import statistics
import tempfile
import time
from collections.abc import Callable, Sequence
from contextlib import closing
from pathlib import Path

import numpy as np
from pyproj import Transformer

from tools.acceptance.own_job import NAME
from trigpoint.board.doctor.receiver import DAMAGE
from trigpoint.controller.fixes import decode_fix
from trigpoint.controller.link import Link, pull, push
from trigpoint.controller.link.client import Message
from trigpoint.controller.link.ports import SerialPort
from trigpoint.controller.measure import measure, measurement_document
from trigpoint.errors import TrigpointError
from trigpoint.files.grids import Grid
from trigpoint.site.pack import compile_pack
from trigpoint_core.formats.frames import MAX_REQUEST, FrameReader
from trigpoint_core.survey import status
from trigpoint_core.units import DEGREE, METRE

_LIMIT_MM = 1.0
_REQUESTS = 50
_PATIENCE_SECONDS = 60
_GEOID_HEIGHT = 25.0
_HALF_SITE = 0.02  # degrees


class Untried(Exception):
    """The step cannot be tried here, which is no fault of the board."""


def wait_until(done: Callable[[], object], failure: str) -> None:
    deadline = time.monotonic() + _PATIENCE_SECONDS
    while not done():
        if time.monotonic() > deadline:
            raise TrigpointError(failure)
        time.sleep(0.1)


def round_trips(link: Link) -> str:
    """The cable carries requests whole."""
    damaged, times = link.request("status")["link"]["damaged"], []
    for _ in range(_REQUESTS):
        began = time.monotonic()
        link.request("hello")
        times.append(time.monotonic() - began)
    if lost := link.request("status")["link"]["damaged"] - damaged:
        raise TrigpointError(f"{lost} frames came damaged in {_REQUESTS} requests")
    return (
        f"{_REQUESTS} requests, none damaged; answers took "
        f"{statistics.median(times) * 1e3:.0f} ms, and {max(times) * 1e3:.0f} ms at worst"
    )


class TrialSite:
    """A pack around the receiver's position, in UTM and with a flat geoid, for the run's job."""

    def __init__(self, link: Link) -> None:
        self._link = link
        self._began = link.request("status")["rover"]
        fix = decode_fix(self._began["fix"])
        self._has_position = fix["lat"] is not None
        lat, lon = (fix["lat"] / DEGREE, fix["lon"] / DEGREE) if self._has_position else (45, 9)
        crs = f"EPSG:{(32601 if lat >= 0 else 32701) + int((lon + 180) // 6) % 60}"
        self._project = Transformer.from_crs(4326, crs, always_xy=True).transform
        grid = Grid(NAME, lat - 0.1, lon - 0.1, 0.05, 0.05, np.full((5, 5), _GEOID_HEIGHT))
        area = (lon - _HALF_SITE, lat - _HALF_SITE, lon + _HALF_SITE, lat + _HALF_SITE)
        with tempfile.TemporaryDirectory(prefix="trigpoint-") as scratch:
            compile_pack(grid, crs, area, geoid_sigma=0.02).save(Path(scratch, "trial.pack"))
            self._pack = Path(scratch, "trial.pack").read_bytes()

    def write_and_read(self) -> str:
        """Writing to the flash stops a board's processor, which is when sentences would be lost."""
        began = time.monotonic()
        push(self._link, "pack", self._pack)
        seconds = time.monotonic() - began
        if pull(self._link, "pack") != self._pack:
            raise TrigpointError("a pack does not read back as it was sent")
        return f"a pack of {len(self._pack):,} bytes was stored in {seconds:.1f} s, and read back"

    def follow(self, seconds: float) -> str:
        """Live positions agree with PROJ, and no epoch has been lost since before the push."""
        if not self._has_position:
            raise Untried("the receiver gives no position; give its antenna open sky")
        link = self._link
        errors: list[float] = []
        link.watch(["fix"])
        began = time.monotonic()
        while time.monotonic() - began < (seconds if errors else _PATIENCE_SECONDS):
            fixes = [decode_fix(data) for _, data in link.events()]
            errors += [self._error_mm(fix) for fix in fixes if fix["status"] == status.OK]
        link.watch([])
        rover = link.request("status")["rover"]
        if not errors:
            raise Untried(f"no position had a height: {decode_fix(rover['fix'])['status']}")
        counts = {kind: n - self._began["counts"][kind] for kind, n in rover["counts"].items()}
        missed = rover["missed_epochs"] - self._began["missed_epochs"]
        damaged = sum(counts[kind] for kind in DAMAGE)
        text = (
            f"{len(errors)} within {max(errors):.1f} mm of PROJ; of {counts['epochs']} epochs, "
            f"{missed} were missed and {damaged} sentences damaged"
        )
        if max(errors) > _LIMIT_MM or missed or damaged:
            raise TrigpointError(text)
        return text

    def store_point(self) -> str:
        """It is measured under the user's own limits, so it needs the fix that they ask for."""
        if objection := self._link.request("status")["field"]["objection"]:
            raise Untried(f"the controller would not store a point now: {objection}")
        began = time.monotonic()
        point = measurement_document(measure(self._link, {"point": "T1"}))
        seconds = time.monotonic() - began
        records = FrameReader(MAX_REQUEST).feed(pull(self._link, "journal"))
        if not any(record.get("point") == "T1" for record in records):
            raise TrigpointError("the point was acknowledged, and is not in the job")
        found = (point["easting"], point["northing"], point["H"])
        error = self._misfit_mm(point["lat"], point["lon"], point["h"], found)
        text = f"a point was measured and stored in {seconds:.1f} s, {error:.1f} mm from PROJ"
        if error > _LIMIT_MM:
            raise TrigpointError(text)
        return text

    def _error_mm(self, fix: Message) -> float:
        found = [fix[name] / METRE for name in ("easting_dmm", "northing_dmm", "H_dmm")]
        place = (fix["lat"] / DEGREE, fix["lon"] / DEGREE, fix["h_dmm"] / METRE)
        return self._misfit_mm(*place, found)

    def _misfit_mm(self, lat: float, lon: float, h: float, found: Sequence[float]) -> float:
        return math.dist((*self._project(lon, lat), h - _GEOID_HEIGHT), found) * 1e3


def across_a_start(link: Link, stop: Callable[[], object]) -> float:
    """The run's job outlives ``stop`` and the next start. Returns how long that start took."""
    journal, before = pull(link, "journal"), link.request("status")
    stop()
    began = time.monotonic()
    # The controller has opened at least two jobs by now. A start sets that count back to one.
    wait_until(
        lambda: link.request("status")["job"]["openings"] < before["job"]["openings"],
        "the controller did not start anew",
    )
    seconds = time.monotonic() - began
    after = link.request("status")
    if after["job"]["name"] != NAME or after["pack"] != before["pack"]:
        raise TrigpointError("it started with another job or pack")
    if after["journal"]["lost"] or not pull(link, "journal").startswith(journal):
        raise TrigpointError("it started, and its job has lost records")
    return seconds


def restart(link: Link) -> str:
    """Ctrl-C stops the controller, and the link starts it again when it finds the prompt."""
    if link.hello["board"] == "desktop":
        raise Untried("the desktop board has no prompt from which to start again")

    def interrupt() -> None:
        link.close()  # it opens its port again for the next request
        with closing(SerialPort(link.name)) as port:
            port.send(b"\x03")

    seconds = across_a_start(link, interrupt)
    return f"it answered {seconds:.1f} s after Ctrl-C, with the job whole"
