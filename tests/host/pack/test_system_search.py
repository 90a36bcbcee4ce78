"""`trigpoint crs`, and a mountpoint's frame from the NTRIP catalog."""

import json
from datetime import date

import pytest

from pack_samples import WORLD, box
from trigpoint.errors import TrigpointError
from trigpoint.site.pack import compile_pack
from trigpoint.site.pack.site import parse_place
from trigpoint.site.systems.database import map_grids_at
from trigpoint.site.systems.listing import list_systems, listing_lines
from trigpoint.site.systems.ntrip_catalog import Mountpoint
from trigpoint.site.systems.ranking import ranked_grids


@pytest.mark.parametrize(
    "where, grid, heights",
    [
        ((50.43, -4.11), "British National Grid", "ODN"),  # within France's boxes too
        ((53.35, -6.26), "Irish Transverse Mercator", "Malin Head"),
        ((52.09, 5.12), "RD New", "NAP"),
        ((47.37, 8.54), "LV95", "LHN95"),
        ((39.74, -104.99), "NAD83(2011) / Colorado Central", "NAVD88"),
        ((39.9, 32.8), "TUREF / TM33", "EGM2008"),
        ("Netherlands", "RD New", "NAP"),
        ("colorado central", "NAD83(2011) / Colorado Central", "NAVD88"),
        ("EPSG:7405", "British National Grid", "ODN"),
    ],
)
def test_the_system_in_use_comes_first(where, grid, heights):
    listing = list_systems(where, 1)
    assert grid in listing["systems"][0]["name"] and heights in listing["heights"][0]["name"]


def names_at(place, count):
    return [entry.name for entry in ranked_grids(map_grids_at(*place), place)[:count]]


@pytest.mark.parametrize(
    "place", [(50.37, -4.14), (50.82, -0.14), (46.2, 6.14)], ids=["Plymouth", "Brighton", "Geneva"]
)
def test_french_grids_come_after_those_of_the_places_own_country(place):
    assert not any("Lambert" in name for name in names_at(place, 5))


@pytest.mark.parametrize(
    "place, grid",
    [((47.56, 7.59), "LV95"), ((50.85, 5.69), "RD New"), ((50.63, 3.06), "RGF93")],
    ids=["Basel", "Maastricht", "Lille"],
)
def test_the_right_grid_is_in_the_short_list_where_the_country_is_misjudged(place, grid):
    assert any(grid in name for name in names_at(place, 8))


def test_a_grid_of_two_countries_is_at_home_in_both_and_an_old_datum_gives_way():
    assert "Irish Transverse Mercator" in names_at((54.6, -5.93), 1)[0]  # Belfast
    assert all("RGF93" in name for name in names_at((48.39, -4.49), 3))  # Brest
    assert names_at((41.15, -8.61), 1) == ["ETRS89 / Portugal TM06"]  # Porto


def test_frames_accuracies_and_grids_are_listed(data):
    listing = list_systems((52.09, 5.12), 1, [data / "shiftgrids"])
    text = "\n".join(listing_lines(listing))
    assert "from ETRS89 (EPSG:4258): exact, with nl_nsgi_rdtrans2018.tif (found)" in text
    assert "0.001 m, with nl_nsgi_nlgeo2018.tif (missing, " in text
    assert "trigpoint pack --crs EPSG:7415 --near=52.09,5.12 --radius 5 --download" in text


def test_the_command_takes_a_southern_place_and_refuses_nonsense(cli):
    listing = json.loads(cli("crs", "-41.29,174.78", "--json").stdout)
    assert "EPSG:2193" in [system["code"] for system in listing["systems"][:3]]
    with pytest.raises(TrigpointError, match="latitude and then"):
        parse_place("174.78,-41.29", "the place")
    with pytest.raises(TrigpointError, match="no map grid"):
        list_systems("Atlantis'; --", 5)


@pytest.fixture
def catalog(data):
    return data / "rtcm/ntrip-catalog.json"


@pytest.mark.parametrize(
    "url, place, country, code, epoch",
    [
        ("ntrip://ntrip.ngi.be:8080/ANY", (50.8, 4.3), None, "EPSG:7931", 2011.763),
        ("ntrips://NTRIP.data.gnss.ga.gov.au:443/X", (-34, 151), None, "EPSG:7843", None),
        ("ntrip://rtk.geodnet.com/AUTO", (52, 5), "nld", "EPSG:7931", 2010.0),
        ("ntrip://rtk.geodnet.com/AUTO", (28, 77), "IND", "EPSG:7911", 2005.0),
        ("ntrip://rtk.geodnet.com/AUTO_WGS84", (52, 5), None, "EPSG:9754", date.today().year + 0.5),
        (
            "ntrip://mncors.dot.state.mn.us:9000/CMRx_NAD83%281996%29",
            (45, -93),
            None,
            "EPSG:6782",
            None,
        ),
        ("ntrip://185.93.0.38:8008/X", (21.3, -157.8), "USA", "EPSG:6321", None),
    ],
)
def test_a_mountpoints_frame(catalog, url, place, country, code, epoch):
    found = Mountpoint(url, catalog, country).frame_at(*place)
    assert (found.code, found.epoch) == (code, epoch)


@pytest.mark.parametrize(
    "url, epoch, cause",
    [
        (
            "ntrip://me:secret@rtk.geodnet.com/AUTO",
            None,
            "ITRF2008 in IND.*ETRF2000 else.*--country",
        ),
        ("ntrip://me:secret@rtk.geodnet.com/NONE", None, "no frame for rtk.geodnet.com:2101/NONE"),
        ("ntrip://me:secret@ntrip.ngi.be/X", None, "no caster ntrip.ngi.be:2101 .only port 8080"),
        ("ntrip://me:secret@ntrip.ngi.be:8080/X", 2025.0, "2025.*ETRF2000 at epoch 2011.76"),
        ("ntrip://me:secret@host:port/X", None, "HOST:PORT"),
    ],
)
def test_what_the_catalog_cannot_answer_is_refused(catalog, url, epoch, cause):
    with pytest.raises(TrigpointError, match=cause) as refusal:
        Mountpoint(url, catalog).frame_at(52, 5, epoch)
    assert "secret" not in str(refusal.value)


@pytest.mark.parametrize("text", ["", '{"entries": [{"urls"', "[]", '{"entries": [{}]}', "\0" * 9])
def test_a_file_that_is_no_catalog_is_refused(tmp_path, text):
    (tmp_path / "a.json").write_text(text)
    with pytest.raises(TrigpointError, match=r"a\.json.*not an NTRIP catalog"):
        Mountpoint("ntrip://host/X", tmp_path / "a.json").frame_at(52, 5)


def test_the_pack_takes_the_frame_and_its_epoch_and_no_password(catalog):
    stream = Mountpoint("ntrip://me:secret@ntrip.ngi.be:8080/VRS", catalog)
    compiled = compile_pack(WORLD, "EPSG:3812", box(50.8, 4.3), gnss_frame=stream, geoid_sigma=0.1)
    assert compiled.info["frame"] == {"name": "ETRF2000", "code": "EPSG:9067", "epoch": 2011.763}
    assert b"ntrip.ngi.be:8080/VRS" in compiled.data and b"secret" not in compiled.data
    assert compiled.warnings == []


def test_a_tls_caster_with_no_port_is_looked_up_at_the_port_that_is_called(tmp_path):
    def entry(url, code):
        return {"urls": [url], "streams": [{"filter": "all", "crss": [{"id": code, "name": ""}]}]}

    plain = entry("http://caster.example:2101", "EPSG:4937")
    secure = entry("https://caster.example:443", "EPSG:7912")
    catalog = tmp_path / "catalog.json"
    catalog.write_text(json.dumps({"entries": [plain, secure]}), encoding="utf-8")
    assert Mountpoint("ntrip://caster.example/X", catalog).frame_at(50, 4).code == "EPSG:4937"
    assert Mountpoint("ntrips://caster.example/X", catalog).frame_at(50, 4).code == "EPSG:7912"


def test_an_epoch_in_quotes_is_that_year_and_not_today(catalog, tmp_path):
    copy, text = tmp_path / "a.json", catalog.read_text(encoding="utf-8")
    stream = Mountpoint("ntrip://ntrip.ngi.be:8080/X", copy)
    copy.write_text(text.replace("2011.763", '"2011.763"'), encoding="utf-8")
    assert stream.frame_at(50.8, 4.3).epoch == 2011.763
    for wrong in ('"n/a"', "NaN"):
        copy.write_text(text.replace("2011.763", wrong), encoding="utf-8")
        with pytest.raises(TrigpointError, match="which is no year"):
            stream.frame_at(50.8, 4.3)


def test_a_place_with_latitude_and_longitude_swapped_is_told_so():
    with pytest.raises(TrigpointError, match="seem to be swapped"):
        compile_pack(None, "EPSG:7405", box(-4.11, 50.43))
