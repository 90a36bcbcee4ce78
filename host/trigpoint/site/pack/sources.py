"""From what a user asks for to what a pack is compiled from: its area, projection and geoid."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np
from pyproj import CRS

from trigpoint.crs import (
    crs_label,
    parse_crs,
    parse_projected_crs,
    vertical_part,
    within_area_of_use,
)
from trigpoint.errors import TrigpointError
from trigpoint.files.grids import Area, Grid
from trigpoint.numerics.arrays import Floats
from trigpoint.site.doubts import Doubt
from trigpoint.site.pack import extent
from trigpoint.site.pack.ground import Ground, at_ground, local_crs
from trigpoint.site.pack.heights import (
    Heights,
    frame_doubts,
    given_heights,
    open_given,
)
from trigpoint.site.pack.national_geoid import choose_geoid, national_heights, receiver_for
from trigpoint.site.pack.projection import Projection, Receiver, choose_projection
from trigpoint.site.pack.site import Site
from trigpoint.site.systems.database import shift_grids_at
from trigpoint.site.systems.grid_files import check_grids, download_grid, find_grid, grid_url
from trigpoint.site.systems.ntrip_catalog import Mountpoint
from trigpoint.site.systems.routes import LackingRoute, NoRoute, centre_of
from trigpoint.terminal import Progress

if TYPE_CHECKING:
    from trigpoint.adjust import Transformation
    from trigpoint.geoid.model import GeoidModel

    GivenGeoid = Grid | GeoidModel | str | PathLike[str] | None

_FAR_DEGREES = 10.0
_CODE = re.compile(r"[A-Za-z]{2,}:\w+")


@dataclass(frozen=True)
class Request:
    """The arguments of ``compile_pack``. ``outline`` holds positions that the area should cover."""

    geoid: "GivenGeoid"
    crs: str | CRS | None
    area: Area | None
    radius: float | None
    outline: Floats
    gnss_frame: str | CRS | Mountpoint | None
    epoch: float | None
    geoid_sigma: float | None
    trust_geoid: bool
    transformation: "Transformation | None"
    ground: Ground | None
    download: Progress | None


@dataclass(frozen=True)
class Sources:
    site: Site
    projection: Projection
    heights: Heights
    frame_source: str
    """Where the receiver's frame came from, in words."""
    files: Sequence[Path]
    """The grids that were found on the way."""


def gather(request: Request) -> Sources:
    """Settle all that a request leaves open. It must run within a ``grid_search``."""
    given = None if request.crs is None else parse_crs(request.crs)
    crs = None if given is None else parse_projected_crs(given)
    vertical, geoid, file = vertical_part(given), None, ""
    if _is_code(request.geoid):
        vertical = _height_system(str(request.geoid), vertical)
    elif request.geoid is not None:
        geoid, file = open_given(request.geoid)
    site = Site.of(request.area or _area(request, geoid, crs))
    if crs is not None:
        _refuse_swapped(crs, site)
    receiver, frame_source = _receiver(request, site)
    files = []
    if geoid is not None:
        heights = given_heights(
            geoid, file, given, receiver, request.geoid_sigma, request.trust_geoid
        )
        doubts = frame_doubts(heights, receiver, site)
    else:
        entry, path, doubts = choose_geoid(vertical, crs, receiver, site, request.download)
        assert vertical is not None
        receiver, files = receiver_for(entry, receiver, crs, site), [path]
        heights = national_heights(entry, path, vertical, receiver, site, request.geoid_sigma)
    heights = replace(heights, doubts=heights.doubts + doubts)
    if crs is None:
        projection: Projection = _local(request, receiver, site, heights)
    else:
        projection = _national(request, crs, receiver, site)
        if request.ground is not None:
            projection = at_ground(projection, request.ground, site, is_local=False)
    files += [find_grid(name) or Path(name) for name in projection.grids]
    return Sources(site, projection, heights, frame_source, files)


def _refuse_swapped(crs: CRS, site: Site) -> None:
    lat, lon = centre_of(site.area)
    as_given, swapped = within_area_of_use(crs, np.array([lat, lon]), np.array([lon, lat]), 0.0)
    if swapped and not as_given and abs(lat - lon) > _FAR_DEGREES:
        raise TrigpointError(
            f"latitude {lat:.4f}, longitude {lon:.4f} is far outside the area of {crs_label(crs)}, "
            "and the two seem to be swapped; --near is LAT,LON, and --area is W,S,E,N"
        )


def _is_code(geoid: "GivenGeoid") -> bool:
    is_name = isinstance(geoid, str | PathLike)
    return is_name and bool(_CODE.fullmatch(str(geoid))) and not Path(str(geoid)).exists()


def _height_system(code: str, of_crs: CRS | None) -> CRS:
    named = parse_crs(code, "--geoid")
    vertical = vertical_part(named)
    if vertical is None:
        raise TrigpointError(f"--geoid {crs_label(named)} is neither a file nor a height system")
    if of_crs is not None and of_crs.datum != vertical.datum:
        raise TrigpointError(f"--geoid names {vertical.name}, and --crs names {of_crs.name}")
    return vertical


def _area(request: Request, geoid: "Grid | GeoidModel | None", crs: CRS | None) -> Area:
    """The geoid's own area, if no radius is given and a board holds it; else the points'."""
    ground, radius = request.ground, request.radius
    # With a transformation, or on no grid at all, nothing says yet where the points lie.
    placed = crs is not None and request.transformation is None and len(request.outline) > 0
    if ground is not None and ground.place is not None and not placed:
        radius = extent.DEFAULT_RADIUS_KM if radius is None else radius
        return extent.area_near(*ground.place[:2], radius)
    if geoid is not None and radius is None:
        try:
            return extent.default_area(geoid, crs)
        except TrigpointError:
            if not placed:
                raise
    if crs is None or not placed:
        raise TrigpointError("say where the site is, as with --near=LAT,LON --radius KM")
    xy = request.outline
    if ground is not None:
        xy = ground.to_grid(xy, crs)
    return extent.area_of_points(xy, crs, extent.DEFAULT_MARGIN_KM if radius is None else radius)


def _receiver(request: Request, site: Site) -> tuple[Receiver, str]:
    frame = request.gnss_frame
    if isinstance(frame, Mountpoint):
        service = frame.frame_at(*centre_of(site.area), request.epoch)
        return Receiver.of(service.code, service.epoch), service.source
    return Receiver.of(frame, request.epoch), "assumed" if frame is None else "stated"


def _national(request: Request, crs: CRS, receiver: Receiver, site: Site) -> Projection:
    def choose() -> Projection:
        if request.transformation is None:
            return choose_projection(crs, receiver, site)
        from trigpoint.site.pack.adjusted import adjusted_projection

        return adjusted_projection(request.transformation, crs, receiver, site)

    fetched: set[str] = set()

    def fetch(lacking: LackingRoute | None) -> bool:
        wanted = set(lacking.grids if lacking else ()) - fetched
        if not (request.download and wanted and all(map(grid_url, wanted))):
            return False
        for name in sorted(wanted):
            download_grid(name, request.download)
        fetched.update(wanted)
        return True

    while True:  # After a download, PROJ may prefer yet another route, whose grids are missing too.
        try:
            projection = choose()
        except NoRoute as error:
            # One grid that it cannot open may keep PROJ from naming any route.
            suspects = shift_grids_at(*centre_of(site.area))
            check_grids([*(error.lacking.grids if error.lacking else ()), *suspects])
            if fetch(error.lacking):
                continue
            raise
        better = projection.route.better
        check_grids([*projection.grids, *(better.grids if better else ())])
        is_lacking = any(doubt.code == "missing_grid" for doubt in projection.doubts)
        if not (is_lacking and fetch(better)):
            return projection


def _local(request: Request, receiver: Receiver, site: Site, heights: Heights) -> Projection:
    """A site with no CRS gets a grid of its own, true at the ground or else at sea level."""
    if request.transformation is not None:
        raise TrigpointError("--transformation needs --crs")
    ground, doubts = request.ground, []
    lat, lon = (round(angle, 6) for angle in centre_of(site.area))
    if ground is None:
        N = float(heights.geoid.predict(np.array([lat]), np.array([lon]), np.zeros(1))[0])
        ground = Ground((lat, lon, round(N, 1) if np.isfinite(N) else 0.0))
        text = "distances are true at sea level, and 0.157 m per km short for each 1000 m above it"
        doubts.append(Doubt("sea_level", text, "give the site's height with --ground=LAT,LON,h"))
    crs = local_crs(receiver.frame, *(ground.place or (lat, lon))[:2])
    base = choose_projection(crs, receiver, site)
    return at_ground(replace(base, doubts=base.doubts + doubts), ground, site, is_local=True)
