"""``trigpoint calibrate``."""

from collections.abc import Callable, Iterable
from contextlib import ExitStack
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, Literal

import typer

from trigpoint.commands._options import Columns, Json, Port, RuntimePath
from trigpoint.errors import TrigpointError
from trigpoint.terminal import print_json, printable, progress_bar, warn

if TYPE_CHECKING:
    from trigpoint.files.controllers import ControllerFile
    from trigpoint.files.tabular import Pairs

Message = dict[str, Any]
Ids = list[str] | None


def calibrate(
    pairs: Annotated[
        Path | None,
        typer.Argument(
            metavar="PAIRS",
            help="A table of id,x,y,X,Y or id,x,y,z,X,Y,Z or id,lat,lon,h,X,Y,Z; "
            "or a Trimble .jxl, or a Carlson .loc or .rw5.",
        ),
    ] = None,
    sigma0: Annotated[
        float | None,
        typer.Option(metavar="M", help="The standard deviation that you expect of one coordinate."),
    ] = None,
    sigma0_height: Annotated[
        float | None,
        typer.Option(
            metavar="M",
            help="The standard deviation that you expect of a height. Default: --sigma0.",
        ),
    ] = None,
    model: Annotated[
        str | None,
        typer.Option(
            metavar="NAME",
            help="similarity (default), rigid (scale 1), affine, shift, auto or ground. ground "
            "keeps distances true, and takes its position from one point and its bearing "
            "from a second.",
        ),
    ] = None,
    vertical: Annotated[
        str | None,
        typer.Option(
            metavar="NAME", help="How heights are fitted: shift (default), plane or none."
        ),
    ] = None,
    outliers: Annotated[
        str | None,
        typer.Option(
            metavar="NAME",
            help="auto (default), baarda, equivalence (tau), yasayan, 3sigma or none.",
        ),
    ] = None,
    pack: Annotated[
        Path | None,
        typer.Option(metavar="SITE.pack", help="Fit latitudes and longitudes through this pack."),
    ] = None,
    install: Annotated[
        bool, typer.Option("--install", help="Make the fit of PAIRS the controller's calibration.")
    ] = False,
    refit: Annotated[
        bool, typer.Option("--refit", help="Fit the control that the controller has measured.")
    ] = False,
    off: Annotated[
        Ids, typer.Option(metavar="ID", help="Leave this control point out, and fit again.")
    ] = None,
    on: Annotated[
        Ids, typer.Option(metavar="ID", help="Take this control point back in, and fit again.")
    ] = None,
    clear: Annotated[
        bool, typer.Option("--clear", help="Have the controller stop using its calibration.")
    ] = False,
    job: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Show the last calibration of a pulled job.")
    ] = None,
    proj: Annotated[bool, typer.Option("--proj", help="Print only a PROJ pipeline.")] = False,
    columns: Columns = None,
    port: Port = None,
    runtime: RuntimePath = None,
    as_json: Json = False,
) -> None:
    """Have the controller fit control points and find the bad ones.

    With PAIRS, a simulated controller fits them unless a port is given, and nothing changes without
    --install. Without PAIRS, this shows or changes the controller's own calibration.
    """
    from trigpoint.controller.calibration.report import fit_lines, source_lines, state_lines
    from trigpoint.files.controllers import ControllerFile

    refit = refit or bool(on or off)
    options = _fit_options(model, vertical, outliers, sigma0, sigma0_height)
    _at_most_one({"PAIRS": pairs, "--refit, --on or --off": refit, "--clear": clear, "--job": job})
    _at_most_one({"--runtime": runtime, "--port or --install": port or install, "--job": job})
    _at_most_one(
        {"--pack": pack, "--port or --install, which take the controller's": port or install}
    )
    _at_most_one({"--json": as_json, "--proj": proj})
    if pairs is None and (install or pack or runtime or columns or (options and not refit)):
        raise TrigpointError("name a file of pairs to fit, or --refit the controller's own control")
    lines: Callable[[Message], Iterable[str]] = state_lines
    if pairs is not None:
        source = _read(pairs, columns)
        if isinstance(source, ControllerFile):
            document, lines = (
                _fit_geographic(pairs, source, options, pack, port, install),
                source_lines,
            )
        elif pack is not None or model == "ground":
            option = "--pack" if pack else "--model ground"
            raise TrigpointError(f"{option} needs pairs with latitude, longitude and h", pairs)
        else:
            document, lines = _fit_file(source, options, port, runtime, install), fit_lines
    elif job is not None:
        document = _job_state(job)
    else:
        document = _board_state(port, options if refit else None, on or [], off or [], clear)
    _show(document, lines, "json" if as_json else "proj" if proj else "text")


def _at_most_one(choices: dict[str, object]) -> None:
    given = [name for name, value in choices.items() if value]
    if len(given) > 1:
        raise TrigpointError(f"{given[0]} cannot be used with {given[1]}")


def _fit_options(
    model: str | None,
    vertical: str | None,
    outliers: str | None,
    sigma0: float | None,
    sigma0_height: float | None,
) -> Message:
    from trigpoint.controller.calibration.pairs import check_sigma
    from trigpoint_core.calibration.book import OPTIONS
    from trigpoint_core.fit.control import VERTICAL_MODELS
    from trigpoint_core.fit.part import OUTLIER_METHODS

    check_sigma("--sigma0", sigma0)
    check_sigma("--sigma0-height", sigma0_height)
    options: Message = {"sigma0": sigma0, "sigma0_z": sigma0_height}
    for name, value, known in (
        ("model", model, OPTIONS["model"][1]),
        ("vertical", vertical, VERTICAL_MODELS),
        ("outliers", outliers, OUTLIER_METHODS),
    ):
        if value is not None and value not in known:
            raise TrigpointError(f"--{name} cannot be {value!r}; choose from {', '.join(known)}")
        options[name] = value
    return {name: value for name, value in options.items() if value is not None}


def _read(path: Path, columns: str | None) -> "Pairs | ControllerFile":
    """Pairs of grid coordinates, or else those with latitude and longitude."""
    from trigpoint.controller.calibration.geographic import table_as_file
    from trigpoint.files.controllers import read_controller_file
    from trigpoint.files.tabular import read_pairs

    if file := read_controller_file(path):
        if columns:
            raise TrigpointError(f"--columns is for a table, and this is {file.format}", path)
        return file
    pairs = read_pairs(path, columns=columns, partial=True)
    return table_as_file(pairs) if pairs.source_geographic else pairs


def _fit_geographic(
    path: Path,
    file: "ControllerFile",
    options: Message,
    pack_path: Path | None,
    port: str | None,
    install: bool,
) -> Message:
    from trigpoint.controller.calibration import geographic
    from trigpoint.controller.link import connect
    from trigpoint.site.pack import open_pack

    with ExitStack() as stack:
        link = stack.enter_context(connect(port)) if port or install else None
        pack = open_pack(pack_path) if pack_path else None
        pack = geographic.controller_pack(link) if link else pack
        try:
            fitted = geographic.fit_geographic(file, pack, options, install)
        except TrigpointError as error:
            unchanged = ". The controller's calibration is unchanged" if install else ""
            raise TrigpointError(error.cause + unchanged, path) from error
        where = "this computer, by the controller's code"
        if link and install:
            fitted.document["warnings"] += geographic.install(link, fitted)
            where = f"the controller on {link.name}"
    return fitted.document | {"installed": install, "fitted_on": where}


def _fit_file(
    pairs: "Pairs",
    options: Message,
    port: str | None,
    runtime: Path | None,
    install: bool,
) -> Message:
    from trigpoint.board.desktop.fitting import fit_on_desktop
    from trigpoint.board.desktop.runtime import find_runtime
    from trigpoint.controller.calibration.exchange import fit_pairs
    from trigpoint.controller.calibration.pairs import far_from_pack, pair_rows
    from trigpoint.controller.calibration.report import fit_document, refusal_text
    from trigpoint.controller.link import Refused, connect

    path, rows = pairs.path, pair_rows(pairs)
    misplaced = None
    try:
        with progress_bar() as progress:
            if port is None and not install:
                interpreter = find_runtime(runtime)
                reply = fit_on_desktop(interpreter, rows, options, progress)
                where = f"the desktop board, {interpreter.description}"
            else:
                with connect(port) as link:
                    reply = fit_pairs(link, rows, options, install, progress)
                    where = f"the controller on {link.name}"
                    if reply["installed"]:
                        misplaced = far_from_pack(pairs, link.request("status")["pack"]["info"])
    except Refused as error:
        raise TrigpointError(error.cause, path) from error
    if not reply["points"]:
        unchanged = ". The controller's calibration is unchanged" if install else ""
        raise TrigpointError(refusal_text(reply, install) + unchanged, path)
    document = fit_document(reply, reply["calibration"], reply["points"])
    document["warnings"] += [misplaced] if misplaced else []
    return document | {"installed": reply["installed"], "fitted_on": where}


def _board_state(
    port: str | None, options: Message | None, on: list[str], off: list[str], clear: bool
) -> Message:
    from trigpoint.controller.calibration.exchange import (
        edit_warnings,
        read_state,
        refit_control,
        require_calibration,
    )
    from trigpoint.controller.calibration.report import refusal_text, state_document
    from trigpoint.controller.link import connect

    with connect(port) as link:
        require_calibration(link)
        if clear:
            link.request("calibration_clear")
        if options is not None:
            outcome = refit_control(link, options, on, off)
            if outcome["refusal"]:
                cause = refusal_text(outcome, True)
                raise TrigpointError(f"{cause}. The controller's calibration is unchanged")
        document = state_document(read_state(link))
        document["warnings"] += edit_warnings(link)
        return document


def _job_state(path: Path) -> Message:
    from trigpoint.controller.calibration.of_job import job_edit_warnings, job_state
    from trigpoint.controller.calibration.report import state_document
    from trigpoint.controller.job import read_job

    job = read_job(path)
    document = state_document(job_state(job.records))
    document["warnings"] += job.warnings + job_edit_warnings(job)
    return document


def _show(
    document: Message,
    lines: Callable[[Message], Iterable[str]],
    form: Literal["json", "proj", "text"],
) -> None:
    if form == "json":
        print_json(document)
    elif form == "proj":
        if not document["proj"] or document.get("status") == "stale":
            raise TrigpointError("there is no calibration in force to export")
        print(document["proj"])
    else:
        for line in lines(document):
            print(printable(line))
        if "fitted_on" in document:
            effect = " It is now in force." if document["installed"] else ""
            print(printable(f"\nFitted on {document['fitted_on']}.{effect}"))
    for message in document["warnings"]:
        warn(message)


def register(app: typer.Typer) -> None:
    app.command()(calibrate)
