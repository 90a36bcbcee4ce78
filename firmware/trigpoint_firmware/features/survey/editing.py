"""Corrects stored points, and keeps the calibration's control in step with them."""

from trigpoint_core.formats.schema import fits
from trigpoint_core.native import const
from trigpoint_core.topo.edits import SCHEMAS, edit_record
from trigpoint_core.topo.recoding import code_at
from trigpoint_firmware.clock import run_steps
from trigpoint_firmware.errors import Question, Refusal
from trigpoint_firmware.features.survey.book import following_id
from trigpoint_firmware.features.survey.records import checked_details, delete
from trigpoint_firmware.features.survey.stored import StoredPoints, stands

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Generator, Sequence

    from trigpoint_core.formats.frames import Message
    from trigpoint_firmware.controller import Controller
    from trigpoint_firmware.features.survey.survey import Survey

_MOST_RUNS = const(200)
_MOST_RENAMED = const(100)


def _numbers(
    points: StoredPoints, first: "Message", last: "Message", changes: "Message"
) -> "Generator[None, None, list[int]]":
    """The points from ``first`` to ``last`` that the changes are for."""
    numbers = []
    restoring = changes.get("deleted") is False
    record: Message | None = first
    while record and record["n"] <= last["n"]:
        if record["type"] == "point" and bool(record.get("deleted")) == restoring:
            numbers.append(record["n"])
        record = yield from points.beside(record["offset"], 1)
    if "deleted" not in changes:
        return numbers
    # A mean stands where its first occupation is, so a range takes its later visits with that one.
    for offset in points.book.landmarks[:] if first["n"] < last["n"] else ():
        mean = points.book.journal.read(offset)
        visits = _occupations(mean)
        in_range = visits and min(visits) in numbers
        if in_range and (restoring or not points.edits.apply(mean).get("deleted")):
            numbers += visits + [mean["n"]]
        yield
    if restoring:  # a mean is gone for as long as one of its occupations is
        numbers += _occupations(first) + _occupations(last)
        return [n for n in set(numbers) if points.edits.changes(n).get("deleted")]
    return sorted(set(numbers))


def _occupations(record: "Message") -> "list[int]":
    recipe = record.get("recipe", {})
    return recipe["of"] if recipe.get("method") == "mean" else []  # type: ignore[no-any-return]


async def _start(points: StoredPoints, end: "Message") -> "Message":
    """Where a range from this point begins: a mean brings the occupations just before it."""
    start, occupations = end, _occupations(end)
    while occupations:
        before = await run_steps(points.beside(start["offset"], -1))
        if not before or not (before["n"] in occupations or before.get("averaged") == end["n"]):
            break
        start = before
    return start


async def edit(
    survey: "Survey",
    points: StoredPoints,
    first: "Message",
    last: "Message",
    changes: "Message",
    accept: "Sequence[str]" = (),
) -> int:
    """Change the points that were stored from ``first`` to ``last``, and count them.

    A pole height also reaches the checks and the control between them. An id is counted on,
    and a code's commands go to the ends of the run.
    """
    survey.controller.check_idle()
    survey.book.check_room()
    changes = dict(changes, **checked_details(changes))
    if "id" in changes:
        changes["id"] = checked_details({"point": changes["id"]})["point"]
    allowed = SCHEMAS["edit"]["set"]
    if not changes or not fits(changes, allowed) or any(key not in allowed for key in changes):
        raise Refusal("an edit sets id, code, note, attributes, deleted, or a pole_dmm up to 100 m")
    if ("pole_dmm" in changes or "deleted" in changes) and len(changes) > 1:
        raise Refusal("a pole height, a deletion and a restoring each need an edit of their own")
    if first["n"] > last["n"]:
        first, last = last, first
    if first["n"] < last["n"] and changes.get("deleted") is not False:
        first = await _start(points, first)
    numbers = await run_steps(_numbers(points, first, last, changes))
    if changes == {"deleted": True} and numbers and first["offset"] == survey.book.last:
        delete(survey.book, first)  # which also takes back its id and its commands
        await follow_edits(survey, points)
        return 1
    if "pole_dmm" in changes:
        if first["n"] == last["n"] and "recipe" in first:
            raise Refusal("a derived point has no pole. Correct the point that it comes from.")
        records = [{"type": "edit", "of": [[first["n"], last["n"]]], "set": changes}]
    elif "deleted" in changes:
        records = [edit_record(numbers, changes)]
    elif "id" in changes:
        records = await _renamings(points, numbers, changes, accept)
    else:
        records = _descriptions(points, numbers, changes)
    if not (records and all(0 < len(record["of"]) <= _MOST_RUNS for record in records)):
        raise Refusal("that range has no such points, or too many gaps")
    fix = survey.fix
    for record in records:
        survey.book.journal.append(dict(record, time=[fix.date, fix.utc_ms]))
    await follow_edits(survey, points)
    return len(numbers)


def _marks(points: StoredPoints, numbers: "list[int]") -> "list[int]":
    """These points, with each mean and its occupations as one: the first of them that is here."""
    marks, means = [], set()
    for number in numbers:
        mark = points.edits.same_mark(number)
        if mark[-1] not in means:
            marks.append(number)
        if len(mark) > 1:
            means.add(mark[-1])
    return marks


def _with_code_at(changes: "Message", place: int, count: int) -> "Message":
    if "code" not in changes:
        return changes
    return dict(changes, code=code_at(changes["code"], place, count))


def _descriptions(
    points: StoredPoints, numbers: "list[int]", changes: "Message"
) -> "list[Message]":
    """One record, or up to three where a code's commands make the ends of the run differ."""
    marks = _marks(points, numbers)
    groups: list[tuple[Message, list[int]]] = []
    for place, number in enumerate(marks):
        values = _with_code_at(changes, place, len(marks))
        if not groups or groups[-1][0] != values:
            groups.append((values, []))
        mark = points.edits.same_mark(number)
        ends = (mark[0], mark[-1])  # a mean is described as its first occupation is
        groups[-1][1].extend(ends if number in ends and len(mark) > 1 else (number,))
    return [edit_record(group, values) for values, group in groups]


async def _renamings(
    points: StoredPoints, numbers: "list[int]", changes: "Message", accept: "Sequence[str]"
) -> "list[Message]":
    """A mean and its occupations keep one id, so that a further occupation finds them."""
    if len(numbers) > _MOST_RENAMED:
        raise Refusal("%d points at most can be renamed at once" % _MOST_RENAMED)
    records, id, marks = [], changes["id"], _marks(points, numbers)
    renamed = [points.edits.same_mark(number)[-1] for number in marks]
    for place, number in enumerate(marks):
        others = [] if "duplicate_id" in accept else await points.named(id)
        if any(stands(other) and other["n"] not in renamed for other in others):
            raise Question("duplicate_id", "Id in use", "Have a second point %s?" % id)
        values = dict(_with_code_at(changes, place, len(marks)), id=id)
        records.append(edit_record(points.edits.same_mark(number), values))
        id = following_id(id)
    return records


async def follow_edits(survey: "Survey", points: StoredPoints) -> None:
    """For the next fit, switch off control whose point was deleted, and correct its heights.

    The calibration in force stays, and the crew is told that it rests on an edited point.
    """
    calibrator, edits = survey.calibrator, (await points.catch_up()).edits
    book = calibrator.book
    fit = book.record["n"] if book.record else 0
    for old in book.controls[:]:
        if (old.use_position or old.use_height) and edits.is_withdrawn(old.n, fit):
            calibrator.switch(old.id, False, False)
    for old in book.controls[:] if survey.site.pack else ():
        rise = edits.control_rise(old.n)
        if rise:
            known = {"id": old.id, "easting_dmm": old.easting_dmm, "H_dmm": old.H_dmm}
            known["northing_dmm"] = old.northing_dmm
            seen = {"lat": old.lat, "lon": old.lon, "h_dmm": old.h_dmm + rise, "frame": old.frame}
            seen.update({"of": old.n, "use": [old.use_position, old.use_height]})
            calibrator.measure(known, dict(seen, rests_on=edits.control_roots(old.n)))
    survey.book.outdated = edits.outdated(book.fitted, fit)


async def _edit(controller: "Controller", request: "Message") -> "Message":
    survey, changes = controller.features["survey"], request["set"]
    points = StoredPoints(survey.book)
    ends = []
    for id in (request["first"], request.get("last", request["first"])):
        if changes.get("deleted") is False:
            found = await points.named(str(id))
            found = [record for record in found if record.get("deleted")] or found
            ends.append(found[-1] if found else await points.one(id))
        else:
            ends.append(await points.one(id))
    for end in ends if ends[0]["n"] != ends[1]["n"] else ():
        # An id does not say which of a mean's places in the job is meant.
        if (await _start(points, end))["n"] > min([end["n"]] + _occupations(end)):
            cause = "point %s is a mean of separate visits, so a range cannot start or end at it"
            raise Refusal(cause % end["point"])
    try:
        count = await edit(survey, points, ends[0], ends[1], changes, request.get("accept") or ())
    except Question as question:
        return {"state": "question", "question": question.code, "reason": str(question)}
    return {"state": "edited", "points": count, "outdated": survey.book.outdated}


async def _point(controller: "Controller", request: "Message") -> "Message":
    return await StoredPoints(controller.features["survey"].book).one(request["point"])


async def _open(controller: "Controller") -> None:
    """The power may have gone between an edit and the correction of the control."""
    survey = controller.features["survey"]
    try:
        await follow_edits(survey, StoredPoints(survey.book))
    except (ValueError, OSError):  # the flash is full or damaged, and the crew is told that
        pass


HANDLERS = {"edit": _edit, "point": _point, "edits:open": _open}
