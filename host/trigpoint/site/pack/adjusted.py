"""The way from a receiver's latitude and longitude to a pack's grid, through a transformation.

The route has three legs: to the coordinates of one side of the transformation, across it, and
from the other side to the grid. A transformation that was fitted from the grid's datum to the
receiver's is crossed backwards.
"""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import shapely
from pyproj import CRS

from trigpoint.adjust.frames import (
    FROM_DEGREES,
    Frame,
    reversed_steps,
    steps_to_radians,
)
from trigpoint.adjust.transformation import Transformation
from trigpoint.crs import crs_label, horizontal_part, metres_per_unit, parse_crs, site_crs
from trigpoint.errors import TrigpointError
from trigpoint.numerics.arrays import Floats
from trigpoint.numerics.inversion import inverse_around
from trigpoint.site.doubts import Doubt
from trigpoint.site.pack.projection import Projection, Receiver, choose_projection
from trigpoint.site.pack.site import Site
from trigpoint.site.systems.routes import datum_name, same_datum

LOCAL_GRID = site_crs("local grid")
_NOTABLE_SHARE = 0.05
_EDGE_PLACES = 10_000
_HIGHEST_GROUND = 9000.0  # the area is sampled on the ellipsoid


@dataclass(frozen=True)
class Ends:
    near: CRS
    """The side that the receiver's coordinates go into."""
    far: CRS
    grid: CRS
    """What the pack shows."""
    backwards: bool


def ends_of(transformation: Transformation, crs: CRS) -> Ends:
    """``crs`` is the pack's ``--crs``. In 2D it stands in for a side that has no CRS."""
    source, target = (
        None if text is None else parse_crs(text)
        for text in (transformation.source_crs, transformation.target_crs)
    )
    if source is None or target is None:
        if transformation.dimension == 3:
            raise TrigpointError(
                "a 3D transformation needs the CRS of both sides to go into a pack; "
                "adjust again with --source-crs and --target-crs"
            )
        source = source or crs
        target = target or (LOCAL_GRID if _same_grid(source, crs) else crs)
        if target.is_projected or target is LOCAL_GRID:
            return Ends(source, target, target.to_2d(), False)
    for alike in (_same_grid, same_datum, _same_ellipsoid):
        for near, far, backwards in ((source, target, False), (target, source, True)):
            if alike(far, crs) and (alike is not _same_ellipsoid or not alike(near, crs)):
                return Ends(near, far, crs, backwards)
    raise TrigpointError(
        f"--crs {crs_label(crs)} is on the datum of neither side of the transformation, "
        f"which joins {crs_label(source)} and {crs_label(target)}"
    )


@dataclass(frozen=True)
class AdjustedProjection(Projection):
    """``crs`` is the grid that the pack shows."""

    transformation: Transformation
    backwards: bool
    first_leg: Projection | Frame
    last_leg: Frame

    def near_side(self, lat: Floats, lon: Floats, h: Floats | float) -> Floats:
        if isinstance(self.first_leg, Projection):
            return self.first_leg.transform(lat, lon, h)
        points = np.column_stack([lon, lat, np.broadcast_to(h, lat.shape)])
        return self.first_leg.to_cartesian(points[:, : self.transformation.dimension])

    def transform(self, lat: Floats, lon: Floats, h: Floats | float) -> Floats:
        cross = self.transformation.inverse if self.backwards else self.transformation.apply
        return self.last_leg.to_cartesian(cross(self.near_side(lat, lon, h)))[:, :2]

    @property
    def uses_epoch(self) -> bool:
        return isinstance(self.first_leg, Projection) and self.first_leg.uses_epoch

    @property
    def grids(self) -> list[str]:
        return self.first_leg.grids if isinstance(self.first_leg, Projection) else []

    def sharp_places(self, site: Site) -> Floats:
        """With distributed residuals: the control points, and places along a TIN's edges."""
        fitted = self.transformation
        if fitted.distortion is None:
            return super().sharp_places(site)
        mesh = fitted.distortion.mesh()
        given = fitted.source_frame.from_cartesian(mesh.vertices + fitted.origins.source)
        to_steps = inverse_around(
            lambda steps: self.near_side(*site.degrees(steps), 0.0), site.lattice(5), 0.1
        )
        corners = to_steps(fitted.apply(given) if self.backwards else given)
        places = corners[np.isfinite(corners).all(axis=1)]
        if fitted.distortion.method != "tin":
            return places
        ends = corners[mesh.edges()]
        edges = shapely.multilinestrings(ends[np.isfinite(ends).all(axis=(1, 2))])
        edges = shapely.clip_by_rect(edges, 0, 0, *site.last)
        along = shapely.get_coordinates(edges.segmentize(edges.length / _EDGE_PLACES + 1))
        return np.vstack([places, along])

    def describe(self) -> dict[str, Any]:
        description, fitted = super().describe(), self.transformation
        spread = f" with {fitted.distortion.method}" if fitted.distortion else ""
        name = f"adjusted {fitted.model}{spread}{', backwards' if self.backwards else ''}"
        accuracy = None if fitted.accuracy is None else max(round(fitted.accuracy, 4), 0.0001)
        ballpark = False
        if isinstance(self.first_leg, Projection):
            first = description["transformation"]
            name, ballpark = f"{first['name']} + {name}", first["ballpark"]
            # The way to the transformation's own side counts too; PROJ adds its steps' likewise.
            known = accuracy is not None and first["accuracy"] is not None
            accuracy = round(accuracy + first["accuracy"], 4) if known else None
        summary = {"name": name, "accuracy": accuracy, "ballpark": ballpark}
        return description | {"transformation": summary}

    def definitions(self) -> dict[str, str]:
        """The pipeline ends in the grid's own unit, and is empty where PROJ has no such model."""
        middle = self.transformation.proj
        if middle is None:
            return super().definitions() | {"pipeline": ""}
        if isinstance(self.first_leg, Projection):
            steps = (self.first_leg.route.transformer.to_proj4() or "").split(" +step ")[1:]
            steps += reversed_steps(_to_own_unit(self.first_leg.crs))
        else:
            steps = self.first_leg.steps_in()
        across = middle.split(" +step ")[1:]
        steps += reversed_steps(across) if self.backwards else across
        steps += [*self.last_leg.steps, *_to_own_unit(self.crs)]
        return super().definitions() | {"pipeline": " +step ".join(["+proj=pipeline", *steps])}


def adjusted_projection(
    transformation: Transformation, crs: CRS, receiver: Receiver, site: Site
) -> AdjustedProjection:
    transformation.require_trusted()
    ends = ends_of(transformation, crs)
    first_leg: Projection | Frame
    if transformation.dimension == 2 and ends.near.is_projected:
        first_leg = usual = choose_projection(ends.near.to_2d(), receiver, site)
        notes = usual.doubts
    else:
        usual = choose_projection(crs, receiver, site)
        first_leg = Frame(steps=(*_from_receiver(ends.near, usual.frame),))
        notes = []
        if not same_datum(ends.near, usual.frame):
            text = (
                f"the receiver's coordinates are taken to be on the datum of {crs_label(ends.near)}"
                ", as those of the control were"
            )
            notes.append(Doubt("assumed_frame", text))
    route = AdjustedProjection(
        *(ends.grid, usual.frame, receiver.epoch, usual.route, []),
        *(transformation, ends.backwards, first_leg, Frame(steps=(*_to_grid(ends),))),
    )
    inherited = [
        Doubt("transformation", f"the transformation: {text}") for text in transformation.warnings
    ]
    return replace(route, doubts=[*notes, *inherited, *_coverage(route, site)])


def _from_receiver(near: CRS, frame: CRS) -> list[str]:
    axes = [
        0.0 if crs.ellipsoid is None else crs.ellipsoid.semi_major_metre for crs in (near, frame)
    ]
    if abs(axes[0] - axes[1]) > 1:
        raise TrigpointError(
            f"the transformation starts from {crs_label(near)}, which is not the receiver's frame, "
            f"{crs_label(frame)}"
        )
    return [] if near.is_geographic else [FROM_DEGREES, *reversed_steps(steps_to_radians(near))]


def _to_grid(ends: Ends) -> list[str]:
    if ends.grid.is_engineering or _same_grid(ends.far, ends.grid):
        return []
    return [*steps_to_radians(ends.far), *reversed_steps(steps_to_radians(ends.grid))]


def _to_own_unit(crs: CRS) -> list[str]:
    unit = metres_per_unit(crs)
    return [] if unit == 1 else [f"+proj=unitconvert +xy_in=m +xy_out={unit!r}"]


def _coverage(route: AdjustedProjection, site: Site) -> list[Doubt]:
    fitted = route.transformation
    points = route.near_side(*site.degrees(site.lattice(20)), 0.0)
    points = fitted.inverse(points) if route.backwards else points
    reduced = fitted.source_frame.to_cartesian(points) - fitted.origins.source
    nearest = np.linalg.norm(np.clip(0.0, reduced.min(axis=0), reduced.max(axis=0)))
    reach = 3 * np.linalg.norm(fitted.control, axis=1).max()
    if not nearest < reach + (_HIGHEST_GROUND if fitted.dimension == 3 else 0):
        raise TrigpointError(
            "the area is far from the control points of the transformation; check --area, and "
            "that the CRS of the transformation's source is the one named by --source-crs or --crs"
        )
    outside = 1 - float(fitted.covers(points).mean())
    if outside < _NOTABLE_SHARE:
        return []
    text = (
        f"{outside:.0%} of the area is outside the control of the transformation, "
        "which is extrapolated there"
    )
    return [Doubt("extrapolated", text, "the controller cannot tell where")]


def _same_grid(first: CRS, second: CRS) -> bool:
    return first.is_projected and horizontal_part(first).equals(horizontal_part(second))


def _same_ellipsoid(first: CRS, second: CRS) -> bool:
    """For a side given as a bare PROJ string, which names no datum."""
    unnamed = any(datum_name(crs).lower().startswith("unknown") for crs in (first, second))
    if not unnamed or first.ellipsoid is None or second.ellipsoid is None:
        return False
    axes = [(e.semi_major_metre, e.semi_minor_metre) for e in (first.ellipsoid, second.ellipsoid)]
    return bool(np.allclose(axes[0], axes[1], rtol=0, atol=0.001))
