"""Trimble's JobXML. Its lengths are always metres, and its angles decimal degrees.

The field book is a log, in which a later calibration replaces an earlier one. The reductions hold
each point's best position, in WGS 84 and on the grid, with the antenna's height taken off.
"""

from xml.etree.ElementTree import Element

from trigpoint.errors import TrigpointError
from trigpoint.files.controllers.marks import ControllerFile, Mark, number, parse_xml

NAME = "Trimble JobXML"
_USES = {"0D": (False, False), "1D": (False, True), "2D": (True, False), "3D": (True, True)}


def read(data: bytes) -> ControllerFile:
    root = parse_xml(data)
    reduced = {_text(point, "Name"): point for point in root.iterfind("Reductions/Point")}
    computed = [
        _mark(name, point, point, True, True)
        for name, point in reduced.items()
        if _text(point, "WGS84/Height")
        and _text(point, "Grid/North")
        and _text(point, "SurveyMethod") != "KeyedIn"  # such as a base, far from the site
    ]
    system = root.find("Environment/CoordinateSystem")
    horizontal, vertical = (
        _text(system, f"{part}Adjustment/Type") for part in ("Horizontal", "Vertical")
    )
    slopes = (_text(system, f"VerticalAdjustment/Slope{way}PerUnit") for way in ("North", "East"))
    is_tilted = any(number(slope, "a slope of the heights") for slope in slopes if slope)
    is_cleared = horizontal == "NoAdjustment" and "Plane" not in vertical
    pairs = [] if is_cleared else _pairs(root, reduced)
    if not pairs and not computed:
        raise TrigpointError(
            "it has no calibration points, and no reduced point with both a WGS 84 position and "
            "grid coordinates; export the whole job as JobXML from the controller"
        )
    return ControllerFile(NAME, pairs, computed, is_tilted)


def _text(element: Element | None, path: str) -> str:
    return "" if element is None else (element.findtext(path) or "").strip()


def _is_deleted(record: Element) -> bool:
    said = _text(record, "Deleted")
    if said.lower() not in ("true", "1", "false", "0", ""):
        name = _text(record, "Name")[:40]
        raise TrigpointError(f"Deleted of point {name} is {said[:20]!r}, not true or false")
    return said.lower() in ("true", "1")


def _last_calibration(root: Element) -> list[Element]:
    """The last run of calibration points."""
    run: list[Element] = []
    is_open = False
    for record in root.iterfind("FieldBook/*"):
        if record.tag == "CalibrationPointRecord":
            run = run if is_open else []
            run.append(record)
        if record.tag != "NoteRecord":
            is_open = record.tag == "CalibrationPointRecord"
    return run


def _pairs(root: Element, reduced: dict[str, Element]) -> list[Mark]:
    # A point that was keyed in and then measured under the same name has one reduction only.
    keyed: dict[str, dict[str, Element]] = {"Grid": {}, "WGS84": {}}
    for record in root.iterfind("FieldBook/PointRecord"):
        for kind, points in keyed.items():
            if record.find(kind) is not None and not _is_deleted(record):
                points[_text(record, "Name")] = record
    pairs = {}
    for record in _last_calibration(root):
        name, measured = _text(record, "GridPointName"), _text(record, "WGS84PointName")
        dimension = _text(record, "Dimension")
        if dimension not in _USES:
            raise TrigpointError(f"calibration point {name} has the dimension {dimension[:20]!r}")
        if not any(_USES[dimension]):
            continue
        known = keyed["Grid"].get(name, reduced.get(name))
        seen = reduced.get(measured)
        if seen is None or seen.find("WGS84") is None:
            seen = keyed["WGS84"].get(measured)
        if known is None or seen is None:
            lacking = f"grid point {name}" if known is None else f"WGS 84 position of {measured}"
            raise TrigpointError(f"its calibration uses the {lacking}, which the file lacks")
        pairs[name] = _mark(name, seen, known, *_USES[dimension])
    return list(pairs.values())


def _mark(name: str, seen: Element, known: Element, position: bool, height: bool) -> Mark:
    def value(point: Element, path: str) -> float:
        return number(_text(point, path), f"{path} of point {name[:40]}")

    lat, lon, h = (value(seen, f"WGS84/{part}") for part in ("Latitude", "Longitude", "Height"))
    placed = (value(known, "Grid/East"), value(known, "Grid/North")) if position else None
    H = value(known, "Grid/Elevation") if height and _text(known, "Grid/Elevation") else None
    return Mark(name, lat, lon, h, placed, H)
