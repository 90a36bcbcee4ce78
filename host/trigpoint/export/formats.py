"""Chooses the format, the coordinate system and the unit, and writes the file."""

from dataclasses import dataclass, field
from pathlib import Path

from pyproj import CRS

from trigpoint.controller.calibration.of_job import job_calibrations
from trigpoint.controller.calibration.parameters import pipeline
from trigpoint.controller.job import Job, reading
from trigpoint.controller.point_ranges import record_name
from trigpoint.crs import LON_LAT, unit_name
from trigpoint.errors import TrigpointError
from trigpoint.export import gis
from trigpoint.export.basis import attach_bases, describe, worked_unit
from trigpoint.export.columns import attribute_columns, table_row
from trigpoint.export.findings import findings_of
from trigpoint.export.kml import write_kml
from trigpoint.export.landxml import write_landxml
from trigpoint.export.linework import is_coded, library_of, strings_of
from trigpoint.export.plan import Plan
from trigpoint.export.survey import (
    CalibrationChoice,
    Survey,
    last_calibration,
    listed,
    read_survey,
)
from trigpoint.export.systems import System, check_named_crs, systems_of
from trigpoint.files.code_library import CodeLibrary
from trigpoint.files.gis.files import in_lon_lat, write_gis
from trigpoint.files.output import atomic_output
from trigpoint.files.tabular import write_rows
from trigpoint.wording import counted
from trigpoint_core.export.cells import pnezd, table_header
from trigpoint_core.pack.reader import Pack

_FORMATS = {
    **dict.fromkeys((".csv", ".tsv", ".txt", ".xlsx"), "table"),
    **dict.fromkeys((".gpkg", ".geojson", ".json", ".shp", ".dxf", ".kml"), "gis"),
    **dict.fromkeys((".xml", ".landxml"), "landxml"),
    ".pnezd": "pnezd",
    ".proj": "proj",
}
_MIXABLE = ("table", "observed")  # each point names its own system


@dataclass
class Options:
    """``crs`` names the system that the coordinates are in. It transforms nothing.

    ``codes`` overrule the job's own library. ``scale`` is a drawing's: 500 for 1:500.
    ``tolerance`` is as for ``read_survey``.
    """

    pack: Pack | None = None
    calibration: CalibrationChoice = "stored"
    crs: CRS | None = None
    unit: str | None = None
    pnezd: bool = False
    checks: bool = False
    lon_lat: bool = False
    codes: CodeLibrary | None = None
    scale: float | None = None
    tolerance: tuple[int, int] | None = None


@dataclass
class Exported:
    """``notes`` are sentences on the geoid and the height datum."""

    contents: str
    warnings: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)


def export_job(job: Job, path: Path, options: Options) -> Exported:
    """Write a job's points and strings, or its digitized sheets, as ``path``'s extension says."""
    kind = _format(path, options)
    if kind == "proj":
        return _export_pipeline(job, path, options.pack)
    if any(record["type"] in ("point", "check") for record in job.records):
        with reading(job):
            return _export_points(job, path, kind, options)
    return _export_sheets(job, path, kind, options)


def _format(path: Path, options: Options) -> str:
    kind = _FORMATS.get(path.suffix.lower())
    if kind is None:
        raise TrigpointError(f"the extension gives the format: {', '.join(_FORMATS)}", path)
    if options.pnezd and kind not in ("table", "pnezd"):
        raise TrigpointError("--pnezd writes a table; name a .csv or .txt file", path)
    if options.lon_lat and kind != "gis":
        raise TrigpointError("--lon-lat is for GIS formats; a table has lat and lon already", path)
    if options.scale is not None and (path.suffix.lower() != ".dxf" or options.lon_lat):
        raise TrigpointError("--scale sizes the text of a .dxf drawing on a grid", path)
    return "pnezd" if options.pnezd else kind


def _export_pipeline(job: Job, path: Path, pack: Pack | None) -> Exported:
    with reading(job):
        last = last_calibration(job)
        if last is None:
            raise TrigpointError("the job ends with no calibration", job.path)
        calibration = job_calibrations(job.records, pack)[last["n"]]
    if isinstance(calibration, str):
        raise TrigpointError(f"the calibration cannot be used: {calibration}", job.path)
    with atomic_output(path) as scratch:
        scratch.write_text(pipeline(calibration) + "\n", encoding="utf-8")
    return Exported("the calibration, from the pack's easting, northing and H, in metres")


def _export_sheets(job: Job, path: Path, kind: str, options: Options) -> Exported:
    from trigpoint.digitizing import has_sheets, read_sheets, write_sheets

    if not has_sheets(job):
        raise TrigpointError("the job holds no points", job.path)
    if kind not in ("table", "gis") or path.suffix.lower() == ".kml":
        raise TrigpointError(
            "a digitizing job exports to .gpkg, .geojson, .shp, .dxf or .csv", path
        )
    if options != Options(crs=options.crs):
        raise TrigpointError("of the options, only --crs applies to a digitizing job", job.path)
    sheets = read_sheets(job)
    warnings = write_sheets(path, sheets, options.crs)
    return Exported(counted(len(sheets), "digitized sheet"), warnings)


def _export_points(job: Job, path: Path, kind: str, options: Options) -> Exported:
    survey = read_survey(job, options.pack, options.calibration, options.tolerance)
    attach_bases(survey)
    warnings = survey.warnings
    warnings += [finding.text for finding in findings_of(survey)]
    _choose_records(job, survey, kind, options)
    if (options.lon_lat or path.suffix.lower() == ".kml") and options.crs is None:
        kind = "observed"
    systems = systems_of(survey)
    distinct = [system for system in dict.fromkeys(systems) if system is not None]
    warnings += _check_systems(job, survey, distinct, kind, options)
    warnings += _overruled(survey, distinct, kind, options)
    if options.crs is not None:
        distinct = [System.of(options.crs)]
        systems = [system and distinct[0] for system in systems]
    unit = _unit(survey, distinct, kind, options, path)
    bases = list(dict.fromkeys(record["basis"] for record in survey.records))
    plan = Plan(survey.records, [], None, describe(distinct, bases), unit)
    if kind not in ("table", "pnezd") and (options.codes or options.scale or is_coded(survey)):
        plan.library = library_of(job, options.codes)
        plan.strings = strings_of(survey, plan.library, every_point=options.codes is not None)
        warnings += [f"{o.string.name}: {fault}" for o in plan.outlines for fault in o.faults]

    codes = [system.code if system else "" for system in systems]
    labels = " and ".join(system.label for system in distinct) or "no"
    where = f"{labels} coordinates, in {unit}"
    if kind == "table":
        _write_table(path, plan, codes)
    elif kind == "pnezd":
        write_rows(path, None, (pnezd(record, unit) for record in plan.records))
    elif kind == "landxml":
        write_landxml(path, plan, distinct[0].crs)
    elif kind == "observed" or options.lon_lat or path.suffix.lower() == ".kml":
        _write_degrees(path, survey, plan, codes, options.crs)
        where = "WGS 84 degrees"
    else:
        if distinct[0].unit is None:
            where = (
                f"{labels} coordinates, in its {unit_name(distinct[0].crs)}; attributes in {unit}"
            )
        where += _write_grid(path, plan, distinct[0].crs, options.scale)
    strings = f" and {counted(len(plan.strings), 'string')}" if plan.strings else ""
    contents = f"{counted(len(plan.records), 'point')}{strings} in {where}"
    return Exported(contents, warnings, list(dict.fromkeys(basis.heights for basis in bases)))


def _choose_records(job: Job, survey: Survey, kind: str, options: Options) -> None:
    warnings = survey.warnings
    if any(record["type"] == "sheet" for record in job.records):
        warnings.append("the job also holds digitized sheets, which are left out")
    survey.records = [r for r in survey.records if options.checks or r["type"] == "point"]
    if kind != "table":  # the warnings name them
        survey.records = [record for record in survey.records if record["result"][0] is not None]
    if not survey.records:
        causes = "; ".join(["they are deleted, unplaced, or only checks (see --checks)", *warnings])
        raise TrigpointError(f"there are no points to export: {causes}", job.path)
    parted = [record_name(record) for record in survey.records if record.get("foreign_known")]
    if parted and kind != "pnezd":
        cause = "the known coordinates are in another system, so the misclosure is left empty"
        warnings.append(f"{cause}: {listed(parted)}")


def _write_table(path: Path, plan: Plan, systems: list[str]) -> None:
    attributes, pairs = attribute_columns(plan.records), zip(plan.records, systems, strict=True)
    rows = (table_row(record, plan.unit, attributes, system) for record, system in pairs)
    write_rows(path, table_header(plan.unit, attributes), rows)


def _write_degrees(
    path: Path, survey: Survey, plan: Plan, systems: list[str], crs: CRS | None
) -> None:
    by_code = path.suffix.lower() in (".dxf", ".kml")
    if crs is None:
        sites = (survey.sites.get(record["pack"]) for record in plan.records)
        frames = [site["frame"].get("code") if site else None for site in sites]
        features = gis.observed_features(plan, frames, systems, by_code, path)
    else:
        features = in_lon_lat(gis.grid_features(plan, by_code), crs, path)
    if path.suffix.lower() == ".kml":
        write_kml(path, plan, features)
    else:
        write_gis(path, features, LON_LAT, about=" ".join(plan.notes))


def _write_grid(path: Path, plan: Plan, crs: CRS | None, scale: float | None) -> str:
    """Write a GIS file or a drawing, and say for what scale a drawing is."""
    crs = crs or gis.local_crs(plan.unit)
    if path.suffix.lower() != ".dxf":
        write_gis(path, gis.grid_features(plan, False), crs, about=" ".join(plan.notes))
        return ""
    from trigpoint.export.drawing import fitting_scale, write_drawing  # ezdxf loads slowly

    if plan.library is not None:
        scale = scale or fitting_scale(plan)
    write_drawing(path, plan, crs, scale)
    return f", drawn for 1:{scale:g}" if scale else ""


def _check_systems(
    job: Job, survey: Survey, systems: list[System], kind: str, options: Options
) -> list[str]:
    remedy = "--calibration last puts them all under the last one"
    if len(systems) > 1:
        if all(system.crs for system in systems):
            remedy = "--pack works them all out with one pack"
        mixed = f"the points are in different systems ({listed(s.label for s in systems)})"
        if kind not in _MIXABLE or options.crs is not None:
            raise TrigpointError(f"{mixed}, and this file can have only one. {remedy}", job.path)
        return [f"{mixed}: see the crs column. {remedy}"]
    warnings = []
    if len({record["calibration"] for record in survey.records}) > 1:
        warnings.append(f"the points were not all stored under the same calibration. {remedy}")
    if systems and options.crs is None and systems[0].crs is None and kind in ("gis", "landxml"):
        cause = "in an unknown CRS"
        if systems[0].label == "local":
            cause = "calibrated to a local grid, or shifted or scaled off the pack's"
        warnings.append(f"the points are {cause}, so the file names no CRS; --crs can name one")
    if options.crs is not None:
        check_named_crs(job, survey, systems, options.crs)
    return warnings


def _overruled(survey: Survey, systems: list[System], kind: str, options: Options) -> list[str]:
    """Warnings that say whether the calibration or an option decided the positions."""
    if kind == "observed" and any(record["calibration"] for record in survey.records):
        return [
            "the degrees are the receiver's own, with no calibration; with --crs they come from "
            "the calibrated easting and northing"
        ]
    if options.pack and options.crs is None and any(system.crs is None for system in systems):
        return [
            "calibrated points stay in the system of their control, not the new pack's; "
            "--calibration none gives the pack's"
        ]
    return []


def _unit(survey: Survey, systems: list[System], kind: str, options: Options, path: Path) -> str:
    """A file that names a CRS has its unit, and a table metres. The rest have the crew's unit."""
    worked, own = worked_unit(survey), systems[0].unit if systems and systems[0].crs else None
    if kind == "gis" and systems[0].crs is not None and options.unit not in (None, own or "m"):
        raise TrigpointError(
            f"this format keeps the unit of {systems[0].label}; drop --units", path
        )
    if options.unit or kind == "observed":
        return options.unit or "m"
    if kind == "table":
        if feet := next((unit for unit in (worked.name, own) if unit not in (None, "m")), None):
            cause = "the job was worked in feet" if feet != own else f"{systems[0].code} is in feet"
            if worked.doubt and feet != own:
                cause = "the pack's grid is in feet"
            survey.warnings.append(
                f"the table is in metres, though {cause}; --units {feet} gives those"
            )
        return "m"
    # LandXML and GIS files state their unit, and PNEZD cannot.
    recorded = any("unit" in record for record in survey.records)
    if systems[0].crs is not None and (kind != "pnezd" or (options.crs and not recorded)):
        return own or "m"
    if worked.doubt and (kind == "pnezd" or worked.name != "m"):
        survey.warnings.append(f"{worked.doubt}; --units names another")
    return worked.name
