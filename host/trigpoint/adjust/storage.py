"""The transformation file: versioned JSON that holds all that is needed to use a result again."""

import json
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from trigpoint.adjust.frames import Frame
from trigpoint.adjust.models import POSITION_VECTOR, Origins, model_named
from trigpoint.adjust.transformation import Transformation
from trigpoint.errors import TrigpointError
from trigpoint.files.checksum import json_checksum
from trigpoint.files.extensions import check_extension
from trigpoint.files.output import atomic_output
from trigpoint.numerics.arrays import Floats

if TYPE_CHECKING:
    from trigpoint.adjust.distortion.fields import Distortion

FORMAT = "trigpoint-transformation"
VERSION = 2
"""Version 2 adds the distortion. A result without one is still written as version 1."""
_MAX_BYTES = 100_000_000


def check_saved_name(path: Path) -> None:
    advice = "--export writes a grid for other programs"
    check_extension(path, "a saved transformation is JSON", ".json", advice=advice)


def save_transformation(transformation: Transformation, path: Path) -> None:
    check_saved_name(path)
    covariance, origins = transformation.parameter_covariance, transformation.origins
    document = {
        "format": FORMAT,
        "version": 1 if transformation.distortion is None else VERSION,
        "model": transformation.model,
        "convention": transformation.convention,
        "formula": transformation.definition.formula,
        "parameters": transformation.parameters,
        "proj": transformation.proj,
        "m0": transformation.m0,
        "trusted": transformation.trusted,
        "warnings": list(transformation.warnings),
        "axis_question": transformation.axis_question,
        "source": _side(transformation.source_frame, origins.source),
        "target": _side(transformation.target_frame, origins.target),
        "values": transformation.values.tolist(),
        "covariance": None if covariance is None else covariance.tolist(),
        "control": transformation.control.round(6).tolist(),
    }
    text = json.dumps(document, indent=1, allow_nan=False)
    if transformation.distortion is not None:  # on one line, being long and not for people
        part = transformation.distortion.to_json()
        written = json.dumps(part, allow_nan=False)
        more = f'"checksum": "{json_checksum(part)}",\n "distortion": {written}'
        text = text.removesuffix("\n}") + f",\n {more}\n}}"
    with atomic_output(path) as scratch:
        scratch.write_text(text + "\n", encoding="utf-8")


def _side(frame: Frame, origin: Floats) -> dict[str, Any]:
    return {
        "crs": frame.crs,
        "geographic": frame.geographic,
        "steps": list(frame.steps),
        "origin": origin.tolist(),
    }


def load_transformation(path: str | PathLike[str]) -> Transformation:
    """Open a file that ``trigpoint adjust --save`` or ``Adjustment.save`` wrote."""
    with Path(path).open("rb") as file:
        content = file.read(_MAX_BYTES)
    try:
        document = json.loads(content)
    except (ValueError, RecursionError):
        if FORMAT.encode() in content[:200]:
            raise TrigpointError("this transformation file is damaged or cut short", path) from None
        document = None
    if isinstance(document, dict) and document.get("file_type") == "triangulation_file":
        raise TrigpointError("this was exported for PROJ; give the file of --save instead", path)
    if not isinstance(document, dict) or document.get("format") != FORMAT:
        raise TrigpointError(
            "this is not a transformation file; make one with trigpoint adjust PAIRS --save", path
        )
    version = document.get("version")
    if isinstance(version, int) and version > VERSION:
        raise TrigpointError(
            f"this transformation file has version {version}, and this trigpoint reads up to "
            f"{VERSION}; upgrade trigpoint",
            path,
        )
    try:
        return _parse(document)
    except (KeyError, TypeError, ValueError, OverflowError, RecursionError) as error:
        cause = f"{error} is missing" if isinstance(error, KeyError) else str(error)
        raise TrigpointError(f"this transformation file is damaged: {cause}", path) from None


def _parse(document: dict[str, Any]) -> Transformation:
    if document["version"] not in (1, 2):
        raise ValueError("its version is not known")
    source, target, control = document["source"], document["target"], document["control"]
    d = len(source["origin"])
    model = model_named(document["model"], d, document["convention"] or POSITION_VECTOR)
    d, k, covariance = model.dimension, model.unknowns, document["covariance"]
    transformation = Transformation(
        model,
        _array(document["values"], k),
        Origins(_array(source["origin"], d), _array(target["origin"], d)),
        None if covariance is None else _array(covariance, k, k),
        _array(control, max(len(control), model.minimum_points), d),
        _frame(source),
        _frame(target),
        None if document["m0"] is None else float(_array(document["m0"])),
        tuple(map(str, document["warnings"])),
        document["trusted"] is True,
        str(document["axis_question"]) if document.get("axis_question") else None,
        _distortion(document, d) if document["version"] == 2 else None,
    )
    # The parameters are written for people. Someone who edits them expects that to have an effect.
    for name, value in transformation.parameters.items():
        if not np.isclose(value, float(document["parameters"][name]), rtol=1e-9, atol=1e-7):
            raise ValueError(f"parameter {name} was changed; adjust the pairs again")
    return transformation


def _distortion(document: dict[str, Any], dimension: int) -> "Distortion":
    from trigpoint.adjust.distortion.fields import Distortion

    if dimension != 2 or document["checksum"] != json_checksum(document["distortion"]):
        raise ValueError("its distortion was changed; adjust the pairs again")
    return Distortion.from_json(document["distortion"])


def _frame(side: dict[str, Any]) -> Frame:
    crs = None if side["crs"] is None else str(side["crs"])
    return Frame(crs, bool(side["geographic"]), tuple(map(str, side["steps"])))


def _array(values: Any, *shape: int) -> Floats:
    array = np.array(values, dtype=float)
    if array.shape != shape or not array.size or not np.isfinite(array).all():
        raise ValueError("an array has the wrong size, or holds something that is not a number")
    return array
