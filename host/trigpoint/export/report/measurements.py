"""The job report's tables of checks, strings and points."""

from trigpoint.controller.point_ranges import record_name
from trigpoint.export.findings import Finding
from trigpoint.export.report.section import ReportTable, Section, Subject, moment
from trigpoint.export.survey import Record, listed
from trigpoint_core.export.cells import GRAVE_FLAGS, flags_of
from trigpoint_core.survey.reduction import misclosure
from trigpoint_core.units import METRE, format_decimal

MOST_POINTS = 5000  # about 130 printed pages

_RTK_FIXED = 4
_QUALITIES = {1: "single", 2: "DGNSS", 3: "single", 4: "fixed", 5: "float", 9: "SBAS"}


def check_section(subject: Subject) -> Section:
    """Checks on known points, each with its tolerance and verdict."""
    checks = [record for record in subject.survey.records if record["type"] == "check"]
    if not checks:
        return Section("Checks", ["No check was made on a known point."])
    rows = []
    for record in checks:
        verdict = record["verdict"]
        limits = filter(None, map(subject.length, (verdict.position_dmm, verdict.height_dmm)))
        rows.append(
            [
                record["target"] + " (a point of this job)" * ("known_from" in record),
                moment(record["time"]),
                *(subject.length(value, signed=True) for value in misclosure(record)),
                ", ".join(limits) + " (assumed)" * verdict.assumed,
                "pass" if verdict.passed else "FAIL",
            ]
        )
    header = ["Point", "Time (UTC)", "dE", "dN", "dH", "Tolerance", "Verdict"]
    flagged = [row for row, record in enumerate(checks) if not record["verdict"].passed]
    caption = f"Measured less known, in {subject.unit}. The tolerances are of position and height."
    return Section("Checks", tables=[ReportTable(header, rows, caption, flagged, (0, 1, 6))])


def string_section(subject: Subject) -> Section | None:
    """Each string's length, and the area of closed ones."""
    rows, findings, unit = [], [], subject.plan.unit_metres
    for outline in subject.plan.outlines:
        values = subject.plan.string_attributes(outline)
        area = f"{float(values['area']) / unit**2:.2f}" if "area" in values else None
        length = subject.length(round(float(values["length"]) * METRE))
        names = [values[key] for key in ("string", "cad_layer", "first", "last", "points")]
        rows.append([*names, length, area])
        findings += [Finding(f"{outline.string.name}: {fault}") for fault in outline.faults]
    header = ["String", "Layer", "From", "To", "Points", f"Length ({subject.unit})"]
    header.append(f"Area ({subject.unit}²)")
    caption = "Lengths and areas are on the plane of the coordinates, along true arcs."
    table = ReportTable(header, rows[:MOST_POINTS], caption, text_columns=(0, 1, 2, 3))
    return Section("Strings", tables=[table], findings=findings) if rows else None


def point_section(subject: Subject) -> Section | None:
    """Each point's coordinates, precision, PDOP, satellites and pole."""
    points = subject.survey.points
    if not points:
        return None
    rows: list[list[object]] = []
    flagged = []
    for point in points[:MOST_POINTS]:
        flags, visits = flags_of(point), _visits(subject, point)
        flagged += [len(rows)] * any(flag in GRAVE_FLAGS for flag in flags)
        remarks = [f"{name} {value}" for name, value in (point.get("attributes") or {}).items()]
        remarks += [flag.replace("_", " ") for flag in flags if flag != "tolerance_assumed"]
        remarks += [f"mean of {len(visits)}"] * (len(visits) > 1)
        rows.append(
            [
                record_name(point),
                point["code"],
                *map(subject.length, (*point["result"], point["sigma"][0], point["sigma_H_dmm"])),
                *_observed(subject, visits),
                ", ".join(filter(None, [point.get("note"), *remarks])),
            ]
        )
    header = ["Id", "Code", "Easting", "Northing", "H", "σ EN", "σ H", "Fix", "PDOP", "Sats"]
    header += ["Epochs", "Pole", "Remarks"]
    caption = (
        f"In {subject.unit}. σ, fix, PDOP and satellites are those of the worst epoch. "
        "σ H includes the geoid's, but not the calibration's. Epochs left out are in brackets."
    )
    section = Section("Points", tables=[ReportTable(header, rows, caption, flagged, (0, 1, 7, 12))])
    if len(points) > MOST_POINTS:
        text = f"These are the first {MOST_POINTS} of {len(points)} points. An export has them all."
        section.paragraphs.append(text)
    rough = [
        record_name(point)
        for point in points
        if any(visit["fix"][0] not in (_RTK_FIXED, None) for visit in _visits(subject, point))
    ]
    if rough:
        section.findings.append(Finding(f"measured without a fixed RTK solution: {listed(rough)}"))
    return section


def _visits(subject: Subject, point: Record) -> list[Record]:
    """The measurements of a point: one, several for a mean, and none for an offset."""
    return [visit for visit in subject.survey.occupations(point) if "recipe" not in visit]


def _observed(subject: Subject, visits: list[Record]) -> list[object]:
    """The cells of fix, PDOP, satellites, epochs and pole, over all of a point's measurements."""
    if not visits:
        return ["derived", None, None, None, None]
    qualities = [visit["fix"][0] for visit in visits]
    rough = [quality for quality in qualities if quality != _RTK_FIXED] or qualities
    pdop = max(visit.get("pdop") or 0 for visit in visits)
    epochs, left_out = (sum(v.get(key) or 0 for v in visits) for key in ("epochs", "left_out"))
    return [
        ", ".join(dict.fromkeys(str(_QUALITIES.get(quality, quality)) for quality in rough)),
        format_decimal(pdop, 2) if pdop else None,
        min((visit["fix"][1] for visit in visits if visit["fix"][1] is not None), default=None),
        f"{epochs} ({left_out})" if left_out else epochs or None,
        ", ".join(dict.fromkeys(str(subject.length(visit["pole"][0])) for visit in visits)),
    ]
