"""Has a controller fit or take a calibration, and reads the one in force, over the link."""

import json
from collections.abc import Iterable, Sequence
from typing import Any

from trigpoint.controller.link import Link, Refused, connect, push
from trigpoint.errors import TrigpointError
from trigpoint.terminal import Progress, no_progress
from trigpoint_core.calibration.applied import ONE
from trigpoint_core.units import METRE

Message = dict[str, Any]
PairRow = list[Any]
"""The arguments of ``trigpoint_core.fit.control.Pair``."""

EDITED_CONTROL = "the calibration rests on control that was edited or deleted after the fit"


def require_calibration(link: Link) -> None:
    if "calibration" not in (link.hello or link.greet())["features"]:
        raise TrigpointError("this controller's firmware has no calibration feature", link.name)


def read_points(link: Link, command: str = "calibration_points") -> list[Message]:
    """Every page of a controller's list of points."""
    return link.pages(command, "points")


def fit_pairs(
    link: Link,
    pairs: Sequence[PairRow],
    options: Message,
    install: bool = False,
    progress: Progress = no_progress,
) -> Message:
    """Have the controller fit pairs. ``options`` are those of ``fit_control``.

    The reply is the fit's summary, with its ``calibration``, ``refusal`` and ``points``. The
    calibration in force changes only with ``install``, and then only if there is no refusal.
    """
    require_calibration(link)
    data = "".join(json.dumps(pair, ensure_ascii=False) + "\n" for pair in pairs).encode()
    reply = push(link, "pairs", data, progress, count=len(pairs), options=options, install=install)
    has_points = reply["installed"] if install else reply["calibration"]
    reply["points"] = read_points(link, "pairs_points") if has_points else []
    return reply


def read_state(link: Link) -> Message:
    """The calibration in force on a controller, and its control ``points``."""
    require_calibration(link)
    state = link.request("calibration")
    if state["status"] == "in_force" and state["origin"] in ("control", "refit"):
        link.request("calibration_review")
    return state | {"points": read_points(link)}


def edit_warnings(link: Link) -> list[str]:
    """A warning if edits have made the controller's calibration untrue, and else none."""
    shown = link.request("status").get("field", {}).get("warnings", ())
    return [f"{EDITED_CONTROL}. Fit it again: trigpoint calibrate --refit"] * (
        "Control edited: refit" in shown
    )


def refit_control(link: Link, options: Message, on: Sequence[str], off: Sequence[str]) -> Message:
    """Switch measured points on and off, fit, and give the outcome. The changes are kept."""
    held = {point["id"] for point in read_points(link)}
    for name in (*on, *off):
        if name not in held:
            raise TrigpointError(f"the controller has measured no control point {name!r}")
    changes = dict(options)
    for name in ("sigma0", "sigma0_z"):
        if name in changes:
            changes[f"{name}_dmm"] = round(changes.pop(name) * METRE)
    link.request("calibration_options", options=changes)
    for names, used in ((off, False), (on, True)):
        for name in names:
            link.request("calibration_switch", point=name, position=used, height=used)
    return link.request("calibration_fit")


def install_transformation(
    port: str | None,
    coefficients: Sequence[float],
    control: Iterable[Sequence[float]],
    m0: float | None = None,
) -> Message:
    """Make X = a·x + b·y + tx, Y = d·x + e·y + ty a controller's calibration.

    ``coefficients`` are (a, b, tx, d, e, ty), from the pack's grid to local metres. The source
    positions of the ``control`` bound the area outside which a position is extrapolated.
    """
    from trigpoint_core.fit import finish
    from trigpoint_core.fit.geometry import bounded_calibration, convex_hull

    a, b, tx, d, e, ty = map(float, coefficients)
    forms = [
        (round(by_x * ONE), round(by_y * ONE), round(shift * METRE * ONE))
        for by_x, by_y, shift in ((a, b, tx), (d, e, ty))
    ]
    positions = [(round(float(at[0]) * METRE), round(float(at[1]) * METRE)) for at in control]
    calibration = bounded_calibration(forms, None, [finish(convex_hull(positions))])
    similar = abs(a - e) + abs(b + d) < 1e-12
    part = {"model": "similarity" if similar else "affine", "m0": m0, "used": len(positions)}
    summary: Message = {"horizontal": part | {"rejected": []}, "vertical": None, "problems": []}
    with connect(port) as link:
        require_calibration(link)
        try:
            data = json.dumps(calibration.to_dict(), separators=(",", ":")).encode()
            return push(link, "calibration", data, summary=summary)
        except Refused as error:
            cause = f"{error.cause}. The controller's calibration is unchanged"
            raise TrigpointError(cause, link.name) from error
