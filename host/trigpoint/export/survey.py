"""The points and checks of a field job, as stored or worked out again."""

import math
from collections.abc import Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, Literal

from trigpoint.controller.calibration.of_job import job_calibrations
from trigpoint.controller.job import Job, read_edits, reading
from trigpoint.controller.point_ranges import record_name
from trigpoint.errors import TrigpointError
from trigpoint_core.calibration.applied import Calibration
from trigpoint_core.calibration.book import Control, ControlBook
from trigpoint_core.export.basis import SAME_GRID_DMM
from trigpoint_core.export.text import Names
from trigpoint_core.export.verdicts import can_be_judged, judge
from trigpoint_core.fit import finish
from trigpoint_core.fit.observed import refit
from trigpoint_core.pack.reader import Pack
from trigpoint_core.survey import status
from trigpoint_core.survey.reduction import calibrate, reduce
from trigpoint_core.topo.edits import Edits, rests_on

Record = dict[str, Any]
CalibrationChoice = Literal["stored", "last", "none"]


@dataclass
class Fit:
    """A calibration's record and its control. ``outdated`` names control that was edited since.

    ``summary`` is the record's, or that of the new fit if it was ``refitted``. ``same_pole`` names
    the height control that still has a pole height which was wrong for the next point.
    """

    record: Record
    controls: list[Control]
    summary: Record
    outdated: list[str] = field(default_factory=list)
    refitted: bool = False
    same_pole: list[str] = field(default_factory=list)


@dataclass
class Survey:
    """The points and checks of a job.

    ``records`` are copies of the journal's, as edited. Each has a ``status``, a ``verdict`` if it
    was aimed at a known point, and the ``base_record`` that came before it, if any. ``left_out``
    are the points that are deleted or averaged, and have ``taken_back`` if the controller's newest
    point was deleted. ``sites`` describes each pack by its CRC.
    ``calibrations`` and ``fits`` go by the number of the calibration's record.
    """

    records: list[Record]
    sites: dict[int, Record]
    calibrations: dict[int, Calibration | str]
    edits: Edits
    left_out: list[Record] = field(default_factory=list)
    fits: dict[int, Fit] = field(default_factory=dict)
    warnings: list[str] = field(default_factory=list)

    @property
    def points(self) -> list[Record]:
        """The records that are no checks."""
        return [record for record in self.records if record["type"] == "point"]

    def occupations(self, record: Record) -> list[Record]:
        """The measurements that a mean stands for, or else the record alone."""
        if record.get("recipe", {}).get("method") != "mean":
            return [record]
        return [self._left_out_by_n[n] for n in record["recipe"]["of"] if n in self._left_out_by_n]

    @cached_property
    def _left_out_by_n(self) -> dict[int, Record]:
        return {record["n"]: record for record in self.left_out}

    def calibration_of(self, record: Record) -> Calibration | None:
        """The calibration that a record is under, if it has one that can be read."""
        found = self.calibrations.get(record["calibration"])
        return found if isinstance(found, Calibration) else None


def listed(names: Iterable[str]) -> str:
    return Names(names).listed()


def last_calibration(job: Job) -> Record | None:
    """The record of the calibration that the job ends with."""
    kinds = ("calibration", "calibration_cleared")
    last = next((record for record in reversed(job.records) if record["type"] in kinds), None)
    used = (r.get("calibration") for r in job.records if r["type"] in ("point", "check"))
    if max(filter(None, used), default=0) > (last["n"] if last else 0):
        raise TrigpointError("the record of the job's last calibration is damaged", job.path)
    return last if last and last["type"] == "calibration" else None


def read_survey(
    job: Job,
    pack: Pack | None = None,
    calibration: CalibrationChoice = "stored",
    tolerance: Sequence[int] | None = None,
) -> Survey:
    """A job's points and checks, with its edits applied.

    Parameters
    ----------
    pack
        Work the points out again from their raw observations, and refit the calibrations.
    calibration
        Put each point under its own calibration, under the job's last, or under none.
    tolerance
        Of position and height, in 0.1 mm, for checks and stakes whose records state none.
    """
    with reading(job):
        edits = read_edits(job)
        sites = {record["pack"]: record for record in job.records if record["type"] == "site"}
        survey = Survey([], sites, {}, edits)
        _read_calibrations(job, survey, pack)
        _find_same_poles(job, survey)
        taken_back = {record["of"] for record in job.records if record["type"] == "point_deleted"}
        base = None
        for record in job.records:
            if record["type"] == "base":
                base = record
            elif record["type"] in ("point", "check"):
                record = edits.apply(record) | {"status": status.OK}
                if base is not None:
                    record["base_record"] = base
                if record.get("deleted") and record["n"] in taken_back:
                    record["taken_back"] = True
                left_out = record.get("deleted") or "averaged" in record
                (survey.left_out if left_out else survey.records).append(record)
        aimed = [record for record in survey.records if can_be_judged(record)]
        for record in aimed:
            record["verdict"] = judge(record, tolerance)
        if pack is not None:
            _describe(pack, survey)
        if pack is not None or calibration != "stored":
            _recompute(job, survey, pack, calibration)
            for record in aimed:  # where no misclosure is left, the field's verdict stands
                if not record.get("foreign_known") and record["result"][0] is not None:
                    record["verdict"] = judge(record, tolerance)
    return survey


def _read_calibrations(job: Job, survey: Survey, pack: Pack | None) -> None:
    """Fill in ``survey.fits`` and ``survey.calibrations``.

    With a ``pack``, a calibration is fitted again if it was made for another pack, or if its
    control has been edited since.
    """
    book, records = ControlBook(), []
    for record in job.records:
        if record["type"].startswith(("control", "calibration")):
            if record["type"] == "control":
                record = survey.edits.apply(record)
            book.read(record)
            if record["type"] == "calibration":
                number = record["n"]
                survey.fits[number] = Fit(record, book.fitted, record.get("summary") or {})
                outdated = survey.edits.outdated(book.fitted, number)
                if pack is not None and (outdated or record["pack"] != pack.crc):
                    record = record | {"pack": None}
                    survey.fits[number].refitted = True
                    with suppress(ValueError):  # job_calibrations gives the reason
                        fit = finish(refit(book, pack, record["frame"]))
                        survey.fits[number].summary = fit.summary()
                    # The refit has taken up corrected heights, so only deletions outdate it.
                    unlevelled = [control._replace(use_height=False) for control in book.fitted]
                    outdated = survey.edits.outdated(unlevelled, number)
                survey.fits[number].outdated = outdated
            records.append(record)
    survey.calibrations = job_calibrations(records, pack)


def _find_same_poles(job: Job, survey: Survey) -> None:
    """Fill in each fit's ``same_pole``.

    A calibration of heights takes up a wrong pole height that its control shares with the points.
    Correcting the points alone then makes right heights wrong.
    """
    edits = survey.edits
    suspects: set[int] = set()  # the control measured since the last point whose pole was right
    for record in job.records:
        if record["type"] == "control" and "carried" not in record:
            suspects.add(record["n"])
        elif suspects and record["type"] == "point" and "recipe" not in record:
            fit = survey.fits.get(record["calibration"])
            if not edits.rise(rests_on(record)):
                suspects.clear()
            elif fit and fit.summary.get("vertical") and not fit.same_pole:
                fit.same_pole = [
                    control.id
                    for control in fit.controls
                    if control.use_height
                    and control.n in suspects
                    and any(pole == record["pole"][0] for _, pole in edits.control_roots(control.n))
                ]


def _describe(pack: Pack, survey: Survey) -> None:
    frame = pack.info["frame"]
    for old in {site["frame"]["name"] for site in survey.sites.values() if site["frame"] != frame}:
        survey.warnings.append(
            f"the job's pack took the receiver's positions to be in {old}; the new one has another "
            f"frame or epoch ({frame['name']}), and reads the same positions as in that"
        )
    survey.sites[pack.crc] = pack.info | {"crs_wkt": pack.definitions()["crs_wkt"]}


def _recompute(job: Job, survey: Survey, pack: Pack | None, choice: CalibrationChoice) -> None:
    last = last_calibration(job) if choice == "last" else None
    if choice == "last" and last is None:
        raise TrigpointError("the job ends with no calibration; use --calibration none", job.path)
    by_number = {record["n"]: record for record in (*survey.records, *survey.left_out)}
    for record in survey.records:
        stored = record["result"]
        if choice != "stored":
            record["calibration"] = last["n"] if last else None
        number = record["calibration"]
        fit = None if number is None else survey.calibrations.get(number, "its record is damaged")
        if isinstance(fit, str):
            raise TrigpointError(
                f"the calibration of point {record_name(record)} cannot be used ({fit}). "
                "--calibration none gives the pack's own coordinates",
                job.path,
            )
        if pack is not None:
            if survey.sites.get(record["pack"], {}).get("geoid") != pack.info["geoid"]:
                record.pop("caution", None)  # the caution was about the old geoid
            record["status"] = reduce(record, pack, fit)
            if record.get("no_height"):
                record.update(result=[*record["result"][:2], None], sigma_H_dmm=None)
        elif fit and last and record["pack"] != last["pack"]:
            raise TrigpointError(
                f"point {record_name(record)} was measured with another pack than the last "
                "calibration; name the pack to use with --pack",
                job.path,
            )
        else:
            calibrate(record, fit)
        target = by_number.get(record.get("known_from", {}).get("n"))
        if target and (pack or target["pack"] == record["pack"]):
            record["known"] = _place_again(target, pack, fit)
        elif "known" in record:
            _drop_foreign_known(record, stored)


def _place_again(point: Record, pack: Pack | None, fit: Calibration | None) -> list[int | None]:
    """Where a stored point lies under this calibration, and this pack or else its own."""
    probe = dict(point)
    if pack is None:
        calibrate(probe, fit)
    else:
        reduce(probe, pack, fit)
    easting, northing, H = probe["result"]
    return [easting, northing, None if point.get("no_height") else H]


def _drop_foreign_known(record: Record, stored: list[int]) -> None:
    """Blank the known coordinates of a point that recomputing has moved to another system.

    They are still in the old system, so a misclosure against them would mean nothing.
    """
    known, result = list(record["known"]), record["result"]
    for axes in (slice(0, 2), slice(2, 3)):
        old, new, aim = stored[axes], result[axes], known[axes]
        if None in (*old, *new, *aim) or math.dist(old, new) <= SAME_GRID_DMM:
            continue
        if math.dist(new, aim) > min(math.dist(old, aim), math.dist(old, new) / 2):
            known[axes] = [None] * len(aim)
    record.update(known=known, foreign_known=known != record["known"])
