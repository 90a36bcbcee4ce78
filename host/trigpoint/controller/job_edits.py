"""Corrects a job in the office, by adding the same records that a controller would."""

import re
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field
from datetime import UTC, datetime
from pathlib import Path

from trigpoint.controller.calibration.of_job import job_calibrations
from trigpoint.controller.job import Job, read_edits, read_job, reading
from trigpoint.controller.point_ranges import Record, record_name, select_records
from trigpoint.errors import TrigpointError
from trigpoint.files.output import atomic_output, check_output, is_job
from trigpoint_core.calibration.book import ControlBook
from trigpoint_core.formats import frames
from trigpoint_core.formats.journal import MAX_RECORD
from trigpoint_core.formats.settings import LONGEST_POLE_DMM
from trigpoint_core.topo.derived import mean
from trigpoint_core.topo.edits import Edits, edit_record
from trigpoint_core.topo.recoding import code_at
from trigpoint_core.units import format_metres

OFFICE = "office"

_MOST_RUNS = 100  # of record numbers in one edit


@dataclass
class Changes:
    """What to do with the chosen points. None leaves a value as it is.

    ``first_id`` goes to the first point, and is counted on for the others. An attribute with an
    empty value is removed. ``average`` adds the mean of the chosen points that share an id, or of
    them all if none do.
    """

    first_id: str | None = None
    code: str | None = None
    note: str | None = None
    pole_dmm: int | None = None
    attributes: dict[str, str] = field(default_factory=dict)
    deleted: bool | None = None
    average: bool = False


@dataclass
class Edited:
    """Each chosen record as it was and as it is, and the means that were added."""

    pairs: list[tuple[Record, Record]]
    means: list[Record]
    warnings: list[str]


def edit_job(job: Job, points: str, changes: Changes, path: Path, reason: str = "") -> Edited:
    """Write ``job`` to ``path``, byte for byte, and after it the records that make the changes.

    ``points`` is as ``select_records`` takes it. A job at ``path`` is replaced only if it is this
    one with earlier edits from the office.
    """
    if changes == Changes():
        raise TrigpointError("say what to change, as with --pole-height, --code or --delete")
    check_output(path, [job.path], may_replace_job=True)
    original = job.path.read_bytes()
    replaceable = _is_edited_copy(path, original, job)
    check_output(path, may_replace_job=replaceable)
    now = datetime.now(UTC)
    seconds = now.hour * 3600 + now.minute * 60 + now.second
    stamp = {"by": OFFICE} | ({"reason": reason} if reason else {})
    with reading(job):
        edits = read_edits(job)
        stored = {r["n"]: r for r in job.records if r["type"] in ("point", "check", "control")}
        standing = [edits.apply(record) for record in stored.values()]
        chosen = _choose(job, standing, points, changes, edits)
        added: list[Record] = []

        def append(record: Record) -> None:
            added.append(record | stamp | {"n": job.next_number + len(added)})
            edits.read(added[-1])

        for record in _edit_records(chosen, changes, edits):
            append(record | {"time": [int(f"{now:%Y%m%d}"), 1000 * seconds]})
        first_mean = len(added)
        if changes.average:
            for record in _means(job, [edits.apply(stored[r["n"]]) for r in chosen]):
                append(record)
        pairs = [(record, edits.apply(stored[record["n"]])) for record in chosen]
        warnings = list(_warnings(standing, pairs, changes))
        book = ControlBook()
        for record in job.records:
            book.read(record)
        if book.record and (outdated := edits.outdated(book.fitted, book.record["n"])):
            warnings.append(
                f"the calibration rests on {', '.join(outdated)}, edited since it was fitted. "
                "export --pack with the job's own pack fits it again with corrected poles"
            )
    encoded = [frames.encode(record) for record in added]
    if max(map(len, encoded)) > MAX_RECORD:
        raise TrigpointError("the text is too long for a record of the job")
    with atomic_output(path, may_replace_job=replaceable) as scratch:
        scratch.write_bytes(original + b"".join(encoded))
    return Edited(pairs, added[first_mean:], warnings)


def _is_edited_copy(path: Path, original: bytes, job: Job) -> bool:
    if not is_job(path) or not path.read_bytes().startswith(original):
        return False
    later = read_job(path).records[len(job.records) :]
    return bool(later) and all(record.get("by") == OFFICE for record in later)


def _choose(
    job: Job, standing: list[Record], points: str, changes: Changes, edits: Edits
) -> list[Record]:
    restoring = changes.deleted is False
    only_pole = changes == Changes(pole_dmm=changes.pole_dmm)
    candidates = [
        record
        for record in standing
        if bool(record.get("deleted")) == restoring
        and (record["type"] == "point" or (only_pole and "pole" in record))
    ]
    if changes.deleted:  # so that deleting a mean brings its occupations back
        candidates = [r for r in candidates if "averaged" not in r or "#" in points]
    try:
        what = "deleted point" if restoring else "point"
        chosen = select_records(candidates, points, what, repeats_meant=changes.average)
    except TrigpointError as error:
        hint = ""
        if "'check-" in error.cause or "'control-" in error.cause:
            hint = (
                ""
                if only_pole
                else "; for a check or control point, only the pole height can be changed"
            )
        elif not restoring and any(record.get("deleted") for record in standing):
            hint = "; if it is deleted, --restore it first"
        raise TrigpointError(error.cause + hint, job.path) from None
    parts = {points, *(part.strip() for part in points.split(","))}
    unnamed = [record for record in chosen if record_name(record) not in parts]
    if changes.deleted:  # in a range, a mean goes with its occupations
        marks = {n for r in unnamed if "recipe" in r for n in edits.same_mark(r["n"])}
        marks |= {record["n"] for record in chosen}
        chosen = [record for record in standing if record["n"] in marks]
    if only_pole:
        # Control that came with a copied site was measured on another day, so ``all`` omits it.
        carried = {record["n"] for record in unnamed if "carried" in record}
        chosen = [r for r in chosen if "rests_on" not in r and r["n"] not in carried]
        if not chosen:
            cause = "a derived point has no pole; correct the point that it was derived from"
            raise TrigpointError(cause, job.path)
    return chosen


def _edit_records(chosen: list[Record], changes: Changes, edits: Edits) -> Iterator[Record]:
    common = {"note": changes.note, "pole_dmm": changes.pole_dmm, "deleted": changes.deleted}
    groups: dict[bytes, tuple[Record, list[int]]] = {}
    ids = _new_ids(chosen, changes)
    # A mean and its occupations count as one point of the run, where the first of them stands.
    marks = [edits.same_mark(record["n"])[0] for record in chosen]
    in_run = {mark: place for place, mark in enumerate(sorted(set(marks)))}
    for place, record in enumerate(chosen):
        values: Record = {key: value for key, value in common.items() if value is not None}
        if changes.code is not None:
            values["code"] = code_at(changes.code, in_run[marks[place]], len(in_run))
        if ids:
            values["id"] = ids[place]
        if changes.attributes:
            merged = (record.get("attributes") or {}) | changes.attributes
            values["attributes"] = {name: value for name, value in merged.items() if value}
        if values:
            groups.setdefault(frames.encode(values), (values, []))[1].append(record["n"])
    for values, numbers in groups.values():
        whole = edit_record(numbers, values)
        for start in range(0, len(whole["of"]), _MOST_RUNS):
            yield whole | {"of": whole["of"][start : start + _MOST_RUNS]}


def _new_ids(chosen: list[Record], changes: Changes) -> list[str]:
    """An id for each chosen record. The occupations of one mark, and their mean, share one."""
    if changes.first_id is None:
        return []
    if not changes.first_id.strip():
        raise TrigpointError("an id cannot be empty")
    given: dict[str, str] = {}
    match = re.fullmatch(r"(.*?)([0-9]{1,18})([^0-9]*)", changes.first_id.strip())
    for record in chosen:
        if (name := record_name(record)) in given:
            continue
        if not given or changes.average:
            given[name] = changes.first_id.strip()
        elif match:
            given[name] = f"{match[1]}{int(match[2]) + len(given):0{len(match[2])}d}{match[3]}"
        else:
            raise TrigpointError("to rename several points, give an id with a number, such as A101")
    return [given[record_name(record)] for record in chosen]


def _means(job: Job, chosen: list[Record]) -> Iterator[Record]:
    measured = [r for r in chosen if r["type"] == "point" and "recipe" not in r]
    groups: dict[str, list[Record]] = defaultdict(list)
    for record in measured:
        if not record.get("deleted"):
            groups[record_name(record)].append(record)
    repeated = [group for group in groups.values() if len(group) > 1]
    calibrations = job_calibrations(job.records)
    for group in repeated or [[group[0] for group in groups.values()]]:
        names = ", ".join(dict.fromkeys(map(record_name, group[:8])))
        number = group[-1]["calibration"] if group else None
        fit = None if number is None else calibrations.get(number, "its calibration is damaged")
        try:
            if isinstance(fit, str):
                raise ValueError(fit)
            record = mean(group, fit)
        except ValueError as error:
            raise TrigpointError(f"cannot average {names}: {error}", job.path) from None
        yield record | {"calibration": number}


def _warnings(
    standing: list[Record], pairs: list[tuple[Record, Record]], changes: Changes
) -> Iterator[str]:
    numbers = {old["n"] for old, _ in pairs}
    others = [r for r in standing if r["n"] not in numbers and not r.get("deleted")]
    if changes.first_id is not None or changes.deleted is False:
        taken = {record_name(record) for record in others}
        if twice := [record_name(new) for _, new in pairs if record_name(new) in taken]:
            yield f"another point has the same id: {', '.join(twice[:8])}"
    if changes.pole_dmm is None:
        return
    if changes.pole_dmm > LONGEST_POLE_DMM:
        yield f"a pole of {format_metres(changes.pole_dmm)} m is unusually tall"
    wrong = {old["pole"][0] for old, _ in pairs if "recipe" not in old} - {changes.pole_dmm}
    poled = [r for r in standing if "pole" in r and "rests_on" not in r and "carried" not in r]
    # A wrong pole height was probably wrong ever since it was last set.
    earlier = [r["n"] for r in poled if r["n"] < min(numbers) and r["pole"][0] not in wrong]
    suspects = [
        record_name(record)
        for record in poled
        if record["type"] != "point"
        and record["n"] not in numbers
        and max(earlier, default=-1) < record["n"] < max(numbers)
        and record["pole"][0] in wrong
    ]
    if suspects:
        yield (
            f"these were measured with the same pole height, and were left as they are: "
            f"{', '.join(dict.fromkeys(suspects))}. Name them in --points if it was wrong there too"
        )
