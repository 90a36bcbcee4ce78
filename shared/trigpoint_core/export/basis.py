"""What a point's coordinates rest on, and whether a calibration has taken it off the grid."""

import math

from trigpoint_core.calibration.applied import ONE, Calibration, length
from trigpoint_core.survey import status
from trigpoint_core.units import METRE

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Sequence

    from trigpoint_core.formats.frames import Message

LOCAL = "local"
# Coordinates of one mark that differ by more than this are not in one system.
SAME_GRID_DMM = 3 * METRE
# A calibration that moves nothing further than this only takes up the errors of RTK and control,
# so its points are still on the pack's grid, unless its scale stands out from its residuals.
ON_GRID_DMM = METRE // 10

# The doubts that a calibration of positions settles.
_OF_POSITIONS = (status.BALLPARK_DATUM, status.MISSING_GRID, "local_control", "local_stakeout")
_GEOID_MISMATCH = "the geoid is far from the receiver's own, so heights may be metres out"
_USUAL_M0 = 0.01  # metres, for a fit with no redundancy
_LEAST_STRETCH = 0.002


def basis_key(record: "Message") -> "tuple[int, int | None, bool]":
    """Records with the same key have the same basis."""
    return record["pack"], record["calibration"], record.get("caution") == status.GEOID_MISMATCH


class Footing:
    """The ``geoid``, the ``height_datum`` and the ``doubts`` of a record.

    ``site`` describes its pack and ``fit`` is its calibration. Doubts are pairs of a code and a
    sentence, and those ``found`` stand in for the pack's where it is too old to state any.
    """

    def __init__(
        self,
        record: "Message",
        site: "Message",
        fit: Calibration | None,
        found: "Sequence[tuple[str, str]]" = (),
    ) -> None:
        doubts: list[tuple[str, str]] = []
        for code, text in [(d["code"], d["text"]) for d in site.get("doubts") or ()] + list(found):
            if not (fit and fit.horizontal and code in _OF_POSITIONS):
                doubts = [doubt for doubt in doubts if doubt[0] != code] + [(code, text)]
        levelled = bool(fit and fit.vertical)
        if fit is None and "grid" in record:  # its calibration's record is damaged
            levelled = record["grid"][2] != record["result"][2]
        if basis_key(record)[2] and not levelled:
            doubts = [doubt for doubt in doubts if doubt[0] != status.GEOID_MISMATCH]
            doubts.append((status.GEOID_MISMATCH, _GEOID_MISMATCH))
        self.doubts = tuple(doubts)
        datum = (site.get("vertical") or {}).get("name") or "geoid"
        self.height_datum: str = LOCAL if levelled else datum
        self.geoid: str = (site.get("geoid") or {}).get("name") or ""


def _further(one: "Sequence[int]", other: "Sequence[int]", limit: int) -> bool:
    east, north = one[0] - other[0], one[1] - other[1]
    return east * east + north * north > limit * limit


def _moved(calibration: Calibration, place: "Sequence[int]") -> list[int]:
    calibration.apply(place[0], place[1])
    return [calibration.easting_dmm, calibration.northing_dmm]


def agrees(calibration: Calibration | None, record: "Message") -> bool:
    """Whether a calibration puts a calibrated record in the system that it is in."""
    return calibration is not None and not _further(
        _moved(calibration, record["grid"]), record["result"], SAME_GRID_DMM
    )


def scale_ppm(calibration: Calibration) -> float:
    """By how much a calibration scales lengths, as the mean of its two axes."""
    (a, b, _), (c, d, _) = calibration.horizontal or ((ONE, 0, 0), (0, ONE, 0))
    growth = (abs(a * d - b * c) - ONE * ONE) / (ONE * ONE)  # small, for a board's short floats
    return growth / (math.sqrt(1 + growth) + 1) * 1e6


def is_moved_far(record: "Message") -> bool:
    """Whether a calibrated record lies off its place on the pack's grid."""
    return _further(record["grid"], record["result"], ON_GRID_DMM)


def leaves_grid(calibration: Calibration | None, summary: "Message", first: "Message") -> bool:
    """Whether a calibration does more than take up the errors of RTK, over the area that it serves.

    ``summary`` is its fit's, and ``first`` is the first record that was stored under it.
    """
    if calibration is None or not agrees(calibration, first):
        return False
    corners = [corner for hull in calibration.hulls for corner in hull] or [first["grid"]]
    if any(_further(corner, _moved(calibration, corner), ON_GRID_DMM) for corner in corners):
        return True
    m0 = (summary.get("horizontal") or {}).get("m0")
    noise = max(2 * (_USUAL_M0 if m0 is None else m0), _LEAST_STRETCH)
    across = max(length(a[0] - b[0], a[1] - b[1]) for a in corners for b in corners)
    reach = across / 2 + calibration.margin  # a ground site on one point has only its margin
    return bool(abs(scale_ppm(calibration)) * 1e-6 * reach / METRE > noise)


def local_names(off_grid: "Sequence[tuple[int, Calibration | None, Message]]") -> dict[int, str]:
    """The name of each calibration's system. Those that agree with an earlier one share its name.

    Each of ``off_grid`` is a calibration's number, the calibration and its last record.
    """
    names: dict[int, str] = {}
    for place, (number, _, last) in enumerate(off_grid):
        same = [names[earlier] for earlier, fit, _ in off_grid[:place] if agrees(fit, last)]
        count = len(set(names.values()))
        names[number] = same[0] if same else "%s %d" % (LOCAL, count + 1) if count else LOCAL
    return names
