"""Points that are worked out from stored ones: offsets, intersections and means.

A derived point is a ``point`` record with a ``recipe``. Like a measured one it has a latitude, a
longitude and h, so it follows a new calibration or pack, and can serve as control.
"""

from trigpoint_core.native import const
from trigpoint_core.survey import status
from trigpoint_core.survey.reduction import calibrate, reduce
from trigpoint_core.topo import cogo
from trigpoint_core.topo.edits import rests_on
from trigpoint_core.units import DEGREE, divide

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Sequence
    from typing import Any

    from trigpoint_core.calibration.applied import Calibration
    from trigpoint_core.formats.frames import Message
    from trigpoint_core.pack.reader import Pack

# How many stored points each method takes.
METHODS = {"bearing": 1, "vertical": 1, "line": 2, "tapes": 2, "bearings": 2, "intersection": 4}
# `survey.stakeout` has this table too. Importing it would bring that module into a board's memory.
_COMPASS = {"east": (1, 0), "north": (0, 1), "west": (-1, 0), "south": (0, -1)}
_STEP = const(500_000)  # of latitude or longitude: 9 m at most
_FARTHEST_REPEAT_DMM = const(2500)
_MOST_ROUNDS = const(12)


def by_compass(places: "Sequence[Sequence[Any]]", axes: "Sequence[str]") -> "list[tuple[int, int]]":
    """East and north of places on a grid whose easting and northing grow towards ``axes``."""
    x, y = _COMPASS.get(axes[0], (1, 0)), _COMPASS.get(axes[1], (0, 1))
    return [(p[0] * x[0] + p[1] * y[0], p[0] * x[1] + p[1] * y[1]) for p in places]


def solve(
    recipe: "Message", places: "Sequence[Sequence[Any]]", axes: "Sequence[str]" = ("east", "north")
) -> "list[Any]":
    """Easting, northing and H of a recipe's point. ``ValueError`` says why there is none.

    ``places`` are those of the points that it starts from. ``axes`` are the directions in which
    easting and northing grow. H is that of the first place plus ``up``, or None if ``up`` is.
    """
    method = recipe["method"]
    if len(places) != METHODS.get(method):
        raise ValueError("that is not the number of points that the method takes")
    x, y = _COMPASS.get(axes[0], (1, 0)), _COMPASS.get(axes[1], (0, 1))
    at = by_compass(places, axes)
    if method == "bearing":
        found = cogo.polar(at[0], recipe["bearing"], recipe["distance"])
    elif method == "line":
        found = cogo.along_across(at[0], at[1], recipe["along"], recipe["across"])
    elif method == "tapes":
        first, second = recipe["distances"]
        found = cogo.two_tapes(at[0], at[1], first, second, recipe["right"])
    elif method == "bearings":
        first, second = recipe["bearings"]
        found = cogo.intersect_bearings(at[0], first, at[1], second)
    elif method == "intersection":
        found = cogo.intersect_lines(*at)
    else:
        found = at[0]
    up, H = recipe.get("up", 0), places[0][2]
    return [
        found[0] * x[0] + found[1] * x[1],
        found[0] * y[0] + found[1] * y[1],
        None if up is None or H is None else H + up,
    ]


def place_of(record: "Message", pack: "Pack", calibration: "Calibration | None") -> "list[Any]":
    """A stored point's easting, northing and H under this pack and calibration."""
    probe = {key: record[key] for key in ("lat", "lon", "h_dmm", "sigma")}
    if record.get("pack") == pack.crc:
        probe["result"] = _on_grid(record)
        calibrate(probe, calibration)
    elif reduce(probe, pack, calibration) != status.OK:
        raise ValueError("the point is outside the pack")
    place = probe["result"]
    return [place[0], place[1], None if record.get("no_height") else place[2]]


def derive(
    recipe: "Message",
    sources: "Sequence[Message]",
    pack: "Pack",
    calibration: "Calibration | None",
    axes: "Sequence[str]" = ("east", "north"),
) -> "Message":
    """A derived point's record, but for its ``point``, ``code``, ``calibration`` and ``unit``.

    Parameters
    ----------
    recipe
        The ``method`` and its figures, which are in the coordinates now in force.
    sources
        The stored points that it starts from, as ``Edits.apply`` gives them.
    pack, calibration
        Those in force.
    axes
        As for ``solve``.
    """
    wanted = solve(recipe, [place_of(source, pack, calibration) for source in sources], axes)
    record = _inherited(recipe, sources, sources[:1])
    for key in ("lat", "lon", "h_dmm"):
        record[key] = sources[0][key]
    _move_to(record, wanted, pack, calibration)
    if calibration:
        record["grid"][2] = None if wanted[2] is None else record["grid"][2]
    if wanted[2] is None:
        record.update({"no_height": True, "sigma_H_dmm": None})
    record["result"] = wanted
    return record


def _move_to(
    record: "Message", wanted: "list[Any]", pack: "Pack", calibration: "Calibration | None"
) -> None:
    """Newton's method: find the latitude, longitude and h that the pack puts at ``wanted``."""

    def place(lat_step: int = 0, lon_step: int = 0) -> "list[Any]":
        probe = dict(record) if lat_step or lon_step else record
        probe["lat"] += lat_step
        probe["lon"] = (probe["lon"] + lon_step + 180 * DEGREE) % (360 * DEGREE) - 180 * DEGREE
        if reduce(probe, pack, calibration) != status.OK:
            raise ValueError("the point is outside the pack, or at its edge")
        return probe["result"]

    here = place()
    a, b = [moved - still for moved, still in zip(place(_STEP, 0)[:2], here)]
    c, d = [moved - still for moved, still in zip(place(0, _STEP)[:2], here)]
    sign = 1 if a * d > b * c else -1
    size = abs(a * d - b * c)
    for _ in range(_MOST_ROUNDS):
        east, north = wanted[0] - here[0], wanted[1] - here[1]
        up = 0 if wanted[2] is None else wanted[2] - here[2]
        if not (east or north or up) or not size:
            break
        record["lat"] += divide(sign * _STEP * (east * d - north * c), size)
        record["lon"] += divide(sign * _STEP * (north * a - east * b), size)
        record["h_dmm"] += up
        here = place()
    if max(abs(wanted[0] - here[0]), abs(wanted[1] - here[1])) > 2:
        raise ValueError("the point is too far from those that it starts from")


def mean(sources: "Sequence[Message]", calibration: "Calibration | None") -> "Message":
    """The record, but for its ``calibration``, of the mean of one mark's occupations.

    It takes their place in exports, with the first one's id and code. Each counts alike. The mean
    keeps the worst occupation's standard deviations, and its ``spread`` is the greatest distance
    of an occupation from it, in position and in height.
    """
    count = len(sources)
    if count < 2 or any("recipe" in source for source in sources):
        raise ValueError("a mean needs two measured points or more")
    first = sources[0]
    if any(source["pack"] != first["pack"] for source in sources):
        raise ValueError("the points were measured with different packs")
    grids = [_on_grid(source) for source in sources]
    middle = [divide(sum([grid[axis] for grid in grids]), count) for axis in range(3)]
    record = _inherited({"method": "mean"}, sources, sources)
    turn = 360 * DEGREE
    east = sum([(s["lon"] - first["lon"] + turn // 2) % turn - turn // 2 for s in sources])
    record["lon"] = (first["lon"] + divide(east, count) + turn // 2) % turn - turn // 2
    for key in ("lat", "h_dmm"):
        record[key] = divide(sum([source[key] for source in sources]), count)
    record["spread"] = [
        max([cogo.distance(grid, middle) for grid in grids]),
        max([abs(grid[2] - middle[2]) for grid in grids]),
    ]
    if max(record["spread"]) > _FARTHEST_REPEAT_DMM:
        raise ValueError("one lies over 0.25 m from their mean, so they are not one mark")
    for key in ("point", "code", "note", "attributes", "unit"):
        if key in first:
            record[key] = first[key]
    record["epochs"] = sum([source["epochs"] for source in sources])
    record["sigma_H_dmm"] = _worst([source["sigma_H_dmm"] for source in sources])
    record.update({"result": middle, "pack": first["pack"]})
    calibrate(record, calibration)
    return record


def compare(earlier: "Message", later: "Message") -> "list[int | None]":
    """Later minus earlier easting, northing and H of two occupations, and their distance.

    They are compared on the pack's grid, so a calibration between them does not count.
    """
    if earlier["pack"] != later["pack"]:
        raise ValueError("the points were measured with different packs")
    old, new = _on_grid(earlier), _on_grid(later)
    steps = [None if a is None or b is None else b - a for a, b in zip(old, new)]
    return steps + [cogo.distance(old, new)]


def _on_grid(record: "Message") -> "Any":
    return record.get("grid", record["result"])


def _worst(sigmas: "list[Any]") -> "int | None":
    return None if None in sigmas else max(sigmas)


def _inherited(
    recipe: "Message", sources: "Sequence[Message]", levelled: "Sequence[Message]"
) -> "Message":
    """What a derived point takes from its sources. Its height comes from those ``levelled``."""
    record: Message = {
        "type": "point",
        "recipe": dict(recipe, of=[source["n"] for source in sources]),
        "rests_on": [root for source in levelled for root in rests_on(source)],
        "sigma": [_worst([source["sigma"][axis] for source in sources]) for axis in (0, 1)],
        "time": sources[-1]["time"],
        "base": sources[-1]["base"],
        "fix": [None, None, None],
        "spread": [None, None],
        "pole": [0, 0],
        "epochs": 0,
    }
    for source in sources:
        for doubt in ("caution", "base_changed"):
            if source.get(doubt):
                record[doubt] = source[doubt]
    if any(source.get("pole_unset") for source in levelled):
        record["pole_unset"] = True
    return record
