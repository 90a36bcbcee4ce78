"""The job report's plan."""

from collections import defaultdict
from collections.abc import Sequence

import numpy as np

from trigpoint.controller.point_ranges import record_name
from trigpoint.export.report.section import Section, Subject
from trigpoint.export.survey import Record, Survey
from trigpoint.export.symbols import shape_of
from trigpoint.report.figures import figure_image, new_figure, plan_axes
from trigpoint.report.labels import place_labels
from trigpoint_core.survey.stakeout import compass_axes
from trigpoint_core.units import METRE

_MOST_LABELS = 300
_MOST_IN_LEGEND = 24
_SURROUNDINGS = 0.5  # checks are shown up to this share of the survey's size away from it


def plan_section(subject: Subject) -> Section | None:
    """The points with their symbols and ids, and the strings."""
    plan, survey = subject.plan, subject.survey
    system_of = {r["n"]: s for r, s in zip(survey.records, subject.systems, strict=True)}
    if not plan.records:
        return None
    system = system_of[plan.records[-1]["n"]]
    records = _near_the_points(
        [r for r in plan.records if system_of[r["n"]] is system] or plan.records
    )
    directions = _directions(survey, records[-1])
    columns = [1, 0] if directions[0] in ("north", "south") else [0, 1]
    places = np.array([record["result"][:2] for record in records]) / METRE / plan.unit_metres
    places = places[:, columns]
    width, height = np.ptp(places, axis=0) + 1
    figure, axes = new_figure(7.0, float(np.clip(6.2 * height / width + 1.2, 3.5, 7.5)))
    legend = {}
    for outline in plan.outlines:
        if all(system_of[point["n"]] is system for point in outline.string.points):
            code, vertices = outline.string.code, outline.vertices()[:, columns] / plan.unit_metres
            (legend[code.layer],) = axes.plot(*vertices.T, color=code.colour, linewidth=1)
            if outline.closed:
                axes.fill(*vertices.T, color=code.colour, alpha=0.08, linewidth=0)
    groups = defaultdict(list)
    for row, record in enumerate(records):
        groups[plan.codes_of(record)[0]].append(row)
    for code, rows in groups.items():
        size = (4 if code.symbol == "cross" else 6) if len(records) <= _MOST_LABELS else 1.5
        style = {"marker": shape_of(code.symbol).marker, "markersize": size, "fillstyle": "none"}
        (marks,) = axes.plot(*places[rows].T, ls="", color=code.colour, mew=0.8, **style)
        legend.setdefault(code.layer, marks)
    plan_axes(axes, *(f"{('Easting', 'Northing')[column]} ({subject.unit})" for column in columns))
    axes.margins(0.07)
    axes.xaxis.set_inverted("west" in directions)
    axes.yaxis.set_inverted("south" in directions)
    if len(legend) <= _MOST_IN_LEGEND:
        figure.legend(legend.values(), legend, loc="outside lower center", ncols=6, frameon=False)
    caption = "The points and their strings."
    if len(records) > _MOST_LABELS:
        caption += " They are too many to be named."
    elif hidden := place_labels(axes, places, list(map(record_name, records)), size=6):
        caption += f" {hidden} ids found no room."
    if len(records) < len(plan.records):
        caption += " Distant checks, and points in another system, are not shown."
    return Section("Plan", figures=[(figure_image(figure), caption)])


def _directions(survey: Survey, record: Record) -> Sequence[str]:
    """Where a record's easting and northing grow, so that a plan can have north at its top."""
    axes = survey.sites.get(record["pack"], {}).get("crs", {}).get("axes") or ("east", "north")
    return compass_axes(axes, survey.calibration_of(record))


def _near_the_points(records: list[Record]) -> list[Record]:
    """The records without any checks on distant marks, which would shrink the survey to a dot."""
    places = np.array([record["result"][:2] for record in records])
    points = places[[record["type"] == "point" for record in records]]
    if len(points) < 2:
        return records
    margin = _SURROUNDINGS * np.ptp(points, axis=0).max()
    near = (places >= points.min(axis=0) - margin) & (places <= points.max(axis=0) + margin)
    return [record for record, shown in zip(records, near.all(axis=1), strict=True) if shown]
