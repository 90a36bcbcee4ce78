"""The result as one document: what ``--json`` prints, and what the listing and report show."""

from collections import Counter
from typing import Any

import numpy as np

from trigpoint.crs import crs_text
from trigpoint.homogenise.chain import Result
from trigpoint.homogenise.conditions import LEVELS, Condition
from trigpoint.homogenise.findings import findings
from trigpoint.homogenise.frontages import length_errors
from trigpoint.homogenise.registration import Registration
from trigpoint.homogenise.sheet import ProjectSheet
from trigpoint.homogenise.ties import explained_gaps, gaps
from trigpoint.numerics.arrays import Floats, Indices, lengths
from trigpoint.parcels.summary import rounded, summarise_area, summarise_parcels

VERSION = 1
_LARGEST = 5

Summary = dict[str, Any]


def summarise(result: Result) -> Summary:
    mosaic, checks = result.mosaic, result.check_points
    sheets = _sheets(result)
    summary = {
        "version": VERSION,
        "crs": crs_text(result.crs) if result.crs else None,
        "nodes": int(mosaic.drawn.sum()),
        "features": len(result.geometries),
        "sheets": sheets,
        "stages": _stages(result),
        "rejected_control": [
            {"sheet": sheet["name"], "id": point["id"], "misfit": point["misfit"]}
            for sheet in sheets
            for point in sheet["control"]
            if point["rejected"]
        ],
        "ties": {
            "method": result.project.edges,
            "count": len(np.unique(result.ties.merged(len(mosaic))[result.ties.pairs])),
            "blunders": _pairs(result, result.ties.blunders, result.xy),
            "proposed": _pairs(
                result,
                result.proposed_ties,
                result.stages["spread"] if result.project.accept_proposed_ties else result.xy,
            ),
            "proposed_accepted": result.project.accept_proposed_ties,
            "wide": _pairs(result, _wide_ties(result), result.stages["spread"]),
        },
        "conditions": {
            "accepted": len(result.accepted),
            "found": sum(condition.found for condition in result.accepted),
            "weighted": sum(bool(condition.sigma) for condition in result.accepted),
            "by_kind": dict(Counter(condition.kind for condition in result.accepted)),
            "by_level": {
                name: sum(condition.level == level for condition in result.accepted)
                for level, name in enumerate(LEVELS)
            },
            "adjusted_jointly": result.adjusted_jointly,
            "left_out": [
                _condition(item.condition)
                | {"reason": item.reason, "misclosure": rounded(item.misclosure)}
                for item in result.left_out
            ],
        },
        "check_points": {
            "count": len(np.unique(checks.ground, axis=0)),
            "missing": checks.missing,
            "control": checks.control,
            "largest": _largest_check_errors(result),
        },
        "slivers": [
            {
                "kind": sliver.kind,
                "features": features,
                "area": round(sliver.shape.area, 4),
                "width": rounded(sliver.width),
                **_position(np.array(sliver.shape.representative_point().coords[0][:2])),
            }
            for sliver, features in result.slivers
        ],
        "invalid": [vars(invalid) for invalid in result.invalid],
        "areas": [summarise_area(area) for area in result.areas],
        "frontages": _frontages(result),
        "parcels": summarise_parcels(result.parcels) if result.parcels else None,
    }
    notes = [w for sheet, fit, _ in mosaic for w in (*sheet.warnings, *fit.warnings)]
    return summary | {"warnings": result.warnings + notes + findings(summary)}


def _position(xy: Floats) -> Summary:
    return {"X": rounded(xy[0]), "Y": rounded(xy[1])}


def _figures(values: Floats) -> Summary:
    if not len(values):
        return {"rms": None, "max": None}
    return {"rms": rounded(np.sqrt(np.mean(values**2))), "max": rounded(values.max())}


def _stages(result: Result) -> list[Summary]:
    stages, before = [], None
    distances = [condition for condition in result.accepted if condition.kind == "distance"]
    for name, xy in result.stages.items():
        moves = np.empty(0) if before is None else lengths(xy - before)[result.mosaic.drawn]
        stages.append(
            {
                "name": name,
                "check_error": _figures(result.check_points.errors(xy)),
                "frontage_error": _figures(np.abs(length_errors(result.frontages, xy))),
                "distance_error": _figures(np.abs(length_errors(distances, xy))),
                "tie_gap": _figures(gaps(result.ties.pairs, xy)),
                "misclosure": _figures(result.misclosures[name]),
                "movement": _figures(moves),
            }
        )
        before = xy
    return stages


def _largest_check_errors(result: Result) -> list[Summary]:
    checks = result.check_points
    rows = np.unique(checks.ground, axis=0, return_index=True)[1]
    before, after = checks.errors(result.stages["fit"]), checks.errors(result.xy)
    return [
        {
            "sheet": result.mosaic.sheet_name(checks.nodes[row]),
            "id": result.mosaic.names[checks.nodes[row]],
            "fitted": rounded(before[row]),
            "error": rounded(after[row]),
        }
        for row in rows[np.argsort(-after[rows])[:_LARGEST]]
    ]


def _frontages(result: Result) -> Summary:
    errors = {name: length_errors(result.frontages, xy) for name, xy in result.stages.items()}
    return {
        "checked": [
            {
                "points": list(frontage.ids),
                "taped": frontage.value,
                "errors": {name: rounded(values[row]) for name, values in errors.items()},
            }
            for row, frontage in enumerate(result.frontages)
        ],
        "left_out": [
            _condition(item.condition) | {"reason": item.reason}
            for item in result.unknown_frontages
        ],
    }


def _control(sheet: ProjectSheet, registration: Registration) -> list[Summary]:
    """A record for each control point of a sheet, with its values as its table gave them."""
    control, misfits = sheet.control, lengths(registration.misfits)
    return [
        {
            "id": name,
            "misfit": rounded(misfits[row]),
            "rejected": not registration.kept[row],
            "x": rounded(control.xy[row, 0] / sheet.mm_per_unit),
            "y": rounded(control.xy[row, 1] / sheet.mm_per_unit),
            **_position(control.ground[row]),
            "sigma": None if control.sigma is None else rounded(control.sigma[row]),
        }
        for row, name in enumerate(control.ids)
    ]


def _sheets(result: Result) -> list[Summary]:
    sheets = []
    for (sheet, registration, _), noise in zip(result.mosaic, result.noise_mm, strict=True):
        scores = registration.spread.scores
        sheets.append(
            {
                "name": sheet.name,
                "scale": sheet.scale,
                "units": "pixels" if sheet.entry.dpi else "ground" if sheet.georeferenced else "mm",
                "dpi": sheet.entry.dpi,
                "nodes": sheet.drawn,
                "model": registration.fit.model,
                "mirrored": registration.mirrored,
                "m0": rounded(registration.fit.m0),
                "spread": registration.spread.method,
                "cross_validation": {
                    k: rounded(mm * sheet.scale / 1000) for k, mm in scores.items()
                },
                "sigma_mm": round(noise, 3),
                "rejected": [sheet.control.ids[row] for row in np.flatnonzero(~registration.kept)],
                "control": _control(sheet, registration),
            }
        )
    return sheets


def _wide_ties(result: Result) -> Indices:
    """Ties with a wider gap than the sheets' errors explain; none if the user set the limit."""
    pairs = result.ties.pairs[: 0 if result.project.tie_tolerance else None]
    return pairs[gaps(pairs, result.stages["spread"]) > explained_gaps(result.mosaic, pairs)]


def _pairs(result: Result, pairs: Indices, xy: Floats) -> list[Summary]:
    mosaic = result.mosaic
    return [
        {
            "sheets": [mosaic.sheet_name(node) for node in pair],
            "ids": [mosaic.names[node] for node in pair],
            "gap": rounded(gap),
            **_position(xy[pair[0]]),
        }
        for pair, gap in zip(pairs, gaps(pairs, xy), strict=True)
    ]


def _condition(condition: Condition) -> Summary:
    return {
        "kind": condition.kind,
        "points": list(condition.ids),
        "value": condition.value,
        "sigma": condition.sigma or None,
        "line": condition.line,
        "source": condition.source,
        "found": condition.found,
    }
