"""MicroPython's compiler hints, spelt so that the same source also runs as plain Python.

A function marked ``@micropython.viper`` is machine code on a board and its own plain twin
everywhere else. The two agree as long as it keeps every value within a signed 32-bit word,
stores only what fits its buffers, and never reads a negative number through a pointer (viper
reads unsigned). It compares only integers with ``==`` and ``!=``, since the build rewrites those.
"""

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any, TypeAlias

    ptr8: TypeAlias = Any
    ptr32: TypeAlias = Any
    micropython: Any

    def const(value: int) -> int:
        return value

else:

    def _unchanged(value: object) -> object:
        return value

    const = ptr8 = ptr32 = _unchanged

    class micropython:
        viper = native = staticmethod(_unchanged)
