"""A board for tests that have no Pico image: real MicroPython on a pseudo-terminal."""

import os
import pty
import subprocess
import threading
import time
import tty
from contextlib import contextmanager
from pathlib import Path

FIXTURES = Path(__file__).parent / "fixtures"
DRIVERS = FIXTURES / "drivers"
ESP32 = "Generic ESP32 module with ESP32"


@contextmanager
def stand_in_board(runtime, root, machine=ESP32):
    """Gives its port. ``root`` is its flash; see fixtures/stand_in/machine.py for ``world``."""
    (root / "world").mkdir(parents=True, exist_ok=True)
    near, far = pty.openpty()
    tty.setraw(far)
    lock, running, closing = threading.Lock(), [], threading.Event()

    def power():
        mode = "friendly"
        while mode:
            with lock:
                if closing.is_set():
                    return
                arguments = [root, machine, mode, FIXTURES / "stand_in/machine.py"]
                command = [*runtime.command, FIXTURES / "stand_in/boot.py", *arguments]
                running.append(subprocess.Popen(command, stdin=near, stdout=near))
            mode = {10: "friendly", 11: "raw"}.get(running[-1].wait())

    thread = threading.Thread(target=power)
    thread.start()
    try:
        yield os.ttyname(far)
    finally:
        with lock:
            closing.set()
            for process in running:
                process.kill()
        thread.join()
        os.close(near)
        os.close(far)


def wait_for(condition, seconds=400):
    deadline = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.02)
