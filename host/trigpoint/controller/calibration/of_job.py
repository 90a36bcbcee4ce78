"""The calibrations that a job file holds, as stored or fitted again for another pack."""

from collections.abc import Iterable

from trigpoint.controller.calibration.exchange import EDITED_CONTROL, Message
from trigpoint.controller.job import Job, read_edits
from trigpoint.errors import TrigpointError
from trigpoint_core.calibration.applied import Calibration
from trigpoint_core.calibration.book import ControlBook
from trigpoint_core.calibration.problems import problem_text
from trigpoint_core.pack.reader import Pack


def job_state(records: Iterable[Message]) -> Message:
    """As ``exchange.read_state``, for the calibration that a job ends with. It has no points."""
    book = ControlBook()
    for record in records:
        book.read(record)
    if book.fault:
        raise TrigpointError(book.fault)
    record = book.record or {}
    state = {key: record.get(key) for key in ("origin", "summary", "calibration")}
    return state | {"status": "in_force" if record else "none", "reason": "", "points": []}


def job_edit_warnings(job: Job) -> list[str]:
    """A warning if edits have made the job's last calibration untrue, and else none."""
    book = ControlBook()
    for record in job.records:
        book.read(record)
    outdated = read_edits(job).outdated(book.fitted, book.record["n"]) if book.record else []
    return [f"{EDITED_CONTROL}: {', '.join(outdated)}"] if outdated else []


def job_calibrations(
    records: Iterable[Message], pack: Pack | None = None
) -> dict[int, Calibration | str]:
    """Each calibration of a job by its record's number, or else the reason why there is none.

    With ``pack``, those that were made for another pack are fitted again from raw observations.
    """
    book = ControlBook()
    calibrations: dict[int, Calibration | str] = {}
    for record in records:
        book.read(record)
        if record["type"] == "calibration":
            if pack is None or record["pack"] == pack.crc or book.fault:
                calibrations[record["n"]] = book.calibration or book.fault
            else:
                calibrations[record["n"]] = _refitted(book, pack)
    return calibrations


def _refitted(book: ControlBook, pack: Pack) -> Calibration | str:
    from trigpoint_core.fit import finish
    from trigpoint_core.fit.observed import refit

    assert book.record is not None
    try:
        # Whatever the new pack calls the frame, the job's points share that of its control.
        fit = finish(refit(book, pack, book.record["frame"]))
    except ValueError as error:
        return str(error)
    if fit.refusal is not None:
        return problem_text(fit.refusal.code, fit.refusal.part, fit.refusal.ids)
    assert fit.calibration is not None
    return fit.calibration
