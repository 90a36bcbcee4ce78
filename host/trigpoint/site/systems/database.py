"""Questions to PROJ's database that pyproj has no call for: frames and geoids by place."""

import json
import os
import re
import sqlite3
from contextlib import closing
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from pyproj import CRS
from pyproj.datadir import get_data_dir

from trigpoint.errors import TrigpointError

GNSS_SEMI_MAJOR = 6_378_137.0
"""Of GRS 80 and WGS 84, on which every receiver and correction service counts."""

# Joins the row `o` of the table named by {table} to each of its extents.
_USED = """
    JOIN usage u ON u.object_table_name = {table}
        AND u.object_auth_name = o.auth_name AND u.object_code = o.code
    JOIN extent e ON e.auth_name = u.extent_auth_name AND e.code = u.extent_code
"""
_AT = """
        AND :lat BETWEEN e.south_lat AND e.north_lat
        AND CASE WHEN e.west_lon <= e.east_lon THEN :lon BETWEEN e.west_lon AND e.east_lon
            ELSE :lon >= e.west_lon OR :lon <= e.east_lon END
"""
_USED_AT = _USED + _AT


@dataclass(frozen=True)
class GeoidEntry:
    """A grid that leads from the ellipsoidal heights of ``frame`` to those of ``vertical``."""

    grid: str
    frame: str
    vertical: str
    vertical_datum: str
    accuracy: float | None
    is_worldwide: bool
    area_text: str


@dataclass(frozen=True)
class GridEntry:
    """A map grid in one of its areas of use."""

    code: str
    name: str
    scope: str
    area_name: str
    area_text: str
    """It begins with the countries, as in 'Liechtenstein; Switzerland.'"""
    area: tuple[float, float, float, float]
    datum_year: int | None
    is_gnss_frame: bool
    """Its datum has ellipsoidal heights on the receivers' ellipsoid."""
    tie: float | None
    """The accuracy of the best transformation that its datum has."""
    is_superseded: bool
    compounds: dict[str, str]
    """The codes of the compound systems that it is part of, by the code of their heights."""


def _query(sql: str, **values: Any) -> list[Any]:
    path = Path(get_data_dir().split(os.pathsep)[0], "proj.db")
    try:
        with closing(sqlite3.connect(f"{path.absolute().as_uri()}?mode=ro", uri=True)) as database:
            return database.execute(sql, values).fetchall()
    except sqlite3.Error as error:
        raise TrigpointError(f"cannot search PROJ's database: {error}", path) from error


def linked_frames(datum: CRS, lat: float, lon: float) -> list[str]:
    """The codes of the GNSS frames that one operation joins to a datum here, the closest first.

    ``datum`` is a geographic CRS. WGS 84 itself is left out.
    """
    authority, code = datum.to_authority() or ("", "")
    rows = _query(
        f"""
        WITH own AS (
            SELECT b.auth_name, b.code FROM geodetic_crs a JOIN geodetic_crs b
                USING (datum_auth_name, datum_code)
            WHERE a.auth_name = :authority AND a.code = :code
        ), o AS (
            SELECT v.*, target_crs_auth_name AS far_auth_name, target_crs_code AS far_code
            FROM coordinate_operation_view v
            WHERE (source_crs_auth_name, source_crs_code) IN own
            UNION ALL
            SELECT v.*, source_crs_auth_name, source_crs_code FROM coordinate_operation_view v
            WHERE (target_crs_auth_name, target_crs_code) IN own
        )
        SELECT flat.auth_name || ':' || flat.code FROM o {_USED_AT.format(table="o.table_name")}
        JOIN geodetic_crs far ON far.auth_name = o.far_auth_name AND far.code = o.far_code
        JOIN geodetic_datum d ON d.auth_name = far.datum_auth_name AND d.code = far.datum_code
        JOIN ellipsoid l ON l.auth_name = d.ellipsoid_auth_name AND l.code = d.ellipsoid_code
        JOIN geodetic_crs flat ON flat.datum_auth_name = d.auth_name AND flat.datum_code = d.code
            AND flat.type = 'geographic 2D' AND flat.auth_name = 'EPSG' AND NOT flat.deprecated
            AND flat.coordinate_system_code = 6422
        WHERE NOT o.deprecated AND l.semi_major_axis = :semi_major AND flat.code != 4326
            AND EXISTS (SELECT 1 FROM geodetic_crs g WHERE g.type = 'geographic 3D'
                AND g.datum_auth_name = d.auth_name AND g.datum_code = d.code)
        ORDER BY o.accuracy IS NULL, o.accuracy, o.code DESC
        """,
        authority=authority,
        code=code,
        lat=lat,
        lon=lon,
        semi_major=GNSS_SEMI_MAJOR,
    )
    return list(dict.fromkeys(row[0] for row in rows))


def geoids_at(lat: float, lon: float) -> list[GeoidEntry]:
    """The geoid grids for a place: the current before the superseded, then the most accurate."""
    rows = _query(
        f"""
        SELECT a.proj_grid_name, g.auth_name || ':' || g.code,
            v.auth_name || ':' || v.code, vd.name, o.accuracy,
            e.north_lat - e.south_lat = 180, e.description
        FROM grid_transformation o {_USED_AT.format(table="'grid_transformation'")}
        JOIN grid_alternatives a ON a.original_grid_name = o.grid_name
        JOIN geodetic_crs g ON g.auth_name = o.source_crs_auth_name AND g.code = o.source_crs_code
        JOIN geodetic_datum d ON d.auth_name = g.datum_auth_name AND d.code = g.datum_code
        JOIN ellipsoid l ON l.auth_name = d.ellipsoid_auth_name AND l.code = d.ellipsoid_code
        JOIN vertical_crs v ON v.auth_name = o.target_crs_auth_name AND v.code = o.target_crs_code
        JOIN vertical_datum vd ON vd.auth_name = v.datum_auth_name AND vd.code = v.datum_code
        WHERE NOT o.deprecated AND a.proj_method = 'geoid_like' AND a.proj_grid_name != ''
            AND l.semi_major_axis = :semi_major
        ORDER BY
            EXISTS (SELECT 1 FROM supersession s WHERE s.superseded_auth_name = o.auth_name
                AND s.superseded_code = o.code AND s.superseded_table_name = 'grid_transformation'),
            o.auth_name != 'EPSG', o.accuracy IS NULL, o.accuracy, o.code DESC
        """,
        lat=lat,
        lon=lon,
        semi_major=GNSS_SEMI_MAJOR,
    )
    return list(dict.fromkeys(GeoidEntry(*row) for row in rows))


def shift_grids_at(lat: float, lon: float) -> list[str]:
    """The names of the files with which some transformation moves positions at a place."""
    sql = f"""
        SELECT DISTINCT a.proj_grid_name
        FROM grid_transformation o {_USED_AT.format(table="'grid_transformation'")}
        JOIN grid_alternatives a ON a.original_grid_name = o.grid_name
        WHERE a.proj_method NOT IN ('geoid_like', 'vgridshift') AND a.proj_grid_name != ''
    """
    return [row[0] for row in _query(sql, lat=lat, lon=lon)]


def map_grids_at(lat: float, lon: float) -> list[GridEntry]:
    """EPSG's map grids whose area of use has a box around this place."""
    return _map_grids(_USED_AT.format(table="'projected_crs'"), "1", lat=lat, lon=lon)


def areas_at(lat: float, lon: float) -> list[tuple[str, tuple[float, float, float, float]]]:
    """The description and the box of each of EPSG's areas that has a box around this place."""
    sql = f"""
        SELECT description, west_lon, south_lat, east_lon, north_lat FROM extent e
        WHERE auth_name = 'EPSG' AND NOT deprecated {_AT}
    """
    return [(text, (w, s, e, n)) for text, w, s, e, n in _query(sql, lat=lat, lon=lon)]


def map_grids_named(words: list[str]) -> list[GridEntry]:
    """EPSG's map grids that have each word in their code, name or area, or a compound's."""
    text = """
        ' ' || replace(replace(replace(lower(o.code || ' ' || o.name || ' ' || e.name || ' '
            || e.description || ' ' || coalesce((SELECT group_concat(c.code || ' ' || c.name, ' ')
                FROM compounds c WHERE c.horiz_crs_code = o.code), '')),
            '(', ' '), '/', ' '), '-', ' ')
    """
    wanted = " AND ".join(f"instr({text}, :word{i})" for i in range(len(words)))
    values = {}
    for i, word in enumerate(words):  # a word may be the start of one, and a code must be whole
        is_code = word.isdecimal() and len(word) > 3
        values[f"word{i}"] = " " + re.sub(r"[(/-]", " ", word.lower()).strip() + " " * is_code
    return _map_grids(_USED.format(table="'projected_crs'"), wanted, **values)


def _map_grids(usage: str, condition: str, **values: Any) -> list[GridEntry]:
    rows = _query(
        f"""
        WITH compounds AS MATERIALIZED (
            SELECT * FROM compound_crs WHERE auth_name = 'EPSG' AND NOT deprecated
        ), ties AS MATERIALIZED (
            SELECT source_crs_code AS code, min(accuracy) AS accuracy FROM coordinate_operation_view
            WHERE auth_name = 'EPSG' AND NOT deprecated GROUP BY 1
        )
        SELECT 'EPSG:' || o.code, o.name, p.scope, e.name, e.description,
            e.west_lon, e.south_lat, e.east_lon, e.north_lat,
            CAST(substr(d.publication_date, 1, 4) AS INTEGER),
            l.semi_major_axis = :semi_major AND EXISTS (SELECT 1 FROM geodetic_crs x
                WHERE x.type = 'geographic 3D' AND x.datum_auth_name = d.auth_name
                    AND x.datum_code = d.code),
            (SELECT accuracy FROM ties WHERE ties.code = g.code),
            EXISTS (SELECT 1 FROM supersession s WHERE s.superseded_table_name = 'projected_crs'
                AND s.superseded_auth_name = 'EPSG' AND s.superseded_code = o.code),
            (SELECT json_group_object('EPSG:' || c.vertical_crs_code, 'EPSG:' || c.code)
                FROM compounds c WHERE c.horiz_crs_code = o.code)
        FROM projected_crs o {usage}
        JOIN scope p ON p.auth_name = u.scope_auth_name AND p.code = u.scope_code
        JOIN geodetic_crs g
            ON g.auth_name = o.geodetic_crs_auth_name AND g.code = o.geodetic_crs_code
        JOIN geodetic_datum d ON d.auth_name = g.datum_auth_name AND d.code = g.datum_code
        JOIN ellipsoid l ON l.auth_name = d.ellipsoid_auth_name AND l.code = d.ellipsoid_code
        WHERE o.auth_name = 'EPSG' AND NOT o.deprecated AND e.south_lat IS NOT NULL AND {condition}
        """,
        semi_major=GNSS_SEMI_MAJOR,
        **values,
    )
    return [
        GridEntry(code, name, scope, area, text, (w, s, e, n), year, gnss, tie, old, json.loads(c))
        for code, name, scope, area, text, w, s, e, n, year, gnss, tie, old, c in rows
    ]


def is_height_offset(file_name: str) -> bool:
    """Whether PROJ knows a grid of this name as the offset between two height systems."""
    sql = """
        SELECT 1 FROM grid_alternatives WHERE proj_method = 'vgridshift'
            AND lower(:name) IN (lower(proj_grid_name), lower(old_proj_grid_name))
    """
    return bool(_query(sql, name=file_name))


def old_name(grid: str) -> str | None:
    """The name that a grid had before PROJ 7, under which PROJ still finds it."""
    sql = "SELECT max(old_proj_grid_name) FROM grid_alternatives WHERE proj_grid_name = :name"
    name: str | None = _query(sql, name=grid)[0][0]
    return name


def is_on_cdn(grid: str) -> bool:
    """Whether PROJ's database says that this grid can be downloaded from PROJ's CDN."""
    sql = """
        SELECT 1 FROM grid_alternatives
        WHERE proj_grid_name = :name AND url = 'https://cdn.proj.org/' || proj_grid_name
    """
    return bool(_query(sql, name=grid))
