"""Starts the commands that go on until they are stopped."""

import subprocess
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any


@contextmanager
def running(*arguments: object, **options: Any) -> Iterator[tuple[str, subprocess.Popen[str]]]:
    """The first line that ``trigpoint`` prints with these arguments, and its process."""
    command = [sys.executable, "-m", "trigpoint", *map(str, arguments)]
    options.setdefault("stdin", subprocess.DEVNULL)
    with subprocess.Popen(command, stdout=subprocess.PIPE, encoding="utf-8", **options) as process:
        try:
            assert process.stdout is not None
            line = process.stdout.readline().strip()
            if not line:
                raise RuntimeError(f"{' '.join(command[2:])} did not start")
            yield line, process
        finally:
            process.terminate()


@contextmanager
def sim(*arguments: object, **options: Any) -> Iterator[str]:
    """The port of ``trigpoint sim``, which must then end cleanly."""
    with running("sim", *arguments, **options) as (port, process):
        yield port
    assert process.returncode == 0
