"""From the coordinates that users give to the cartesian metres that are adjusted, and back.

A frame is a list of PROJ steps. The same steps are run here and exported in the pipeline. No
step shifts a datum: that is what the adjustment finds.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from trigpoint.errors import TrigpointError
from trigpoint.numerics.arrays import Floats

if TYPE_CHECKING:
    from pyproj import CRS, Transformer

FROM_DEGREES = "+proj=unitconvert +xy_in=deg +xy_out=rad"
_WIDEST_DATUM_SHIFT = 5000.0  # metres
_ROUND_TRIP = 1e-7  # degrees


@dataclass(frozen=True)
class Frame:
    """Users' coordinates are metres, east first, or longitude and latitude in degrees."""

    crs: str | None = None
    geographic: bool = False
    steps: tuple[str, ...] = ()
    """Empty where the coordinates are adjusted as they are given."""

    @property
    def on_ellipsoid(self) -> bool:
        """Whether map coordinates with a height become geocentric ones."""
        return bool(self.steps) and self.steps[-1].startswith("+proj=cart")

    def steps_in(self) -> list[str]:
        return list(self.steps)

    def steps_out(self) -> list[str]:
        return reversed_steps(self.steps)

    def to_cartesian(self, points: Floats) -> Floats:
        return self._run(points, "FORWARD")

    def from_cartesian(self, points: Floats) -> Floats:
        return self._run(points, "INVERSE")

    def local_axes(self, cartesian: Floats) -> Floats:
        """For each point, the directions of its users' coordinates as rows: east, north, up."""
        n, d = cartesian.shape
        if not self.on_ellipsoid:
            return np.broadcast_to(np.eye(d), (n, d, d))
        x, y, z = cartesian.T
        geocentric = _transformer(self.steps[-1:])
        lon, lat, _ = geocentric.transform(x, y, z, radians=True, direction="INVERSE")
        east = np.stack([-np.sin(lon), np.cos(lon), np.zeros(n)], axis=1)
        up = np.stack([np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)], axis=1)
        return np.stack([east, np.cross(up, east), up], axis=1)

    @cached_property
    def _conversion(self) -> "Transformer":
        return _transformer(self.steps)

    def _run(self, points: Floats, direction: str) -> Floats:
        if not self.steps:
            return points
        x, y = points[:, 0], points[:, 1]
        z = points[:, 2] if points.shape[1] == 3 else np.zeros(len(points))
        converted = np.column_stack(self._conversion.transform(x, y, z, direction=direction))
        converted = converted[:, : points.shape[1]]
        return np.where(np.isfinite(converted), converted, np.nan)


def frames_for(
    source: Floats, target: Floats, source_crs: "str | CRS | None", target_crs: "str | CRS | None"
) -> tuple[Frame, Frame]:
    if source_crs is None and target_crs is None:
        return Frame(), Frame()
    from trigpoint.crs import parse_crs

    first = None if source_crs is None else parse_crs(source_crs, "--source-crs")
    second = None if target_crs is None else parse_crs(target_crs, "--target-crs")
    return _frame(source, first, second), _frame(target, second, first)


def system_notes(source: Floats, target: Floats, frames: tuple[Frame, Frame]) -> list[str]:
    """A wrong zone fits as well as the right one, but puts the points elsewhere on the Earth."""
    if frames[0].crs is None or frames[1].crs is None:
        return []
    from trigpoint.crs import crs_label, parse_crs

    systems, places = [], []
    for points, frame in zip((source, target), frames, strict=True):
        systems.append(crs := parse_crs(frame.crs or ""))
        if not (crs.is_geographic or crs.is_projected or crs.is_geocentric):
            return []
        spatial = np.column_stack([points, np.zeros(len(points))])[:1, :3]
        try:
            places.append(_frame(spatial, crs, None).to_cartesian(spatial))
        except TrigpointError:
            return []
    apart = float(np.linalg.norm(places[0] - places[1]))
    if not apart > _WIDEST_DATUM_SHIFT:
        return []
    return [
        f"the points lie {apart / 1000:.0f} km apart in {crs_label(systems[0])} and "
        f"{crs_label(systems[1])}, far more than datums differ; check both systems and their zones"
    ]


def _frame(points: Floats, crs: "CRS | None", other: "CRS | None") -> Frame:
    from trigpoint.crs import crs_label, crs_text, horizontal_part, in_degrees_from_greenwich

    if crs is None:
        return Frame()
    text, spatial = crs_text(crs), points.shape[1] == 3
    if crs.is_geocentric and not spatial:
        raise TrigpointError(f"{crs_label(crs)} is geocentric: its points need three coordinates")
    if not (crs.is_geographic or (crs.is_projected and spatial)):
        return Frame(text)
    crs = horizontal_part(crs)
    if crs.is_geographic and not in_degrees_from_greenwich(crs):
        raise TrigpointError(
            f"{crs_label(crs)} does not count degrees from Greenwich; give the points in one of "
            "its map grids, or in the system of the same datum that does"
        )
    ellipsoid = ellipsoid_options(crs)
    if spatial:
        to_radians = [FROM_DEGREES] if crs.is_geographic else grid_to_radians(crs)
        return Frame(text, crs.is_geographic, (*to_radians, f"+proj=cart {ellipsoid}"))
    return Frame(text, True, (FROM_DEGREES, *_plane_for(points, crs, other, ellipsoid)))


def _plane_for(lon_lat: Floats, crs: "CRS", other: "CRS | None", ellipsoid: str) -> list[str]:
    """A 2D model needs a plane: the other side's projection, or else a local one."""
    from pyproj.crs import GeographicCRS, ProjectedCRS
    from pyproj.crs.datum import CustomDatum

    from trigpoint.crs import horizontal_part

    if other is not None and other.is_projected:
        other = horizontal_part(other)
        if other.prime_meridian != crs.prime_meridian:
            datum = CustomDatum(ellipsoid=crs.ellipsoid, prime_meridian=other.prime_meridian)
            crs = GeographicCRS(datum=datum)
        for grid in (ProjectedCRS(other.coordinate_operation, geodetic_crs=crs), other):
            if _comes_back(steps := reversed_steps(grid_to_radians(grid)), lon_lat):
                return steps
    lon = np.degrees(np.angle(np.exp(1j * np.radians(lon_lat[:, 0])).mean()))
    lat = np.clip(np.median(lon_lat[:, 1]), -90, 90)
    return [f"+proj=tmerc +lon_0={lon:.6f} +lat_0={lat:.6f} {ellipsoid}"]


def _comes_back(projection: list[str], lon_lat: Floats) -> bool:
    """PROJ's Krovak, for one, is not its own inverse on any ellipsoid but Bessel's."""
    frame = Frame(steps=(FROM_DEGREES, *projection))
    missed = (frame.from_cartesian(frame.to_cartesian(lon_lat)) - lon_lat + 180) % 360 - 180
    return not (np.abs(missed) > _ROUND_TRIP).any()


def ellipsoid_options(crs: "CRS") -> str:
    assert crs.ellipsoid is not None
    return f"+a={crs.ellipsoid.semi_major_metre!r} +b={crs.ellipsoid.semi_minor_metre!r}"


def steps_to_radians(crs: "CRS") -> list[str]:
    """Steps from a system's own coordinates to longitude and latitude, on its own datum."""
    from trigpoint.crs import horizontal_part

    if crs.is_geocentric:
        return [f"+inv +proj=cart {ellipsoid_options(crs)}"]
    return [FROM_DEGREES] if crs.is_geographic else grid_to_radians(horizontal_part(crs))


def grid_to_radians(grid: "CRS") -> list[str]:
    """Steps from a grid's metres to longitude from Greenwich and latitude, on its own datum."""
    from pyproj import Transformer
    from pyproj.exceptions import ProjError

    from trigpoint.crs import crs_label, metres_per_unit

    try:
        pipeline = Transformer.from_crs(grid, grid.geodetic_crs, always_xy=True).to_proj4()
    except ProjError:
        pipeline = None
    if not pipeline or " +step " not in pipeline:
        raise TrigpointError(f"PROJ cannot turn {crs_label(grid)} into latitude and longitude")
    # What follows the projection only changes the angular unit and the prime meridian.
    steps = [
        step
        for step in pipeline.split(" +step ")[1:]
        if "+xy_in=rad" not in step and "+proj=longlat" not in step
    ]
    unit = metres_per_unit(grid)
    return steps if unit == 1 else [f"+proj=unitconvert +xy_in=m +xy_out={unit!r}", *steps]


def reversed_steps(steps: Sequence[str]) -> list[str]:
    return [
        step.removeprefix("+inv ") if step.startswith("+inv ") else f"+inv {step}"
        for step in reversed(steps)
    ]


def _transformer(steps: tuple[str, ...]) -> "Transformer":
    from pyproj import Transformer
    from pyproj.exceptions import ProjError

    try:
        return Transformer.from_pipeline(" +step ".join(["+proj=pipeline", *steps]))
    except ProjError as error:
        raise TrigpointError(f"PROJ cannot convert these coordinates: {error}") from None
