"""What a reader of a job's points must be told: sentences on their flags and doubts."""

from collections import defaultdict
from dataclasses import dataclass

from trigpoint.controller.calibration.exchange import EDITED_CONTROL
from trigpoint.controller.point_ranges import record_name
from trigpoint.export.survey import Record, Survey, listed
from trigpoint_core.export.basis import LOCAL
from trigpoint_core.export.cells import FLAG_TEXTS, flags_of
from trigpoint_core.survey import status
from trigpoint_core.topo.derived import compare
from trigpoint_core.units import METRE

_FAILING = ("check_failed", "base_moved")


@dataclass(frozen=True)
class Finding:
    """A sentence. With a ``grave`` one, the job's coordinates cannot be relied on."""

    text: str
    grave: bool = False


def repeats(survey: Survey) -> list[list[Record]]:
    """The occupations of each mark that was measured more than once, averaged or not."""
    groups: dict[str, list[Record]] = defaultdict(list)
    for point in survey.points:
        groups[record_name(point)] += survey.occupations(point)
    return [group for group in groups.values() if len(group) > 1]


def greatest_gaps(group: list[Record]) -> tuple[int, int] | None:
    """How far later occupations lie from the first, in position and height, where that is known."""
    if len({r["pack"] for r in group}) > 1 or any(r["result"][0] is None for r in group):
        return None
    gaps = [compare(group[0], other) for other in group[1:]]
    return max(gap[3] or 0 for gap in gaps), max(abs(gap[2] or 0) for gap in gaps)


def findings_of(survey: Survey) -> list[Finding]:
    """All that is doubtful about a survey whose records have their ``basis``, the gravest first."""
    flagged: dict[str, list[str]] = defaultdict(list)
    doubted: dict[tuple[str, str], list[str]] = defaultdict(list)
    lacking: dict[str, list[str]] = defaultdict(list)
    for record in survey.records:
        name = record_name(record)
        for flag in flags_of(record):
            if record["type"] == "point" or flag == "check_failed":
                flagged[flag].append(name)
        for doubt in record["basis"].doubts:
            doubted[doubt].append(name)
        if record["status"] != status.OK and record["type"] == "point":
            what = "height" if record["result"][0] is not None else "coordinates"
            lacking[f"no {what} in the new pack ({record['status']})"].append(name)
    found = [
        Finding(f"{text}: {listed(flagged[flag])}", flag in _FAILING)
        for flag, text in FLAG_TEXTS
        if flagged[flag]
    ]
    for (code, text), names in doubted.items():
        which = "" if len(names) == len(survey.records) else f": {listed(names)}"
        found.append(Finding(text.rstrip(".") + which, code in status.SITE_CAUTIONS))
    found += [Finding(f"{text}: {listed(names)}") for text, names in lacking.items()]
    found += (
        _of_repeats(survey) + _of_sources(survey) + _of_heights(survey) + _of_tolerances(survey)
    )
    used = {record["calibration"] for record in survey.records}
    for number, fit in survey.fits.items():
        if number in used and fit.outdated:
            text = (
                f"{EDITED_CONTROL}: {listed(fit.outdated)}. "
                "Fit it again; --pack does that for a corrected pole"
            )
            found.append(Finding(text, True))
        if fit.same_pole and any(used):
            control = listed(f"control-{id}" for id in fit.same_pole)
            text = (
                "the pole height is corrected from the first point after the calibration, but not "
                f"for its control ({control}). If it was wrong there too, the corrected heights "
                "are wrong: correct the control as well, and fit again"
            )
            found.append(Finding(text))
    return sorted(dict.fromkeys(found), key=lambda finding: not finding.grave)


def _of_repeats(survey: Survey) -> list[Finding]:
    names = []
    for group in repeats(survey):
        if sum("averaged" not in record for record in group) > ("averaged" not in group[0]):
            gaps = greatest_gaps(group)
            apart = f" ({gaps[0] / METRE:.3f} m apart, {gaps[1] / METRE:.3f} in H)" if gaps else ""
            names.append(record_name(group[-1]) + apart)
    text = f"stored more than once, and all are kept: {listed(names)}"
    return [Finding(text)] if names else []


def _of_sources(survey: Survey) -> list[Finding]:
    """A derived point outlives the points that it starts from, even if they were wrong."""
    unsound = {record["n"] for record in survey.left_out if record.get("deleted")}
    names = []
    for record in sorted([*survey.points, *survey.left_out], key=lambda record: record["n"]):
        if not unsound.isdisjoint(record.get("recipe", {}).get("of", ())):
            unsound.add(record["n"])
            names += [record_name(record)] * (not record.get("deleted"))
    return [Finding(f"derived from a point that was deleted: {listed(names)}")] if names else []


def _of_heights(survey: Survey) -> list[Finding]:
    datums = {(p["basis"].height_datum == LOCAL or p["basis"].geoid) for p in survey.points}
    text = "the heights are not all on one datum; --calibration or --pack puts them on one"
    return [Finding(text)] if len(datums) > 1 else []


def _of_tolerances(survey: Survey) -> list[Finding]:
    if not any(record["verdict"].assumed for record in survey.records if "verdict" in record):
        return []
    text = (
        "the job does not record the tolerances of its checks and stakes, so the defaults were "
        "assumed: 0.030 m, and 0.050 m in height. --tolerance gives others"
    )
    return [Finding(text)]
