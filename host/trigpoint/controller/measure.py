"""Has a controller measure and store a point. The controller does the work; this is a client."""

from collections.abc import Callable
from contextlib import suppress

from trigpoint.controller.calibration.exchange import edit_warnings
from trigpoint.controller.fixes import CAUTIONS
from trigpoint.controller.link import Link, LinkLost, Refused
from trigpoint.controller.link.client import Message
from trigpoint.errors import TrigpointError
from trigpoint.terminal import Progress, no_progress
from trigpoint_core.survey.reduction import misclosure
from trigpoint_core.units import DEGREE, METRE


def measure(
    link: Link,
    order: Message,
    agree: Callable[[str], bool] = lambda question: False,
    progress: Progress = no_progress,
) -> Message:
    """Carry out an order, and return the measurement's last state, once it is on the flash.

    Parameters
    ----------
    order
        The arguments of the link's ``measure`` command, such as ``point`` and ``code``.
    agree
        Is given each question that the controller asks first, and says whether to go on.
    """
    if "survey" not in (link.hello or link.greet())["features"]:
        cause = "only a rover measures, and its firmware must be of this release (trigpoint flash)"
        raise TrigpointError(cause, link.name)
    link.watch(["measurement"])
    accepted: list[str] = []
    try:
        while (state := link.request("measure", **order, accept=accepted))["state"] == "question":
            if not agree(state["reason"]):
                raise TrigpointError(f"nothing is stored. {state['reason']} If so, add --yes")
            accepted.append(state["question"])
    except Refused as error:
        raise TrigpointError(f"nothing is stored: {error.cause}") from error
    try:
        state = _await_end(link, state, progress)
    except KeyboardInterrupt:
        with suppress(TrigpointError):
            link.request("measure_cancel", serial=state["serial"])
        raise
    if state["state"] != "stored":
        raise TrigpointError(f"nothing is stored: {state.get('reason', 'it was given up')}")
    if state["record"].get("calibration") is not None:
        with suppress(TrigpointError):  # the point is stored, whatever becomes of the link
            state["warnings"] = edit_warnings(link)
    return state


def _await_end(link: Link, state: Message, progress: Progress) -> Message:
    """Events can be dropped, so when none comes the controller is asked."""
    serial, point = state["serial"], state["point"]
    while state["state"] == "measuring":
        progress(f"Measuring {point}", state["count"] / state["wanted"])
        own = [data for _, data in link.events() if data["serial"] == serial]
        state = own[-1] if own else link.request("measurement")
        if state["serial"] != serial:
            if own := [data for _, data in link.events() if data["serial"] == serial]:
                state = own[-1]
            if state["serial"] != serial or state["state"] == "measuring":
                raise LinkLost(
                    f"the controller has restarted or begun another point; see whether {point} "
                    "is stored before you measure it again",
                    link.name,
                )
    return state


def _metres(length_dmm: int | None) -> float | None:
    return None if length_dmm is None else length_dmm / METRE


def measurement_document(state: Message) -> Message:
    """A stored measurement for scripts, with lengths in metres and angles in degrees."""
    record = state["record"]
    easting, northing, H = map(_metres, record.get("result") or record["grid"])
    document = {
        "kind": state["kind"],
        "id": state["point"],
        "code": record.get("code"),
        **{"easting": easting, "northing": northing, "H": H},
        **{"lat": record["lat"] / DEGREE, "lon": record["lon"] / DEGREE},
        "h": _metres(record["h_dmm"]),
        "sigma_position": _metres(record["sigma"][0]),
        "sigma_H": _metres(record.get("sigma_H_dmm")),
        "pole_height": _metres(record["pole"][0]),
        "epochs": record["epochs"],
        "calibrated": record.get("calibration") is not None,
        "warnings": _warnings(record) + state.get("warnings", []),
    }
    if "passed" in state:
        east, north, up = map(_metres, misclosure(record))
        document |= {"target": record["target"], "dE": east, "dN": north, "dH": up}
        document["passed"] = state["passed"]
    return document


_FLAGS = {
    "pole_unset": "no pole height was ever set, so the height is the antenna's. Set pole_height",
    "base_changed": "the corrections come from another base than the job's first",
    "far": "the point is far from the calibration's control",
    "extrapolated": "the point is outside the calibration's control",
}


def _warnings(record: Message) -> list[str]:
    caution: str = record.get("caution", "")
    warnings = [CAUTIONS.get(caution, caution)] if caution else []
    return warnings + [text for key, text in _FLAGS.items() if record.get(key)]
