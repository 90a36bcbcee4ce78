"""The whole app on an emulated Pico: ``python -m tools.bench.app [PART...]``.

``size`` needs no emulator. The others need a MicroPython image in TRIGPOINT_PICO_UF2, and some
minutes each. Times are simulated ones.
"""

import argparse
import random
import re
import tempfile
import time
from collections.abc import Callable
from itertools import chain, count
from pathlib import Path

from tools.crew import PEG, crew_at_work, known
from tools.emulator.app import App, Rover, fast_rover, installed, pico_config
from tools.emulator.pico import TARGET, compiled
from tools.runtimes.day import CONTROLS_BEFORE, Day
from tools.runtimes.heap import rover_files, widest_gap
from trigpoint.board.build.library import write_files
from trigpoint.board.config import Role
from trigpoint.board.desktop.flash import job_file
from trigpoint.board.desktop.runtime import find_runtime
from trigpoint.board.desktop.synthetic_receiver import cycle
from trigpoint.controller.lists import push_list
from trigpoint.controller.settings import push_settings
from trigpoint.demos.site import Mark
from trigpoint_core.formats import frames
from trigpoint_firmware.store.journal import CHECKPOINT_BYTES

_BLOCK = 4096
_ESP32_HEAP = 170_000
_POINTS, _PEGS = 2500, 5000
_PLANE = ("easting_dmm", "northing_dmm")
_SECONDS = count(10 * 3600)


def size() -> None:
    apps = {str(role): installed(pico_config(role)) for role in Role}
    apps["every module"] = compiled("trigpoint")
    print(f"Compiled for {TARGET.architecture}")
    for name, files in apps.items():
        total = sum(map(len, files.values()))
        blocks = sum(-(-len(content) // _BLOCK) for content in files.values())
        print(f"  {name}: {total} bytes in {len(files)} files, {blocks} blocks of 4 kB at most")


def sleep() -> None:
    rover = Rover(controls=16)
    rover.link.request("calibration_fit")
    rover.pico.run(3)
    print(f"With a silent receiver the processor sleeps {1 - rover.busy_share(10):.1%} of the time")
    rover.rate = 1
    rover.start_receiver()
    rover.pico.run(3)
    print(f"  and with one at 1 Hz, calibrated, {1 - rover.busy_share(10):.1%}")
    table = App(pico_config(Role.TABLE), {})
    table.link.greet()
    table.pico.run(3)
    print(f"A table's controller with a silent puck sleeps {1 - table.busy_share(10):.1%}")


def stream(rover: Rover) -> None:
    pico = rover.pico
    print(f"With 50 control points, booted in {pico.now():.1f} s")
    rover.start_receiver()
    pico.run(1.2)
    busy = rover.busy_share(5)
    print(f"  the live screen at {rover.rate} Hz keeps the processor {busy:.1%} busy")
    fitting = True

    def probe(number: int) -> None:
        if fitting:
            pico.send(frames.encode({"id": number, "do": "free_heap"}))

    pico.every(1.0, probe)
    took = rover.fit_by_buttons()
    fitting = False
    least = min(map(int, re.findall(rb'"bytes":(\d+)', pico.console)))
    print(f"  fitted in {took:.1f} s; free heap, looked at each second: {least} bytes at least")
    pico.run(1.2)
    print(f"  calibrated, the processor is {rover.busy_share(5):.1%} busy")
    rover.store_points(2)
    rover.stop_receiver()
    print(f"  2 points stored; free heap {rover.free_heap()} bytes")
    print(f"  {rover.sent} epochs sent, {len(rover.lost_epochs())} lost")
    print(f"  the widest gap in the heap takes {widest_gap(rover.link)} bytes")
    started = pico.now()
    rover.link.request("calibration_fit")
    print(f"  fitted again, with the receiver silent: {pico.now() - started:.1f} s")


def _stand(app: App, mark: Mark) -> None:
    app.pico.uarts[0].send(cycle(next(_SECONDS), mark.lat, mark.lon, mark.h))
    app.pico.run(0.06)


def _start_day(heap: int | None = None) -> tuple[App, Day]:
    app = App(pico_config(Role.ROVER), rover_files(CONTROLS_BEFORE), heap)
    return app, Day(app.link, lambda mark: _stand(app, mark), app.pico.now)


def day() -> None:
    print("A day with 16 control points")
    (app, work), free = _start_day(), {}
    for screen in chain(work.work(), work.work_on()):
        free[screen] = app.free_heap()
        print(f"  {screen}: {free[screen]} bytes free", flush=True)
    print(f"  the day is done, with {min(free.values())} bytes free at least")
    print(f"  its fit took {work.fit_seconds:.2f} s, from a press by the link to the reply")


def small() -> None:
    """The heap is not looked at meanwhile, since that collects its garbage."""
    print("The same day in small heaps, in each of which the objects lie differently")
    for heap in range(_ESP32_HEAP, _ESP32_HEAP - 4000, -500):
        _, work = _start_day(heap)
        screens = len([*work.work(), *work.work_on()])
        print(
            f"  {heap} bytes: {screens} screens done; the fit took {work.fit_seconds:.1f} s; "
            f"the link was refused {work.refused_screens} pictures of the screen",
            flush=True,
        )


def _time_press(app: App, key: str, *ends: Callable[[], object]) -> list[float]:
    """The seconds to each end from the button's release, which is when a short press counts."""
    pin, times = app.config["devices"]["buttons"][key], []
    app.pico.hold(pin)
    app.pico.run(0.1)
    app.pico.hold(pin, False)
    released = app.pico.now()
    for wait in ends:
        wait()
        times.append(app.pico.now() - released)
    return times


def fit() -> None:
    app = App(pico_config(Role.ROVER), rover_files(16))
    app.await_title("No receiver", 30)
    app.pico.run(0.3)
    app.press("back up up up ok")
    app.await_title("Not yet fitted")
    app.press("down")
    app.link.watch(["calibration"])
    stored, shown = _time_press(
        app,
        "ok",
        lambda: app.pico.run_until(lambda: b'"data":"calibration"' in app.pico.console),
        lambda: app.await_title("Calibrated "),
    )
    print(
        f"16 positions and heights: stored {stored:.2f} s after the press, shown at {shown:.2f} s"
    )


def _job(points: int, listed_pegs: int) -> dict[str, bytes]:
    """A calibrated job, with its checkpoint and index as the desktop board makes them.

    The points before the checkpoint hold only what a record must, since a Pico's flash has no room
    for 2,500 full ones. After it come as many full ones as there can be before the next is made.
    """
    draw = random.Random(1)
    first = known("stakeout", "P1", PEG)
    listed = [first]
    for number in range(2, listed_pegs + 1):
        moved = {key: first[key] + draw.randrange(-(10**7), 10**7) for key in _PLANE}
        listed.append(first | moved | {"id": f"P{number}"})
    point = {"type": "point", "code": "", "result": [1, 2, 3], "spread": [1, 1], "pole": [0, 0]}
    with tempfile.TemporaryDirectory() as scratch:
        flash = Path(scratch)
        write_files(rover_files(16), flash)
        with crew_at_work(find_runtime(), flash) as crew:
            crew.link.request("calibration_fit")
            push_settings(crew.link, {"epochs": 1, "stale_after_ms": 10_000, "pole_height_dmm": 0})
            push_list(crew.link, listed)
            crew.stand(PEG, 3)
            full = crew.order()["record"] if points else {}
        late = CHECKPOINT_BYTES // len(frames.encode(full)) - 1 if points else 0
        start = job_file(flash).read_bytes().count(b"\n")
        with job_file(flash).open("ab") as journal:
            for n in range(start, start + points - late - 1):
                journal.write(frames.encode(point | {"point": str(n), "base": None, "n": n}))
        with crew_at_work(find_runtime(), flash) as crew:
            assert crew.link.request("status")["field"]["points"] == points - late
            for _ in range(600 if points else 0):
                if job_file(flash, "journal.check").exists():
                    break
                time.sleep(0.1)
        with job_file(flash).open("ab") as journal:
            for n in range(start + points - late - 1, start + points - 1):
                journal.write(frames.encode(full | {"point": str(n), "n": n}))
        files = (path for path in flash.rglob("*") if path.is_file())
        return {path.relative_to(flash).as_posix(): path.read_bytes() for path in files}


def start() -> None:
    app = App(pico_config(Role.ROVER), _job(_POINTS, 1))
    app.await_title("No receiver", 30)
    print(f"With {_POINTS} points: lit after {app.lit:.2f} s, live after {app.pico.now():.2f} s")
    app.pico.run(0.1)
    for key in ("back", "up", "ok", "down"):  # the last comes and goes while the mode is read
        pin = app.config["devices"]["buttons"][key]
        app.pico.hold(pin)
        app.pico.run(0.04)
        app.pico.hold(pin, False)
        app.pico.run(0.03)
    app.await_title("Settings")
    app.pico.run(0.1)
    link = app.pico.connect()
    print(f"  after Down while Settings opened: {link.request('screen')['text'][0]!r}")
    print(f"  {link.request('status')['free_flash']} bytes of flash are free")


def pegs() -> None:
    app = App(pico_config(Role.ROVER), _job(0, _PEGS))
    app.await_title("No receiver", 30)
    app.pico.run(0.3)

    def open_list() -> float:
        return _time_press(app, "ok", lambda: app.await_title(f"Stake out {_PEGS + 6}", 10))[0]

    for _ in range(3):
        _stand(app, PEG)
    app.press("back down")
    print(f"A list of {_PEGS} pegs in no order opens in {open_list():.2f} s")
    for looked in (2.0, 0.0):
        _stand(app, PEG)
        app.press("ok")
        app.await_title("To P")
        app.press("OK")
        _stand(app, PEG)
        app.await_title("Staked P1" if looked else "OFF TARGET")
        app.pico.run(looked)
        print(f"  back to it after a look of {looked:.0f} s at a stake: {open_list():.2f} s")


def main() -> None:
    parts = {
        "size": size,
        "stream": lambda: stream(Rover(controls=50)),
        "fast": lambda: stream(fast_rover(controls=50)),
        "sleep": sleep,
        "day": day,
        "small": small,
        "fit": fit,
        "start": start,
        "pegs": pegs,
    }
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", metavar="PART", help=", ".join(parts))
    chosen = parser.parse_args().parts or parts
    if unknown := set(chosen) - set(parts):
        parser.error(f"there is no part {unknown.pop()}")
    for name in chosen:
        parts[name]()


if __name__ == "__main__":
    main()
