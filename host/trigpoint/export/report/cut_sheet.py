"""The cut sheet: each stake's design, what was staked, the cut or fill, and the verdict."""

from collections.abc import Iterator
from pathlib import Path

from trigpoint.controller.point_ranges import record_name
from trigpoint.errors import TrigpointError
from trigpoint.export.findings import Finding
from trigpoint.export.report.section import ReportTable, Section, Subject, moment
from trigpoint.export.survey import Record, listed
from trigpoint.files.tabular import write_rows
from trigpoint_core.design.station_text import format_station
from trigpoint_core.export.cells import flags_of
from trigpoint_core.survey.reduction import misclosure
from trigpoint_core.units import root_sum_square

COLUMNS = (
    *("id", "code", "target", "kind", "design", "design_crc", "time_utc", "unit"),
    *("design_station", "design_offset", "design_easting", "design_northing", "design_H"),
    *("height_offset", "station", "offset", "easting", "northing", "H"),
    *("d_station", "d_offset", "d_easting", "d_northing", "d_position", "cut", "fill"),
    *("tolerance", "verdict", "remarks"),
)
OFF_TARGET = "OFF TARGET"

_MOVED_DMM = 10
_DOUBTS = {
    "unit": "its unit",
    "crs": "its map grid",
    "heights": "its height system",
    "far": "its place",
    "geometry": "its geometry",
    "stations": "its stations",
    "profile": "a profile",
    "overlap": "a surface",
}

Row = dict[str, str | None]


def cut_sheet_section(subject: Subject) -> Section | None:
    """A table for each line, surface and level that was staked, and one for the points."""
    groups: dict[tuple[str, str, str], list[tuple[Record, Row]]] = {}
    for record, row in _rows(subject):
        design = record.get("design", {})
        kind = design.get("kind", "point")
        name = "" if kind == "point" else design["name"]
        groups.setdefault((kind, name, _identity(design)), []).append((record, row))
    if not groups:
        return None
    section = Section("Cut sheet")
    section.paragraphs.append(
        f"Lengths are in {subject.unit}. A difference is as staked less design, and an offset is "
        "positive to the right. A stake with a position is judged by that alone: its cut or fill "
        "is a result. On a surface or a level, the height is compared with its tolerance."
    )
    doubted: dict[tuple[str, str], list[str]] = {}
    for (kind, name, identity), members in groups.items():
        title = "Points" if kind == "point" else f"{kind.capitalize()}: {name}"
        caption = title + (f", of the design {identity}." if identity else ".")
        section.tables.append(_table(kind, caption, members, subject.unit))
        for record, _ in members:
            for code in record.get("design", {}).get("doubts", ()):
                doubted.setdefault((identity, code), []).append(record_name(record))
    for (identity, code), names in doubted.items():
        text = f"staked from the design {identity}, with a doubt about {_DOUBTS.get(code, code)}"
        section.findings.append(Finding(f"{text}: {listed(names)}"))
    return section


def write_cut_sheet(subject: Subject, path: Path) -> int:
    """Write a row of ``COLUMNS`` for each stake, as xlsx or CSV, and count them."""
    rows = [[row[name] for name in COLUMNS] for _, row in _rows(subject)]
    if not rows:
        raise TrigpointError("the job holds no staked points for a cut sheet", subject.job.path)
    return write_rows(path, COLUMNS, rows)


def _identity(design: Record) -> str:
    return f"{design['file']} (CRC {design['crc']:08x})" if "crc" in design else ""


def _rows(subject: Subject) -> Iterator[tuple[Record, Row]]:
    stored = {record.get("n"): record for record in subject.job.records}
    for record in subject.survey.points:
        if "known" in record:
            yield record, _row(subject, record, stored.get(record.get("n"), record))


def _difference(first: int | None, second: int | None) -> int | None:
    return None if first is None or second is None else first - second


def _row(subject: Subject, record: Record, stored: Record) -> Row:
    design, staked = record.get("design", {}), record.get("staked", {})
    remarks = [flag.replace("_", " ") for flag in flags_of(record) if flag != "off_target"]
    east, north, up = misclosure(record)
    known = list(record["known"])
    moves = map(_difference, record["result"][:2], stored["result"][:2])
    if any(abs(move or 0) > _MOVED_DMM for move in moves):
        # The job has the design only where the stake stood when it was stored.
        staked = {}
        remarks.append("recomputed to another position")
        if design.get("kind") == "surface" or design.get("follows"):
            east = north = up = known[0] = known[1] = known[2] = None
    gap = None if east is None or north is None else root_sum_square(east, north)
    tolerance = verdict = None
    if "verdict" in record and record["known"][0] is not None:
        tolerance = record["verdict"].position_dmm
        verdict = "pass" if record["verdict"].passed else OFF_TARGET
    elif up is not None and "tolerance" in record:
        tolerance = record["tolerance"][1]
        verdict = "on grade" if abs(up) <= tolerance else "high" if up > 0 else "low"
    lengths = {
        "height_offset": design.get("height_offset_dmm") or None,
        "d_easting": east,
        "d_northing": north,
        "d_position": gap,
        "cut": up if up is not None and up >= 0 else None,
        "fill": -up if up is not None and up < 0 else None,
        "tolerance": tolerance,
    }
    for name, planned, found in zip(
        ("easting", "northing", "H", "station", "offset"),
        (*known, design.get("station_dmm"), design.get("offset_dmm")),
        (*record["result"], staked.get("station_dmm"), staked.get("offset_dmm")),
        strict=True,
    ):
        lengths |= {f"design_{name}": planned, name: found}
    lengths["d_offset"] = _difference(lengths["offset"], lengths["design_offset"])
    lengths["d_station"] = _difference(lengths["station"], lengths["design_station"])
    if staked.get("region") != design.get("region"):
        lengths["d_station"] = None
    if "region" in design:
        remarks.append(f"station region {design['region']}")
    return {name: subject.length(value) for name, value in lengths.items()} | {
        "id": record_name(record),
        "code": record["code"],
        "target": record["target"],
        "kind": design.get("kind", "point"),
        "design": design.get("file"),
        "design_crc": f"0x{design['crc']:08x}" if "crc" in design else None,
        "time_utc": moment(record["time"]),
        "unit": subject.unit,
        "verdict": verdict,
        "remarks": ", ".join(filter(None, [design.get("label"), *remarks])),
    }


_PLACES = {
    "point": {"design_easting": "Design E", "design_northing": "Design N"}
    | {"d_easting": "dE", "d_northing": "dN"},
    "line": {"design_station": "Station", "design_offset": "Offset"}
    | {"d_station": "d station", "d_offset": "d offset"},
}
_AS_FOUND = {"easting": "Easting", "northing": "Northing"}
_HEIGHTS = {"height_offset": "H offset", "design_H": "Design H", "H": "Staked H"}
_RESULTS = {"cut": "Cut", "fill": "Fill", "tolerance": "Tolerance", "verdict": "Verdict"}


def _table(kind: str, caption: str, members: list[tuple[Record, Row]], unit: str) -> ReportTable:
    rows = [dict(row) for _, row in members]
    for (record, _), row in zip(members, rows, strict=True):
        if (station := record.get("design", {}).get("station_dmm")) is not None:
            row["design_station"] = format_station(station, unit)
        if not record.get("by_target") and row["id"] != row["target"]:
            row["id"] = f"{row['id']} on {row['target']}"
    titles = {"id": "Point"} | _PLACES.get(kind, _AS_FOUND) | _HEIGHTS | _RESULTS
    titles["remarks"] = "Remarks"
    for name in ("height_offset", "remarks"):
        if not any(row[name] for row in rows):
            del titles[name]
    flagged = [number for number, row in enumerate(rows) if row["verdict"] == OFF_TARGET]
    texts = [n for n, name in enumerate(titles) if name in ("id", "verdict", "remarks")]
    cells = [[row[name] for name in titles] for row in rows]
    return ReportTable(list(titles.values()), cells, caption, flagged, texts)
