"""A pack's geoid: whether it suits the receiver, and which height system it gives."""

from dataclasses import dataclass, field
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any

from pyproj import CRS
from pyproj.exceptions import CRSError

from trigpoint.crs import crs_label, vertical_part
from trigpoint.errors import TrigpointError
from trigpoint.files.grids import Grid
from trigpoint.geoid.opening import open_geoid
from trigpoint.site.doubts import Doubt
from trigpoint.site.pack.projection import Receiver, identify
from trigpoint.site.pack.site import Site
from trigpoint.site.systems.database import is_height_offset
from trigpoint.site.systems.frames import height_change
from trigpoint.site.systems.routes import centre_of, on_gnss_ellipsoid

if TYPE_CHECKING:
    from trigpoint.geoid.model import GeoidModel

_NOTABLE_HEIGHT = 0.02  # metres


@dataclass(frozen=True)
class Heights:
    """``sigma`` is a grid's accuracy in metres, and ``vertical`` the system of H, where known."""

    geoid: "Grid | GeoidModel"
    file: str
    sigma: float | None
    vertical: CRS | None
    doubts: list[Doubt] = field(default_factory=list)

    def describe(self) -> dict[str, Any]:
        is_grid = isinstance(self.geoid, Grid)
        geoid = {
            "name": self.geoid.name[:200],
            "kind": "grid" if is_grid else "model",
            "sigma": self.sigma,
            "height_slope": 0.0 if isinstance(self.geoid, Grid) else float(self.geoid.height_slope),
        }
        vertical = identify(self.vertical) if self.vertical else None
        # A fitted model may name its height datum.
        if datum := getattr(self.geoid, "summary", {}).get("height_datum"):
            vertical = {"name": str(datum)[:100], "code": None}
        return {"geoid": geoid} | ({"vertical": vertical} if vertical else {})


def check_sigma(sigma: float | None) -> None:
    if sigma is not None and not 0 <= sigma <= 5:
        raise TrigpointError(f"--geoid-sigma {sigma:g} is not between 0 and 5; it is in metres")


def given_heights(
    geoid: "Grid | GeoidModel",
    file: str,
    crs: CRS | None,
    receiver: Receiver,
    sigma: float | None,
    trusted: bool,
) -> Heights:
    """The geoid that the user named. ``trusted`` takes a grid against its own tags."""
    doubts, vertical = [], None
    if isinstance(geoid, Grid):
        check_sigma(sigma)
        doubts += _objections(geoid, receiver, trusted)
        vertical = None if doubts else vertical_part(_tagged(geoid.tags.vertical))
        if sigma is None:
            doubts.append(no_sigma(geoid.name))
    elif sigma is not None:
        raise TrigpointError("--geoid-sigma is for a grid; a fitted model has its own sigma")
    wanted = vertical_part(crs)
    if crs is not None and wanted is not None:
        if vertical is not None and vertical.datum == wanted.datum:
            vertical = wanted
        else:
            system = f"the height system of {geoid.name}" if vertical is None else vertical.name
            text = f"only the horizontal part of {crs_label(crs)} is used: H is in {system}"
            doubts.append(Doubt("height_system", text, f"leave out --geoid for {wanted.name}"))
    return Heights(geoid, file, sigma, vertical, doubts + depth_doubts(vertical))


def no_sigma(name: str) -> Doubt:
    text = f"{name} states no accuracy, so sigma_H is the receiver's alone"
    return Doubt("no_geoid_sigma", text, "give the publisher's figure in metres with --geoid-sigma")


def depth_doubts(vertical: CRS | None) -> list[Doubt]:
    if vertical is None or vertical.axis_info[0].direction != "down":
        return []
    return [Doubt("chart_datum", f"H counts upwards from the chart datum of {vertical.name}")]


def frame_doubts(heights: Heights, receiver: Receiver, site: Site) -> list[Doubt]:
    """A geoid suits the ellipsoidal heights of one frame, and another's may be a metre off."""
    geoid = heights.geoid
    frame = _tagged(geoid.tags.frame) if isinstance(geoid, Grid) and heights.vertical else None
    if frame is None or not receiver.stated:
        return []
    change = height_change(receiver.frame, frame, receiver.epoch, site.area)
    size = 0.0 if change is None else abs(float(change(*centre_of(site.area))))
    if not size >= _NOTABLE_HEIGHT:
        return []
    text = f"the geoid is for {frame.name}, so H from {receiver.frame.name} is {size:.2f} m off"
    return [Doubt("geoid_frame", text, "with a compound --crs and no --geoid, that is corrected")]


def open_given(geoid: "Grid | GeoidModel | str | PathLike[str]") -> "tuple[Grid | GeoidModel, str]":
    """The geoid, and the name of its file."""
    if not isinstance(geoid, str | PathLike):
        return geoid, geoid.name
    path = Path(geoid)
    return open_geoid(path, any_kind=True), path.name


def _tagged(definition: str | None) -> CRS | None:
    try:
        return CRS(definition) if definition else None
    except CRSError:  # a code that is newer than this PROJ
        return None


def _objections(grid: Grid, receiver: Receiver, trusted: bool) -> list[Doubt]:
    if grid.tags.other_kind or is_height_offset(grid.name):
        fault = "holds offsets between two height systems, not geoid heights"
    elif grid.tags.other_ellipsoid and on_gnss_ellipsoid(receiver.frame):
        fault = f"counts from the ellipsoid {grid.tags.other_ellipsoid}, not from the receiver's"
    else:
        return []
    if not trusted:
        raise TrigpointError(
            f"{grid.name} {fault}, so H would be wrong, by tens of metres as a rule. Use the "
            f"geoid for {receiver.frame.name}, or add --trust-geoid if you know better"
        )
    return [Doubt("not_a_geoid", f"H may be far off: {grid.name} {fault}")]
