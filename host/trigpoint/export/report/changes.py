"""The job report's sections on what was not simply measured: derived points, repeats and edits."""

from bisect import bisect_left, bisect_right

from trigpoint.controller.point_ranges import record_name
from trigpoint.export.findings import greatest_gaps, repeats
from trigpoint.export.report.section import ReportTable, Section, Subject, moment
from trigpoint.export.survey import Record
from trigpoint_core.topo.edits import Edits
from trigpoint_core.units import DEGREE, divide


def _bearing(angle: int) -> str:
    minutes, seconds = divmod(divide(angle * 3600, DEGREE) % 1_296_000, 60)
    return f"{minutes // 60}°{minutes % 60:02d}′{seconds:02d}″"


def _recipe_text(subject: Subject, recipe: Record, names: list[str]) -> str:
    def length(length_dmm: int) -> str:
        return f"{subject.length(abs(length_dmm))} {subject.unit}"

    def side(right: bool) -> str:
        return "right" if right else "left"

    method, up = recipe["method"], recipe.get("up", 0)
    if method == "mean":
        return f"the mean of {len(names)} occupations"
    if method == "bearing":
        text = f"{length(recipe['distance'])} from {names[0]} on {_bearing(recipe['bearing'])}"
    elif method == "line":
        way = "towards" if recipe["along"] >= 0 else "away from"
        text = f"{length(recipe['along'])} from {names[0]} {way} {names[1]}, and "
        text += f"{length(recipe['across'])} {side(recipe['across'] >= 0)} of {'–'.join(names)}"
    elif method == "tapes":
        tapes = (f"{length(d)} from {n}" for d, n in zip(recipe["distances"], names, strict=True))
        text = f"{' and '.join(tapes)}, {side(recipe['right'])} of {'–'.join(names)}"
    elif method == "bearings":
        rays = zip(recipe["bearings"], names, strict=True)
        text = " and ".join(f"on {_bearing(angle)} from {name}" for angle, name in rays)
    elif method == "intersection":
        text = "where {}–{} meets {}–{}".format(*names)
    else:
        text = (
            f"plumb with {names[0]}" if method == "vertical" else f"{method} of {', '.join(names)}"
        )
    if up is None:
        return f"{text}; no height"
    level = f"{length(up)} {'above' if up > 0 else 'below'}" if up else "at the height of"
    return f"{text}; {level} {names[0]}"


def derived_section(subject: Subject) -> Section | None:
    """How each point that was not occupied was fixed."""
    survey = subject.survey
    names = {
        record["n"]: record_name(record) + " (deleted)" * bool(record.get("deleted"))
        for record in (*survey.records, *survey.left_out)
    }
    rows = []
    for point in survey.points:
        if recipe := point.get("recipe"):
            sources = [names.get(number, "a lost point") for number in recipe["of"]]
            rows.append([record_name(point), point["code"], _recipe_text(subject, recipe, sources)])
    caption = (
        "Bearings and distances are as entered, in the coordinates that were then in force. "
        "A derived point has the σ of those that it starts from, without a tape's own error."
    )
    table = ReportTable(["Id", "Code", "Fixed as"], rows, caption, text_columns=(0, 1, 2))
    return Section("Derived points", tables=[table]) if rows else None


def repeat_section(subject: Subject) -> Section | None:
    """Marks that were measured more than once, and how well the occupations agree."""
    rows = []
    for group in repeats(subject.survey):
        gaps = greatest_gaps(group) or (None, None)
        used = "their mean" if all("averaged" in record for record in group) else "each is kept"
        times = moment(group[0]["time"]), moment(group[-1]["time"])
        rows.append([record_name(group[0]), len(group), *times, *map(subject.length, gaps), used])
    header = ["Id", "Occupations", "First (UTC)", "Last (UTC)", "Position", "Height", "Used"]
    caption = f"The greatest differences from the first occupation, in {subject.unit}."
    table = ReportTable(header, rows, caption, text_columns=(0, 2, 3, 6))
    return Section("Repeated occupations", tables=[table]) if rows else None


def _change_text(subject: Subject, key: str, value: object, before: list[Record]) -> str:
    if key == "deleted":
        return "deleted" if value else "restored"

    def shown(value: object) -> str:
        if key == "pole_dmm" and isinstance(value, int):
            return f"{subject.length(value)} {subject.unit}"
        if isinstance(value, dict):
            value = ", ".join(f"{name} {text}" for name, text in value.items())
        return f"“{value}”" if value else "none"

    if key == "pole_dmm":
        olds = [r["pole"][0] for r in before if "pole" in r and "rests_on" not in r]
    else:
        olds = [r.get("point" if key == "id" else key) for r in before if r["type"] == "point"]
    name = "pole height" if key == "pole_dmm" else key
    return f"{name} from {' or '.join(dict.fromkeys(map(shown, olds)))} to {shown(value)}"


def edit_section(subject: Subject) -> Section:
    """Every edit and deletion, with the value that it replaced."""
    stored = [r for r in subject.job.records if r["type"] in ("point", "check", "control")]
    numbers = [record["n"] for record in stored]
    edits, rows = Edits(), []
    for record in subject.job.records:
        if record["type"] in ("edit", "point_deleted"):
            is_edit = record["type"] == "edit"
            changes = record["set"] if is_edit else {"deleted": True}
            before = [
                edits.apply(target)
                for first, last in (record["of"] if is_edit else [[record["of"]] * 2])
                for target in stored[
                    bisect_left(numbers, first) : bisect_right(numbers, min(last, record["n"]))
                ]
                if target["type"] == "point" or "pole_dmm" in changes
            ]
            texts = [_change_text(subject, key, value, before) for key, value in changes.items()]
            where = "office" if record.get("by") == "office" else "field"
            names = ", ".join(map(record_name, before))
            rows.append(
                [
                    moment(record.get("time")),
                    where,
                    names,
                    "; ".join(texts),
                    record.get("reason", ""),
                ]
            )
        edits.read(record)
    if not rows:
        return Section("Edits", ["No point was changed or deleted after it was stored."])
    caption = "The job file keeps every original record."
    header = ["Time (UTC)", "Where", "Points", "Change", "Reason"]
    return Section("Edits", tables=[ReportTable(header, rows, caption, text_columns=range(5))])
