import datetime
import json

import numpy as np
import pyogrio
import pytest
import shapely
import shapely.affinity
from pyproj import CRS, Transformer

from trigpoint.errors import TrigpointError
from trigpoint.files.gis import MapFeature, files, read_gis, transform_file, write_gis

E, N = 500_000.1234, 4_400_000.5678
PARCEL = shapely.Polygon(
    [(E, N), (E + 40, N), (E + 40, N + 30), (E, N + 30)],
    [[(E + 5, N + 5), (E + 5, N + 9), (E + 9, N + 9)]],
)
TOWN = [
    MapFeature(shapely.Point(E, N, 912.3456), {"id": "007", "H": 912.3456, "epochs": 5}, "Nokta"),
    MapFeature(shapely.Point(E + 1, N, -3.5), {"id": "Çığ =1", "H": None, "epochs": None}, "Nokta"),
    MapFeature(shapely.LineString([(E, N), (E + 9, N + 9)]), {"code": "fence"}, "lines"),
    MapFeature(PARCEL, {"parcel": "12/3"}, "parcels"),
    MapFeature(
        shapely.MultiPolygon([shapely.box(E - 9, N, E - 5, N + 4), PARCEL]),
        {"parcel": "4"},
        "parcels",
    ),
]
FORMATS = [".gpkg", ".geojson", ".shp", ".dxf"]


def filled(feature):
    return {name: value for name, value in feature.attributes.items() if value is not None}


def assert_same(found, wanted, tolerance=1e-6):
    assert [(f.layer, filled(f)) for f in found] == [(f.layer, filled(f)) for f in wanted]
    for pair in zip(found, wanted, strict=True):
        a, b = (shapely.normalize(feature.geometry) for feature in pair)
        assert a.geom_type == b.geom_type
        np.testing.assert_allclose(
            *(shapely.get_coordinates(g, include_z=True) for g in (a, b)), rtol=0, atol=tolerance
        )


@pytest.mark.parametrize("suffix", FORMATS)
@pytest.mark.parametrize(
    "crs", [None, "EPSG:5255", "EPSG:2232", "+proj=tmerc +lon_0=31.5 +ellps=intl"]
)
def test_what_is_written_reads_back(tmp_path, suffix, crs):
    path = tmp_path / f"şehir planı!{suffix}"
    write_gis(path, TOWN, crs)
    features, found = read_gis(path)
    assert_same(features, TOWN)
    assert type(features[0].attributes["epochs"]) is int
    if crs is None:
        assert found is None
    else:
        same = Transformer.from_crs(crs, found, always_xy=True).transform(E, N)
        assert same == pytest.approx((E, N), abs=1e-6)


@pytest.mark.parametrize("suffix", FORMATS)
def test_no_features_make_an_empty_file(tmp_path, suffix):
    write_gis(tmp_path / f"a{suffix}", [], "EPSG:5255")
    assert read_gis(tmp_path / f"a{suffix}")[0] == []


@pytest.mark.parametrize("suffix", FORMATS)
def test_gdal_sees_a_grid_in_feet_in_feet(tmp_path, suffix):
    path = tmp_path / f"a{suffix}"
    write_gis(path, [MapFeature(shapely.Point(1200, 2400, 120))], "EPSG:2232")
    meta, _, shapes, _ = pyogrio.raw.read(path)
    assert shapely.from_wkb(shapes[0]).coords[0] == pytest.approx((3937, 7874, 393.7))
    assert suffix == ".dxf" or CRS(meta["crs"]).to_epsg() == 2232


@pytest.mark.parametrize("suffix", FORMATS)
def test_a_grid_that_lists_northing_first_is_stored_east_first(tmp_path, suffix):
    write_gis(tmp_path / f"a{suffix}", [MapFeature(shapely.Point(E, N))], "EPSG:5255")
    stored = shapely.from_wkb(pyogrio.raw.read(tmp_path / f"a{suffix}")[2][0])
    assert (stored.x, stored.y) == pytest.approx((E, N), abs=1e-6)


def test_gdal_does_not_take_local_geojson_for_degrees(tmp_path):
    write_gis(tmp_path / "a.geojson", [MapFeature(shapely.Point(10, 20))])
    assert CRS(pyogrio.read_info(tmp_path / "a.geojson")["crs"]).is_engineering


def test_lon_lat_geojson_follows_rfc_7946(tmp_path):
    path = tmp_path / "a.geojson"
    write_gis(path, [TOWN[0], MapFeature(PARCEL.reverse())], "EPSG:32636", lon_lat=True)
    document = json.loads(path.read_text(encoding="utf-8"))
    point, area = (feature["geometry"]["coordinates"] for feature in document["features"])
    assert "crs" not in document
    lon_lat = Transformer.from_crs(32636, 4326, always_xy=True).transform(E, N)
    assert point == pytest.approx(lon_lat, abs=1e-11)
    assert shapely.LinearRing(area[0]).is_ccw
    with pytest.raises(TrigpointError, match="local coordinates have no longitude"):
        write_gis(path, TOWN, lon_lat=True)


def test_geojson_without_a_crs_is_degrees_only_if_it_can_be(tmp_path):
    path = tmp_path / "a.geojson"
    for coordinates, geographic in (([33, 39], True), ([E, N], False)):
        point = {"type": "Point", "coordinates": coordinates}
        path.write_text(json.dumps({"type": "Feature", "id": 7, "geometry": point}), "utf-16")
        features, crs = read_gis(path)
        assert (crs is not None, features[0].attributes) == (geographic, {"id": 7})


@pytest.mark.parametrize("suffix", [".gpkg", ".shp"])
def test_names_that_a_format_cannot_tell_apart_keep_their_values(tmp_path, suffix):
    values = {"h": 1.5, "H": 2.5, "x": 3, "X": 4, "fid": "a", "geom": "b"}
    values |= {"registered_area": 5.0, "registered_name": "c", "yükseklik_farkı": 6.0}
    write_gis(tmp_path / f"a{suffix}", [MapFeature(shapely.Point(0, 0), values)])
    found = read_gis(tmp_path / f"a{suffix}")[0][0].attributes
    assert list(found.values()) == list(values.values())
    assert (found["h_ell"], found["H"]) == (1.5, 2.5)


@pytest.mark.parametrize("layer", ["gpkg_contents", 'a"; drop', "../up", "*", "a\nb"])
def test_any_layer_name_can_be_written(tmp_path, layer):
    features = [MapFeature(shapely.Point(0, 1), {}, name) for name in (layer, layer.upper())]
    for suffix in FORMATS:
        write_gis(tmp_path / f"a{suffix}", features)
        assert len(read_gis(tmp_path / f"a{suffix}")[0]) == 2


def test_shapefile_is_split_by_kind_and_leaves_no_stale_side_file(tmp_path, capsys):
    path = tmp_path / "a.shp"
    write_gis(path, TOWN[:1], "EPSG:5255")
    write_gis(path, TOWN[:1])
    assert read_gis(path)[1] is None
    write_gis(path, TOWN)
    assert {p.stem for p in tmp_path.iterdir()} == {"a_points", "a_lines", "a_areas"}
    assert "a_points.shp, a_lines.shp, a_areas.shp" in capsys.readouterr().err


def test_shapefile_refuses_to_cut_text(tmp_path):
    with pytest.raises(TrigpointError, match="'note' of feature 1 is longer"):
        write_gis(tmp_path / "a.shp", [MapFeature(shapely.Point(0, 0), {"note": "ğ" * 128})])
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize("suffix", FORMATS)
@pytest.mark.parametrize("content", [b"", b"id,x,y\n1,2,3\n", bytes(range(256)) * 4, "cut"])
def test_a_damaged_file_gets_a_message(tmp_path, suffix, content):
    path = tmp_path / f"a{suffix}"
    write_gis(path, TOWN[3:] * 5)
    path.write_bytes(path.read_bytes()[: path.stat().st_size // 2] if content == "cut" else content)
    with pytest.raises(TrigpointError, match=rf"a\{suffix}"):
        read_gis(path)


def test_refusals(tmp_path, monkeypatch):
    with pytest.raises(TrigpointError, match=r"need a \.gpkg"):
        write_gis(tmp_path / "a.kml", TOWN)
    with pytest.raises(TrigpointError, match="feature 1 has a coordinate that is not a number"):
        write_gis(tmp_path / "a.gpkg", [MapFeature(shapely.Point(np.inf, 0))])
    with pytest.raises(TrigpointError, match="no such file"):
        read_gis(tmp_path / "a.shp")
    write_gis(tmp_path / "a.gpkg", TOWN)
    with pytest.raises(TrigpointError, match="overwrite this input"):
        transform_file(tmp_path / "a.gpkg", tmp_path / "a.gpkg", lambda xy: xy)
    with pytest.raises(TrigpointError, match="cannot be transformed"):
        transform_file(tmp_path / "a.gpkg", tmp_path / "b.gpkg", lambda xy: xy * np.nan)
    monkeypatch.setattr(files, "MAX_BYTES", 100)
    with pytest.raises(TrigpointError, match="over the limit"):
        read_gis(tmp_path / "a.gpkg")


@pytest.mark.parametrize("source", FORMATS)
@pytest.mark.parametrize("target", [".gpkg", ".dxf"])
@pytest.mark.parametrize("heights", [False, True])
def test_transform_moves_coordinates_and_keeps_the_rest(tmp_path, source, target, heights):
    def shift(points):
        return points + (100, -50, 2)[: points.shape[1]]

    write_gis(tmp_path / f"a{source}", TOWN, "EPSG:2321")
    transform_file(tmp_path / f"a{source}", tmp_path / f"b{target}", shift, 5255, heights=heights)
    features, crs = read_gis(tmp_path / f"b{target}")
    wanted = [
        MapFeature(
            shapely.affinity.translate(f.geometry, 100, -50, 2 * heights), f.attributes, f.layer
        )
        for f in TOWN
    ]
    assert_same(features, wanted)
    assert crs.to_epsg() == 5255


def test_dates_flags_and_records_without_geometry_survive(tmp_path):
    values = {"day": datetime.date(2024, 2, 1), "kept": True, "big": 2**40}
    features = [MapFeature(shapely.Point(1, 2), values, "a"), MapFeature(shapely.Point(), {}, "a")]
    write_gis(tmp_path / "a!b.gpkg", features)
    transform_file(tmp_path / "a!b.gpkg", tmp_path / "b.gpkg", lambda xy: xy)
    first, second = read_gis(tmp_path / "b.gpkg")[0]
    assert first.attributes == values
    assert first.attributes["kept"] is True
    assert second.geometry.is_empty
    assert second.attributes == dict.fromkeys(values)


def test_a_programs_mark_for_no_value_is_not_taken_for_a_coordinate(tmp_path):
    (tmp_path / "a.geojson").write_text('{"type": "Point", "coordinates": [-1.79e308, 5]}')
    with pytest.raises(TrigpointError, match=r"feature 1 .* far too large"):
        read_gis(tmp_path / "a.geojson")
