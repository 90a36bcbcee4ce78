"""Fits to control points, and the search for the bad ones. Loaded only while a fit runs.

Long work is written as generators that yield often, so that the firmware can serve its other
tasks in between. The result is the generator's return value. A fit yields True between
searching and judging, where a board that is short of memory can unload the code of the one.
"""

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Generator
    from typing import Any, TypeAlias, TypeVar

    Result = TypeVar("Result")
    Steps: TypeAlias = Generator[Any, None, Result]


def finish(steps: "Steps[Result]") -> "Result":
    """Run a generator to its end without pausing, and give its result."""
    try:
        while True:
            next(steps)
    except StopIteration as stop:
        return stop.value
