"""The way from the pole to a target, on the grid."""

from math import atan2, degrees

from trigpoint_core.units import root_sum_square

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Sequence

    from trigpoint_core.calibration.applied import Calibration
    from trigpoint_core.formats.frames import Message
    from trigpoint_core.survey.fix import Fix

_COMPASS = {"east": (1, 0), "north": (0, 1), "west": (-1, 0), "south": (0, -1)}


def azimuth(east: int, north: int) -> int:
    """Whole degrees, clockwise from the grid's north."""
    return round(degrees(atan2(east, north))) % 360


def compass_axes(axes: "Sequence[str]", calibration: "Calibration | None") -> "Sequence[str]":
    """The directions in which the coordinates in use grow, given those of the pack's.

    A calibrated grid whose axes lie within 5° of the compass's is named by the compass. Any other
    is a site grid, with an east and a north of its own.
    """
    if not (calibration and calibration.horizontal):
        return axes
    first, second = _COMPASS.get(axes[0], (1, 0)), _COMPASS.get(axes[1], (0, 1))
    names = []
    for a, b, _ in calibration.horizontal:
        east, north = a * first[0] + b * second[0], a * first[1] + b * second[1]
        for name, (x, y) in _COMPASS.items():
            if 7 * (east * x + north * y) > 80 * abs(east * y - north * x):  # tan 5° is 7/80
                names.append(name)
    return names if len(names) == 2 else ("east", "north")


def guidance(target: "Message", fix: "Fix", axes: "Sequence[str]") -> "Message | None":
    """``axes`` are the directions in which easting and northing grow. A negative cut is a fill."""
    if fix.easting_dmm is None or fix.northing_dmm is None:
        return None
    along_first = target["easting_dmm"] - fix.easting_dmm
    along_second = target["northing_dmm"] - fix.northing_dmm
    first, second = _COMPASS.get(axes[0], (1, 0)), _COMPASS.get(axes[1], (0, 1))
    east = along_first * first[0] + along_second * second[0]
    north = along_first * first[1] + along_second * second[1]
    levelled = fix.H_dmm is not None and target["H_dmm"] is not None
    return {
        "east_dmm": east,
        "north_dmm": north,
        "distance_dmm": root_sum_square(east, north),
        "azimuth": azimuth(east, north),
        "cut_dmm": fix.H_dmm - target["H_dmm"] if levelled else None,
    }
