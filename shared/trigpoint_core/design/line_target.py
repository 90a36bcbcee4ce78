"""A line as a target: the pole's station and offset, and the cut or fill to the profile."""

from trigpoint_core.design.height_targets import cut_to

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Sequence

    from trigpoint_core.design.line import Line
    from trigpoint_core.design.straight import Straight
    from trigpoint_core.formats.frames import Message
    from trigpoint_core.survey.fix import Fix

_ANTICLOCKWISE = ("east", "north", "west", "south")


class LineTarget:
    """``axes`` are the directions in which easting and northing grow.

    ``hand`` is -1 on a grid that is a mirror image of the ground, as Krovak's is, and else 1.
    """

    def __init__(
        self, line: "Line | Straight", axes: "Sequence[str]", height_offset_dmm: int = 0
    ) -> None:
        self.line = line
        self.height_offset_dmm = height_offset_dmm
        turns = [_ANTICLOCKWISE.index(axis) for axis in axes[:2] if axis in _ANTICLOCKWISE]
        self.hand = -1 if len(turns) == 2 and (turns[1] - turns[0]) % 4 == 3 else 1

    def station(self, distance_dmm: int) -> "tuple[int, int]":
        """The station at a distance along the line, and the number of its region, from 1."""
        regions = self.line.regions
        number = len(regions) - 1
        while number and regions[number][0] > distance_dmm:
            number -= 1
        start, first, sign = regions[number]
        return first + sign * (distance_dmm - start), number + 1

    def guide(self, fix: "Fix") -> "Message | None":
        """None when the fix has no position."""
        easting, northing = fix.easting_dmm, fix.northing_dmm
        if easting is None or northing is None:
            return None
        line = self.line
        reason = line.locate(easting, northing)
        if reason:
            way = cut_to(None, 0, fix, reason)
            way["station_dmm"] = way["offset_dmm"] = None
            return way
        H_dmm = line.height(line.distance_dmm)
        way = cut_to(
            H_dmm, self.height_offset_dmm, fix, "no_design_height" if H_dmm is None else ""
        )
        way["station_dmm"], region = self.station(line.distance_dmm)
        way["offset_dmm"] = self.hand * line.offset_dmm
        if len(line.regions) > 1:
            way["region"] = region
        if line.has_rival:
            way["two_parts"] = True
        return way
