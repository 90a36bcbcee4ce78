"""The strings that a survey's codes make: which points each joins, and with what commands."""

from dataclasses import dataclass, field

from trigpoint.controller.job import Job
from trigpoint.controller.point_ranges import record_name
from trigpoint.export.survey import Record, Survey, listed
from trigpoint.files.code_library import Code, CodeLibrary
from trigpoint_core.formats.schema import fits
from trigpoint_core.topo import code_list, codes


@dataclass
class String:
    """``arcs`` are the places in ``points`` at which a three-point arc begins.

    ``broken_arcs`` counts those that have lost one of their points. ``missing`` are the points
    since the last of ``points`` that cannot be drawn, each with whether it began an arc.
    """

    word: str
    code: Code
    points: list[Record] = field(default_factory=list)
    arcs: set[int] = field(default_factory=set)
    broken_arcs: int = 0
    missing: list[tuple[Record, bool]] = field(default_factory=list)
    closed: bool = False
    rectangle: bool = False

    @property
    def name(self) -> str:
        """For a message."""
        return f"{self.word} from point {record_name(self.points[0])}"


def library_of(job: Job, given: CodeLibrary | None) -> CodeLibrary:
    """The built-in codes, overruled by those that the job recorded, and those by ``given``."""
    rows = (record.get("definition") for record in job.records if record["type"] == "code")
    recorded = [Code.from_row(row) for row in rows if row and fits(row, code_list.ROW)]
    chosen = given.codes.values() if given else ()
    return CodeLibrary([*CodeLibrary.built_in().codes.values(), *recorded, *chosen])


def _follows_library(record: Record) -> bool:
    """Whether the code library decides if this point is on a line.

    It does not for points of the first release, which had no library. They are known by having no
    ``unit``. Once such a point's code has been edited, it follows the library too.
    """
    return "unit" in record or "code" in record.get("edited", ())


def is_coded(survey: Survey) -> bool:
    """False for a job of the first release, unless it has commands or edited codes."""
    texts = {str(point["code"]) for point in survey.points}
    commanded = any(commands for text in texts for _, commands in codes.parse(text))
    return commanded or any(map(_follows_library, survey.points))


def strings_of(survey: Survey, library: CodeLibrary, every_point: bool = False) -> list[String]:
    """The strings in the order of their starts. Warnings go to the survey's.

    With ``every_point``, the library's line codes join points of the first release too.
    """
    points = sorted([*survey.points, *survey.left_out], key=lambda record: record["n"])
    by_number = {record["n"]: record for record in points}
    follower, current, strings = codes.Strings(library.kind), {}, []
    commanded: set[str] = set()
    for record, following in zip(points, [*points[1:], None], strict=False):
        if _is_undone(survey, record, following) or not _makes_lines(record):
            continue
        place = by_number.get(record.get("averaged", -1), record)
        if place is not record and "code" in place.get("edited", ()):
            # A mean's new code stands for those of all its occupations, in the first one's place.
            if record["n"] != place["recipe"]["of"][0]:
                continue
            record = place
        by_kind = every_point or _follows_library(record)
        parts = codes.parse(str(record["code"]))
        commanded.update(word for word, commands in parts if commands)
        # A point that does not follow the library joins only a string that has had a command.
        # Otherwise one edited KERB would draw a line through all the loose ones.
        if not by_kind and commanded.isdisjoint(word for word, _ in parts):
            continue
        for word, commands, first, _ in follower.add(str(record["code"]), by_kind):
            if first:
                code = library.lookup(word, is_string=True)
                current[word] = String(word, code, closed=code.kind == codes.AREA)
                strings.append(current[word])
            string = current[word]
            string.closed |= codes.CLOSE in commands
            string.rectangle |= codes.RECTANGLE in commands
            # A point that was deleted later still starts or ends its string.
            if not record.get("deleted") and place["result"][0] is not None:
                _break_arcs(survey, string, record["n"])
                if not string.points or string.points[-1] is not place:
                    string.points.append(place)
                if codes.ARC in commands:
                    string.arcs.add(len(string.points) - 1)
            else:
                string.missing.append((record, codes.ARC in commands))
    for string in strings:
        _break_arcs(survey, string, 0)
    if lone := [string.name for string in strings if len(string.points) == 1]:
        survey.warnings.append(f"one point makes no line: {listed(lone)}")
    return [string for string in strings if len(string.points) > 1]


def _break_arcs(survey: Survey, string: String, following: int) -> None:
    """Give up an arc that lacks a point, since the next point would bend it along another circle.

    ``following`` is that next point's number. It replaces points that were deleted before it.
    """
    for record, began_arc in string.missing:
        if not survey.edits.changes(record["n"], following).get("deleted"):
            unfinished = {place for place in string.arcs if place > len(string.points) - 3}
            string.arcs -= unfinished
            string.broken_arcs += len(unfinished) + began_arc
    string.missing.clear()


def _is_undone(survey: Survey, record: Record, following: Record | None) -> bool:
    """Whether the point was deleted before the next was stored. Its line commands then go too."""
    if not record.get("deleted") or following is None:
        return "taken_back" in record
    return bool(survey.edits.changes(record["n"], following["n"]).get("deleted"))


def _makes_lines(record: Record) -> bool:
    """Whether a point's code joins it to a string.

    A staked point's does not, unless it was edited, since it is only the target's code. Nor does a
    mean's, since its occupations are in the string already.
    """
    if record.get("recipe", {}).get("method") == "mean":
        return False
    return "target" not in record or "code" in record.get("edited", ())
