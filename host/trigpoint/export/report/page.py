"""Gathers the job report's sections, and gives the verdict."""

from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

from trigpoint.controller.job import Job, reading
from trigpoint.errors import TrigpointError
from trigpoint.export.basis import attach_bases, worked_unit
from trigpoint.export.findings import Finding, findings_of
from trigpoint.export.formats import Options
from trigpoint.export.linework import is_coded, library_of, strings_of
from trigpoint.export.plan import Plan
from trigpoint.export.report import (
    calibration,
    changes,
    cut_sheet,
    measurements,
    plan_figure,
    reference,
)
from trigpoint.export.report.section import Section, Subject
from trigpoint.export.survey import Record, read_survey
from trigpoint.export.systems import System, check_named_crs, systems_of
from trigpoint.report import TitleBlock, write_report
from trigpoint_core.dates import format_date

TEMPLATE = Path(__file__).with_name("page.html")

# In the page's order. A function returns None where the job has nothing for it.
SECTIONS: list[Callable[[Subject], Section | None]] = [
    reference.system_section,
    reference.base_section,
    calibration.calibration_section,
    measurements.check_section,
    cut_sheet.cut_sheet_section,
    plan_figure.plan_section,
    measurements.string_section,
    measurements.point_section,
    changes.derived_section,
    changes.repeat_section,
    changes.edit_section,
]


def write_job_report(
    job: Job, path: Path, options: Options, title_block: TitleBlock | None = None
) -> tuple[str, list[Finding]]:
    """Write the report, and return its verdict's headline and the findings behind it.

    Parameters
    ----------
    options
        As for an export: ``pack``, ``calibration``, ``crs``, ``unit``, ``codes``, ``tolerance``.
    title_block
        Overrules the name, client and surveyor that the job itself records.
    """
    with reading(job):
        subject = _subject(job, options)
        sections = [section for make in SECTIONS if (section := make(subject))]
        findings = [Finding(text, bool(job.lost)) for text in job.damage]
        findings += findings_of(subject.survey)
        findings += [finding for section in sections for finding in section.findings]
        findings += map(Finding, subject.survey.warnings)
        findings.sort(key=lambda finding: not finding.grave)
        level, headline = _verdict(subject, findings)
        title_block = _title_block(job, title_block or TitleBlock())
        context = {
            "name": job.path.name,
            "dates": _dates(subject),
            "level": level,
            "headline": headline,
            "findings": [finding.text[:1].upper() + finding.text[1:] for finding in findings],
            "figures": _key_figures(subject),
            "sections": sections,
        }
    write_report(path, TEMPLATE, context, title_block)
    return headline, findings


def write_job_cut_sheet(job: Job, path: Path, options: Options) -> tuple[int, list[Finding]]:
    """Write the cut sheet alone, as xlsx or CSV. Returns its rows' count, and the findings."""
    with reading(job):
        subject = _subject(job, options)
        section = cut_sheet.cut_sheet_section(subject)
        findings = [Finding(text) for text in (*job.damage, *subject.survey.warnings)]
        findings += findings_of(subject.survey) + (section.findings if section else [])
        return cut_sheet.write_cut_sheet(subject, path), findings


def _subject(job: Job, options: Options) -> Subject:
    if not any(record["type"] in ("point", "check") for record in job.records):
        raise TrigpointError("the job holds no measured points or checks to report", job.path)
    survey = read_survey(job, options.pack, options.calibration, options.tolerance)
    attach_bases(survey)
    systems = systems_of(survey)
    if options.crs is not None:
        check_named_crs(job, survey, [s for s in dict.fromkeys(systems) if s], options.crs)
        named = System.of(options.crs)
        systems = [system and named for system in systems]
    placed = [record for record in survey.records if record["result"][0] is not None]
    plan = Plan(placed, [], None, [], options.unit or worked_unit(survey).name)
    if options.codes or is_coded(survey):
        plan.library = library_of(job, options.codes)
        plan.strings = strings_of(survey, plan.library, every_point=options.codes is not None)
    return Subject(job, survey, systems, plan, options.pack)


def _title_block(job: Job, given: TitleBlock) -> TitleBlock:
    recorded: Record = {}
    for record in job.records:
        if record["type"] in ("journal", "job"):
            recorded |= record
    return replace(
        given,
        project=given.project or recorded.get("name"),
        client=given.client or recorded.get("client"),
        author=given.author or recorded.get("surveyor"),
    )


def _dates(subject: Subject) -> str:
    survey = subject.survey
    visits = (visit for record in survey.records for visit in (record, *survey.occupations(record)))
    dates = sorted({visit["time"][0] for visit in visits} - {None})
    if not dates:
        return "The receiver gave no date"
    first, last = format_date(dates[0]), format_date(dates[-1])
    return f"Surveyed on {first}" if first == last else f"Surveyed from {first} to {last}"


def _checks(subject: Subject) -> tuple[int, int]:
    verdicts = [r["verdict"].passed for r in subject.survey.records if r["type"] == "check"]
    return sum(verdicts), len(verdicts)


def _verdict(subject: Subject, findings: list[Finding]) -> tuple[str, str]:
    """The verdict's level and headline.

    A good verdict needs a check on a known point, since precision cannot show a wrong base or pole
    height. Nor can a check on one of the job's own points, which would share that fault.
    """
    passed, checks = _checks(subject)
    on_own = sum(r["type"] == "check" and "known_from" in r for r in subject.survey.records)
    if passed < checks:
        return (
            "bad",
            f"{checks - passed} of {checks} checks{' on known points' * (not on_own)} failed.",
        )
    checks -= on_own
    if any(finding.grave for finding in findings):
        return "bad", "The job has a fault that affects its coordinates."
    if not checks:
        return "warning", "No check was made on a known point, so nothing confirms the coordinates."
    checked = (
        "The check on a known point" if checks == 1 else f"All {checks} checks on known points"
    )
    if findings:
        return "warning", f"{checked} passed, but there are things to note."
    return "good", f"{checked} passed."


def _key_figures(subject: Subject) -> list[tuple[str, str]]:
    points = subject.survey.points
    figures = [("Points", str(len(points))), ("Strings", str(len(subject.plan.strings)))]
    figures.append(("Checks passed", "{} of {}".format(*_checks(subject))))
    for name, sigmas in (
        ("Worst σ of position", [point["sigma"][0] for point in points]),
        ("Worst σ of height", [point["sigma_H_dmm"] for point in points]),
    ):
        if worst := max(filter(None, sigmas), default=0):
            figures.append((name, f"{subject.length(worst)} {subject.unit}"))
    return figures
