"""``trigpoint geoid``: fit a geoid to benchmarks, compare methods, apply it and export it."""

from pathlib import Path
from typing import Annotated

import typer

from trigpoint.commands._options import Columns, Json
from trigpoint.output import check_output
from trigpoint.terminal import print_json, printable, progress_bar, warn

Crs = Annotated[
    str | None, typer.Option("--crs", help="The CRS of easting and northing, as in EPSG:25832.")
]


def fit(
    points: Path,
    output: Annotated[Path, typer.Option("--output", "-o")],
    crs: Crs = None,
    method: str = "auto",
    reference: Path | None = None,
    columns: Columns = None,
    as_json: Json = False,
) -> None:
    """Fit a geoid to GNSS/levelling benchmarks."""
    from trigpoint.geoid import fit_geoid
    from trigpoint.tables import read_benchmarks

    check_output(output, [points, reference])
    table = read_benchmarks(points, crs=crs, columns=columns)
    with progress_bar() as progress:
        model = fit_geoid(
            *(table.lat, table.lon, table.N, table.h, method, reference),
            sigma=table.sigma,
            ids=table.ids,
            name=points.stem,
            progress=progress,
        )
    model.save(output)
    for warning in model.summary["warnings"]:
        warn(warning)
    if as_json:
        print_json(model.summary)
    else:
        print(printable(f"{output}: cross-validated RMSE {model.rmse * 1000:.1f} mm"))


def apply(
    geoid: Path,
    points: Path,
    output: Annotated[Path, typer.Option("--output", "-o")],
    crs: Crs = None,
    columns: Columns = None,
) -> None:
    """Add N, sigma_N, H and a status to each row of a table of points."""
    from trigpoint.geoid import open_geoid
    from trigpoint.geoid.apply import CHUNK_ROWS, apply_geoid
    from trigpoint.tables import read_positions

    check_output(output, [geoid, points])
    source = open_geoid(geoid)
    positions = read_positions(points, crs=crs, columns=columns, chunk_rows=CHUNK_ROWS)
    with progress_bar() as progress:
        counts = apply_geoid(source, positions, output, progress)
    print(printable(f"{output}: {counts['ok']:,} of {counts.total():,} points have a geoid height"))


def register(app: typer.Typer) -> None:
    group = typer.Typer(
        help="Fit, compare, apply and export geoids.", no_args_is_help=True, rich_markup_mode=None
    )
    for command in (fit, apply):
        group.command()(command)
    app.add_typer(group, name="geoid")
