"""The tables of an adjustment, as text cells. The terminal and the report show the same ones."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import partial
from typing import Any

from trigpoint.adjust.control import name_list
from trigpoint.adjust.document import Document
from trigpoint_core.fit.snooping import AMBIGUOUS, NO_CONSENSUS, UNTESTED

DASH = "–"
_UNITS = {"degree": "°", "arcsec": "″"}
_PLACES = {"m": 4, "degree": 9, "arcsec": 5, "ppm": 5}
_DOUBTS = {
    UNTESTED: "too few points to test",
    AMBIGUOUS: "cannot tell which point is bad",
    NO_CONSENSUS: "no majority agrees",
}


@dataclass(frozen=True)
class Listing:
    header: list[str]
    rows: list[list[str]]
    flagged: list[int] = field(default_factory=list)
    text_columns: Sequence[int] = (0,)


def number(value: float | None, places: int = 2) -> str:
    if value is None:
        return DASH
    return f"{value:z.{places}f}" if abs(value) < 1e10 else f"{value:.3e}"


def mm(metres: float | None) -> str:
    return number(None if metres is None else 1000 * metres, 1)


def _length_unit(document: Document) -> tuple[str, Callable[[float | None], str]]:
    """Residuals are in millimetres, but those of a small-scale map in metres."""
    return ("m", partial(number, places=3)) if (document["m0"] or 0) >= 1 else ("mm", mm)


def _yes(significant: bool | None) -> str:
    return DASH if significant is None else "yes" if significant else "no"


def _quantity(value: float | None, unit: str, digits: int) -> str:
    if value is None or unit in _PLACES:
        return number(value, _PLACES.get(unit, 0))
    # A factor multiplies coordinates of millions of metres, or their cubes.
    return f"{value:.12f}" if digits > 3 and abs(value) >= 1e-3 else f"{value:.{digits - 1}e}"


def estimates(entries: list[Document], constants: dict[str, float] | None = None) -> Listing:
    rows = [
        [
            entry["name"],
            _quantity(entry["value"], entry["unit"], 11),
            _quantity(entry["sigma"], entry["unit"], 2),
            _UNITS.get(entry["unit"]) or entry["unit"],
            DASH if entry["t"] is None else f"{entry['neutral']:g}",
            number(entry["t"]),
            _yes(entry["significant"]),
        ]
        for entry in entries
    ]
    rows += [
        [name, number(value, 6), "fixed", "m", DASH, DASH, DASH]
        for name, value in (constants or {}).items()
    ]
    header = ["parameter", "value", "sigma", "unit", "against", "t", "significant"]
    return Listing(header, rows, text_columns=(0, 3))


def parameters(document: Document) -> Listing:
    estimated = {entry["name"] for entry in document["estimates"]}
    constants = {k: v for k, v in document["parameters"].items() if k not in estimated}
    return estimates(document["estimates"], constants)


def model_tests(document: Document) -> Listing:
    rows = [
        [
            f"{test['larger']} against {test['simpler']}",
            number(test["f"]),
            number(test["limit"]),
            f"{test['alpha']:g}",
            _yes(test["significant"]),
        ]
        for test in document["selection"]["tests"]
    ]
    return Listing(["test", "F", "limit", "α", "significantly better"], rows)


def shown_points(document: Document, most: int) -> list[Document]:
    """Every point that did not pass; then all others, or if too many the largest residuals."""
    points = document["points"]
    passed = [point for point in points if point["status"] not in ("rejected", "suspect")]
    hidden = {point["id"] for point in sorted(passed, key=lambda p: -p["residual"])[most:]}
    return [point for point in points if point["id"] not in hidden]


def _by_point(points: list[Document], header: list[str], rows: list[list[str]]) -> Listing:
    flagged = [k for k, point in enumerate(points) if point["status"] in ("rejected", "suspect")]
    named = [[point["id"], *row] for point, row in zip(points, rows, strict=True)]
    text = [k + 1 for k, name in enumerate(header) if name in ("status", "to")]
    return Listing(["id", *header], named, flagged, (0, *text))


def _each(values: list[Any], form: Any = mm) -> list[str]:
    return [form(value) for value in values]


def residuals(document: Document, points: list[Document]) -> Listing:
    weighted = bool(points) and "weight" in points[0]
    unit, form = _length_unit(document)
    header = [f"v{axis} ({unit})" for axis in document["axes"]]
    header += [f"length ({unit})", "test", "limit"]
    rows = [
        [
            *_each([*point["v"], point["residual"]], form),
            *_each([point["test_value"], point["limit"]], number),
            *([number(point["weight"])] if weighted else []),
            point["status"],
        ]
        for point in points
    ]
    return _by_point(points, [*header, *["weight"] * weighted, "status"], rows)


def precision(document: Document, points: list[Document]) -> Listing:
    d = len(document["axes"])
    header = [f"σ{axis}" for axis in document["axes"]]
    header += ["Helmert", f"Werkmeister (mm{'²³'[d - 2]})", *_ellipse_header(d)]
    rows = [
        [
            *_each([*point["sigma"], point["helmert"]]),
            number(point["werkmeister"] * 1000**d, 1),
            *_ellipse(point, ""),
        ]
        for point in points
    ]
    return _by_point(points, header, rows)


def relative_precision(document: Document, points: list[Document]) -> Listing:
    rows = [[point["neighbour"], *_ellipse(point, "relative_")] for point in points]
    return _by_point(points, ["to", *_ellipse_header(len(document["axes"]))], rows)


def _ellipse_header(d: int) -> list[str]:
    direction = ["bearing (°)", "elevation (°)"][: d - 1]
    return [*"abc"[:d], *direction, *(f"{axis} 95 %" for axis in "abc"[:d])]


def _ellipse(point: Document, prefix: str) -> list[str]:
    axes, confidence = point[prefix + "ellipse"], point[prefix + "confidence_ellipse"]
    angles = [number(point[prefix + name], 0) for name in ["bearing", "elevation"][: len(axes) - 1]]
    return [*_each(axes), *angles, *_each(confidence)]


def reliability(document: Document, points: list[Document]) -> Listing:
    kept = [point for point in points if point["status"] != "rejected"]
    names = [*document["axes"], "point"]
    header = [f"{measure} {name}" for measure in ("r", "∇", "δ") for name in names]
    rows = [
        [
            *_each([*point["coordinate_redundancy"], point["redundancy"]], number),
            *_each([*point["coordinate_detectable"], point["detectable"]]),
            *_each([*point["coordinate_effect"], point["effect"]], number),
        ]
        for point in kept
    ]
    return _by_point(kept, header, rows)


def moments(document: Document) -> Listing:
    stages = {"before": "all points", "after": "kept points"}
    rows = [
        [
            label,
            str(shape["count"]),
            number(shape["skewness"]),
            number(shape["skewness_p"], 3),
            number(shape["kurtosis"]),
            number(shape["kurtosis_p"], 3),
            _yes(shape["normal"]),
        ]
        for stage, label in stages.items()
        if (shape := document["moments"][stage]) and (document["rejected"] or stage == "after")
    ]
    return Listing(["fit", "residuals", "skewness", "p", "excess kurtosis", "p", "normal"], rows)


def comparison(document: Document) -> Listing:
    unit, form = _length_unit(document)
    rows = []
    for name, found in document["compare"].items():
        if found["refusal"]:
            rows.append([name, DASH, DASH, found["refusal"].split(";")[0]])
        else:
            words = _DOUBTS.get(found["doubt"]) or name_list(found["rejected"])
            rows.append([name, form(found["m0"]), str(len(found["rejected"])), words])
    return Listing(["method", f"m0 ({unit})", "rejected", "points"], rows, text_columns=(0, 3))
