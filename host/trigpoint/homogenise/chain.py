"""The whole chain: fit, spread, match edges, restore conditions, and check the result."""

from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np
from pyproj import CRS

from trigpoint.crs import crs_label
from trigpoint.errors import TrigpointError
from trigpoint.homogenise import detection, seams
from trigpoint.homogenise.areas import AreaCheck, compare_areas, read_areas
from trigpoint.homogenise.arrays import Floats, Indices
from trigpoint.homogenise.checks import CheckPoints, match_check_points
from trigpoint.homogenise.conditions import Condition, LeftOut, read_conditions
from trigpoint.homogenise.edges import match_edges, tie_weights
from trigpoint.homogenise.equations import Equations
from trigpoint.homogenise.levels import (
    assign_levels,
    estimate_noise,
    point_accuracy,
    point_levels,
    restore,
)
from trigpoint.homogenise.lookup import Lookup
from trigpoint.homogenise.mosaic import Mosaic
from trigpoint.homogenise.progress import share_of
from trigpoint.homogenise.project import Project
from trigpoint.homogenise.reading import read_sheet
from trigpoint.homogenise.registration import register
from trigpoint.homogenise.ties import Ties, find_ties, propose_ties
from trigpoint.tables import read_points
from trigpoint.terminal import Progress, no_progress


@dataclass(frozen=True)
class Result:
    project: Project
    crs: CRS | None
    mosaic: Mosaic
    stages: dict[str, Floats]
    """Every node's ground position after ``fit``, ``spread``, ``edges`` and ``conditions``."""
    geometries: np.ndarray
    """Of the features, on the ground."""
    ties: Ties
    proposed_ties: Indices
    accepted: list[Condition]
    left_out: list[LeftOut]
    adjusted_jointly: int
    noise_mm: list[float]
    check_points: CheckPoints
    slivers: list[seams.Sliver]
    invalid: list[seams.Invalid]
    areas: list[AreaCheck]

    @property
    def xy(self) -> Floats:
        return self.stages["conditions"]

    @cached_property
    def misclosures(self) -> dict[str, Floats]:
        """Of each accepted condition, at each stage."""
        equations = Equations(self.accepted, self.stages["edges"])
        return {k: equations.largest(equations.misclosures(xy)) for k, xy in self.stages.items()}


def homogenise(project: Project, progress: Progress = no_progress) -> Result:
    part = partial(share_of, progress)
    progress("Reading", 0.0)
    stated = read_conditions(project.conditions) if project.conditions else []
    surveyed = read_points(project.check, crs=project.crs) if project.check else None
    registered = read_areas(project.areas) if project.areas else {}
    mosaic = _register_sheets(project, part(0.05, 0.25))
    crs = _common_crs(project, mosaic)
    fitted, spread = _place_nodes(mosaic, part(0.25, 0.35))

    ties = find_ties(mosaic, spread, project.tie_tolerance)
    merged = ties.merged(len(mosaic))
    matched = match_edges(mosaic, spread, merged, project.edges, part(0.35, 0.5))
    proposed = propose_ties(mosaic, matched, merged)
    if project.accept_proposed_ties and len(proposed):
        ties = ties.with_pairs(proposed, len(mosaic))
        merged = ties.merged(len(mosaic))
        matched = match_edges(mosaic, spread, merged, project.edges, part(0.5, 0.55))

    progress("Looking up conditions", 0.55)
    lookup = Lookup(mosaic, merged)
    conditions, left_out = lookup.resolve(stated, matched)
    for sheet in mosaic.sheets:
        noted, unknown = lookup.resolve(sheet.conditions, matched, sheet.name)
        conditions, left_out = conditions + noted, left_out + unknown
    conditions += _found_conditions(project, mosaic, merged, matched, conditions)
    levels = point_levels(mosaic, merged)
    noise_mm = estimate_noise(mosaic, matched, conditions)
    accuracy = point_accuracy(mosaic, merged, tie_weights(mosaic, merged, project.edges), noise_mm)
    restored = restore(
        matched, assign_levels(conditions, levels, merged), accuracy, levels, part(0.6, 0.9)
    )

    progress("Checking the map", 0.9)
    final = np.round(restored.xy[merged], 4)  # what is written is what is checked
    geometries = mosaic.geometries(final)
    result = Result(
        project,
        crs,
        mosaic,
        {"fit": fitted, "spread": spread, "edges": matched, "conditions": final},
        geometries,
        ties,
        proposed,
        restored.accepted,
        sorted(left_out + restored.left_out, key=lambda item: item.condition.line or np.inf),
        restored.joint,
        noise_mm,
        match_check_points(surveyed, mosaic, lookup, merged, final),
        seams.slivers(mosaic, geometries),
        seams.invalid_features(mosaic, geometries),
        compare_areas(mosaic, geometries, registered),
    )
    progress("Checking the map", 1.0)
    return result


def _register_sheets(project: Project, progress: Progress) -> Mosaic:
    sheets, registrations = [], []
    for index, entry in enumerate(project.sheets):
        progress(f"Fitting sheet {index + 1} of {len(project.sheets)}", index / len(project.sheets))
        sheets.append(read_sheet(entry, project))
        registrations.append(register(sheets[-1], project.spread))
    return Mosaic(sheets, registrations)


def _common_crs(project: Project, mosaic: Mosaic) -> CRS | None:
    crs = project.crs
    for sheet in mosaic.sheets:
        if crs and sheet.crs and not crs.equals(sheet.crs, ignore_axis_order=True):
            raise TrigpointError(
                f"sheet {sheet.name} was digitized in {crs_label(sheet.crs)}, but the map is in "
                f"{crs_label(crs)}",
                project.path,
            )
        crs = crs or sheet.crs
    return crs


def _place_nodes(mosaic: Mosaic, progress: Progress) -> tuple[Floats, Floats]:
    """After the fit, and after spreading its residuals."""
    fitted, spread = np.empty((2, len(mosaic), 2))
    for sheet, registration, nodes in mosaic:
        progress("Spreading residuals", nodes.start / len(mosaic))
        fitted[nodes] = registration.fitted(sheet.xy)
        shifts = registration.spread(sheet.xy * registration.frame)
        spread[nodes] = fitted[nodes] + shifts @ registration.to_ground
    spread[mosaic.fixed] = mosaic.control[mosaic.fixed]
    return fitted, spread


def _found_conditions(
    project: Project, mosaic: Mosaic, merged: Indices, xy: Floats, stated: list[Condition]
) -> list[Condition]:
    found = detection.junctions(mosaic, merged)
    if project.find_right_angles:
        found += detection.right_angles(mosaic, merged, xy, project.find_right_angles)
    if project.find_straight_lines:
        found += detection.straight_lines(mosaic, merged, xy, project.find_straight_lines, stated)
    known = {(c.kind, nodes) for c in stated for nodes in (c.nodes, c.nodes[::-1])}
    return [condition for condition in found if (condition.kind, condition.nodes) not in known]
