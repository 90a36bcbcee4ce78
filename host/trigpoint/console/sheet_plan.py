"""A table's plan: the sheet that lies on it."""

import math
from pathlib import Path

from trigpoint.digitizing import read_sheets
from trigpoint.job import Job
from trigpoint.link.client import Message


def sheet_plan(records: list[Message]) -> Message:
    """The plan's ``frame``, ``control``, ``features`` and ``fit``."""
    sheets = read_sheets(Job(Path("the journal"), records, 0))
    if not sheets:
        return {"frame": "No sheet"}
    sheet = sheets[-1]
    control = [
        {
            "id": point.id,
            "at": [point.X, point.Y],
            "coordinates": [f"{point.X:.3f}", f"{point.Y:.3f}", ""],
            "used": True,
            "status": "rejected" if point.rejected else "ok" if point.residual else "",
            "status_H": "off",
            "v": point.residual,
            "residual": f"{math.hypot(*point.residual):.3f}" if point.residual else "",
            "residual_H": "",
        }
        for point in sheet.control
    ]
    features = [
        {key: getattr(feature, key) for key in ("id", "kind", "code", "parcel", "status")}
        | {"line": [[round(X, 4), round(Y, 4)] for X, Y in feature.coordinates(sheet.ground)]}
        for feature in sheet.features
    ]
    lines = []
    if fit := sheet.registration:
        m0 = "no redundancy" if fit.m0 is None else f"m0 {fit.m0:.3f} m"
        used = len(control) - len(fit.rejected)
        lines = [f"Position: {fit.model}, {used} of {len(control)} points, {m0}"]
    return {
        "frame": f"Sheet {sheet.name}, 1:{sheet.scale}" + (f", {sheet.crs}" if sheet.crs else ""),
        "control": control,
        "features": features,
        "fit": {"in_force": lines, "trial": [], "problems": [], "can_fit": False},
    }
