"""The screens of a measurement: getting ready, and its progress."""

from trigpoint_core.panel.screen import INVERSE
from trigpoint_firmware.errors import Refusal
from trigpoint_firmware.features.survey import wording
from trigpoint_firmware.loader import Part

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from trigpoint_core.formats.frames import Message
    from trigpoint_core.panel.screen import Row
    from trigpoint_firmware.features.field.crew import Crew


async def prepare(crew: "Crew", title: str, order: "Message") -> bool:
    """Let the crew change the pole height, and a point's id and code. True to go on.

    An id or code goes into the order if that has one, and else into the field book.
    """
    book, job = crew.survey.book, crew.controller.job
    number = job.number
    chosen: int | None = 0
    while True:
        pole_dmm = crew.settings.values["pole_height_dmm"]
        items = [title, "Pole\t" + crew.with_unit(pole_dmm)]
        if order["kind"] == "point":
            items += [
                "Id\t" + order.get("point", book.next_id),
                "Code\t" + order.get("code", book.code),
            ]
        chosen = await crew.ask.choose_live(crew.height_rows, items, min(0, chosen or 0))
        if job.number != number and order.get("target"):  # which is the other job's point
            raise Refusal("another job was opened. Choose the point again.")
        if not chosen:
            return chosen == 0
        if chosen == 1:
            typed = await crew.ask_length("Pole height", pole_dmm)
            if typed is not None:
                crew.settings.change({"pole_height_dmm": typed})
        elif chosen == 2 and "point" in order:
            order["point"] = await crew.ask.text("Point id", order["point"]) or order["point"]
        elif chosen == 2:
            book.next_id = await crew.ask.text("Point id", book.next_id) or book.next_id
        elif chosen == 3 and await _choose_code(crew, order):
            await crew.enter("walking")


async def _choose_code(crew: "Crew", order: "Message") -> bool:
    """True if the crew wants to log a walk. A note and attributes go into this one order."""
    book = crew.survey.book
    details = dict({"code": book.code}, **order)
    more = () if "target" in order else ("Log while walking…",)
    try:
        async with Part("features.field.modes.codes") as code:
            walk = await code.CodeMenu(crew, details).run(more) is not None
    except Refusal as refusal:
        await crew.refuse(refusal)
        return False
    if "code" not in order:
        book.code = details.pop("code")
    order.update(details)
    return walk


async def measure(crew: "Crew", order: "Message", finish: "Any" = None) -> "Message | None":
    """Have an order carried out, and give its last ``progress`` if a record was stored."""
    survey = crew.survey
    try:
        progress = await crew.agreed(
            lambda accept: survey.measure(dict(order, accept=accept), finish)
        )
    except Refusal as refusal:
        await crew.refuse(refusal)
        return None

    def view() -> "list[Row]":
        count, wanted = progress["count"], progress["wanted"]
        return crew.height_rows() + [
            "Measuring\t%d of %d" % (count, wanted),
            "#" * (21 * count // wanted),
            (INVERSE, wording.heading(survey.objection)) if survey.objection else "",
            "Back\tto give up",
        ]

    if progress is None:
        return None
    try:
        while progress["state"] == "measuring":
            if await crew.ask.key(view) == "back" and progress["state"] == "measuring":
                return None
    finally:
        if progress["state"] == "measuring":
            survey.measurement.cancel()
    if progress["state"] == "refused":
        await crew.refuse(Refusal(progress["reason"]), False)
    return progress if progress["state"] == "stored" else None
