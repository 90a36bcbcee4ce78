"""A digitizing table's bytes, turned into packets and then into presses.

A decoder calls ``on_packet(x, y, key, in_range)``. Coordinates are counts, and ``key`` is the
number that the table's format gives the key, or one of the values below.
"""

from trigpoint_core.native import const

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any, TypeAlias

    Format: TypeAlias = dict[str, Any]
    OnPacket: TypeAlias = Callable[[int, int, int, bool], None]

NO_KEY = const(-1)
CHORD = const(64)  # several keys at once: this plus the bits that the table sent
