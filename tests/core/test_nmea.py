import copy
import datetime
import itertools
import random

import pytest
from hypothesis import given
from hypothesis import strategies as st

import needs
from tools.runtimes.snippets import run_snippet
from trigpoint.board.desktop.playback import read_log
from trigpoint.board.desktop.synthetic_receiver import cycle, sentence
from trigpoint_core.dates import step_date
from trigpoint_core.nmea.reader import NmeaReader
from trigpoint_core.units import DEGREE, format_utc

PLACE = "4733.9636346,N,01900.5020603,E"


def gga(utc, quality=4, heights="193.953,M,39.429,M", place=PLACE):
    return sentence(f"GNGGA,{utc},{place},{quality},12,0.68,{heights},1.5,0133")


def gns(utc):
    return sentence(f"GNGNS,{utc},{PLACE},ARF,25,0.68,100.0,40.0,,,V")


def rmc(utc, date="311225"):
    return sentence(f"GNRMC,{utc},A,{PLACE},0.1,12.5,{date},,,R")


def gst(utc, up="0.030"):
    return sentence(f"GNGST,{utc},0.1,0.1,0.1,0,0.010,0.020,{up}")


class Recorder:
    def __init__(self, live=True):
        self.epochs = []
        self.reader = NmeaReader(lambda epoch: self.epochs.append(copy.copy(epoch)), live)


def read(*chunks, live=True):
    recorder = Recorder(live)
    for chunk in chunks:
        recorder.reader.feed(chunk)
    recorder.reader.flush()
    return recorder.epochs, recorder.reader.counts()


def test_every_digit_of_a_gga_is_kept():
    (epoch,), _ = read(gga("130749.05", place="4733.96363461,S,17900.50206039,W"))
    assert epoch.lat == -((47 * 60 + 33) * 10**8 + 96363461)
    assert epoch.lon == -(179 * 60 * 10**8 + 50206039)
    assert (epoch.altitude_dmm, epoch.separation_dmm) == (1939530, 394290)
    assert (epoch.quality, epoch.satellites, epoch.station) == (4, 12, 133)
    assert (epoch.correction_age_ms, format_utc(epoch.utc_ms)) == (1500, "13:07:49.050")


@pytest.mark.parametrize(
    ("heights", "expected"),
    [
        ("-0.5,M,-0.25,M", (-5000, -2500)),
        ("+0012,M,-016.5,M", (120000, -165000)),
        ("1.00005,M,.5,M", (10001, 5000)),
        ("10.0,M,,M", (100000, None)),
        ("10.0,M,0,M", (100000, 0)),
        (",M,,M", (None, None)),
        ("10.0,F,5.0,F", (None, None)),
        ("10.0,M,5.0,F", (None, None)),
    ],
)
def test_heights(heights, expected):
    (epoch,), _ = read(gga("120000", heights=heights))
    assert (epoch.altitude_dmm, epoch.separation_dmm) == expected


@pytest.mark.parametrize(
    "bad",
    [
        gga("120000", heights="1x.0,M,3.0,M"),
        gga("120000", heights="10.0,M,-,M"),
        gga("120000", heights="10.0,M,3.0.0,M"),
        gga("120000", heights="99999999999.0,M,3.0,M"),
        gga("120000", place="4760.0,N,01900.5,E"),
        gga("120000", place="9000.1,N,01900.5,E"),
        gga("120000", place="-4733.9,N,01900.5,E"),
        gga("120000", place="4733.9,E,01900.5,N"),
        gga("120000", place="4733.9,,01900.5,E"),
        gga("250000"),
        sentence(f"PTNL,GGK,120000,122017,{PLACE},3,10,2.9,E371.500,M"),
        gga("12000"),
        gga(""),
        sentence(f"GPGGA,120000,{PLACE},1,12,0.7,19"),
    ],
)
def test_nonsense_under_a_valid_checksum_is_dropped(bad):
    epochs, counts = read(bad)
    assert (epochs, counts["malformed"]) == ([], 1)


def test_no_fix_gives_no_position_though_it_carries_one():
    epochs, _ = read(gga("120000", quality=0), rmc("120000"), sentence("GPGGA,,,,,,0,,,,M,,M,,"))
    assert [(epoch.quality, epoch.lat, epoch.altitude_dmm) for epoch in epochs] == [
        (0, None, None)
    ] * 2


def test_ggk_is_ellipsoidal_only_with_eht():
    ggk = "PTNL,GGK,{},122017," + PLACE + ",3,10,2.9,{},M"
    epochs, _ = read(
        sentence(ggk.format("235647.00", "EHT-71.467")), sentence(ggk.format("235648", "GHT1.0"))
    )
    assert [(e.altitude_dmm, e.separation_dmm) for e in epochs] == [(-714670, 0), (None, None)]
    assert (epochs[0].quality, epochs[0].date) == (4, 20171220)


def test_gns_takes_its_best_constellation():
    (epoch,), _ = read(sentence("GPGNS,120000,,,,,,6,,,,1.0,0"), gns("120000"))
    assert (epoch.quality, epoch.altitude_dmm) == (4, 1000000)


def test_gsa_and_zda_among_other_sentences():
    (epoch,), _ = read(
        gga("120000"),
        sentence("GNGSA,A,2,10,13,23,,,,,,,,,,10.5,10.4,"),
        sentence("GNVTG,248.04,T,236.01,M,1.25,N,2.31,K,D"),
        sentence("GNZDA,120000.05,29,02,2024,00,00"),
    )
    assert (epoch.dimension, epoch.pdop_e4, epoch.date) == (2, 105000, 20240229)


@pytest.mark.parametrize("live", [True, False])
def test_gga_wins_in_any_order(live):
    orders = list(itertools.permutations([gga, gns, rmc, gst]))
    stream = [make(f"1200{i:02d}") for i, order in enumerate(orders) for make in order]
    epochs, counts = read(*stream, live=live)
    assert [(e.altitude_dmm, e.sigma_up_dmm) for e in epochs] == [(1939530, 300)] * len(orders)
    assert counts["late"] == 0


def test_drops_are_counted():
    good = gga("120000")
    longest = sentence("GPXXX," + "1" * 250)
    epochs, counts = read(
        b"\xb5b\x01\x07$\x00",
        good[:30],
        good.replace(b"193", b"194"),
        longest,
        sentence("GPXXX," + "1" * 251),
        b"2014-08-01T00:00:00Z " + good,
        sentence("PGRMC,A,218.8,100,6378137.000,298.257223563,0.0,0.0,0.0,A,3,1,1,4,30"),
    )
    assert [epoch.altitude_dmm for epoch in epochs] == [1939530]
    assert (counts["sentences"], counts["bad_checksum"]) == (3, 1)
    assert (counts["cut"], counts["too_long"], counts["junk_bytes"]) == (2, 1, 4 + 3 + 21)


def test_an_epoch_is_reported_at_the_sentence_that_ends_its_cycle():
    """20 Hz across midnight, with a GST that trails only the whole second."""
    recorder = Recorder()
    for tick in range(120):
        seconds = 86397 + tick / 20
        data = cycle(seconds, 47.5, 19.0, 200.0, sigma_up=None if tick % 20 else 0.02)
        recorder.reader.feed(data[:-3])
        before = len(recorder.epochs)
        recorder.reader.feed(data[-3:])
        if tick > 40:
            assert (before, len(recorder.epochs)) == (tick, tick + 1)
    assert [e.utc_ms for e in recorder.epochs] == [
        (86_397_000 + 50 * tick) % 86_400_000 for tick in range(120)
    ]
    assert {epoch.sigma_up_dmm for epoch in recorder.epochs} == {200}


def test_a_sentence_that_stops_coming_is_no_longer_waited_for():
    recorder = Recorder()
    for second in range(40):
        recorder.reader.feed(
            cycle(second, 47.5, 19.0, 200.0, sigma_up=0.02 if second < 5 else None)
        )
    assert len(recorder.epochs) == 40
    assert [epoch.sigma_up_dmm for epoch in recorder.epochs] == [200] * 5 + [None] * 35


def test_accuracy_does_not_outlive_a_change_of_quality():
    epochs, _ = read(gga("120000.0"), gst("120000.0"), gga("120000.1"), gga("120000.2", quality=5))
    assert [epoch.sigma_up_dmm for epoch in epochs] == [300, 300, None]


def test_zero_is_no_accuracy():
    (epoch,), _ = read(gga("120000"), gst("120000", up="0.000"))
    assert epoch.sigma_up_dmm is None


def test_a_sentence_that_trails_the_next_epoch_doubles_nothing():
    stream = []
    for second in range(1, 9):
        stream += [gga(f"12000{second}"), gst(f"12000{second - 1}"), rmc(f"12000{second}")]
    epochs, _ = read(*stream)
    assert [epoch.utc_ms // 1000 % 60 for epoch in epochs] == list(range(1, 9))
    assert [epoch.sigma_up_dmm for epoch in epochs] == [None] + [300] * 7


def test_the_date_follows_midnight_and_a_leap_second():
    epochs, _ = read(rmc("235959"), gga("235960"), gga("000000"))
    assert [(epoch.date, format_utc(epoch.utc_ms)) for epoch in epochs] == [
        (20251231, "23:59:59.000"),
        (20251231, "23:59:60.000"),
        (20260101, "00:00:00.000"),
    ]


@given(st.dates(datetime.date(1981, 1, 1), datetime.date(2200, 1, 1)), st.sampled_from([-1, 1]))
def test_date_steps(day, step):
    expected = day + datetime.timedelta(step)
    assert step_date(int(f"{day:%Y%m%d}"), step) == int(f"{expected:%Y%m%d}")


@given(st.floats(-90, 90), st.floats(-180, 180), st.floats(-500, 9000))
def test_any_position_comes_back(lat, lon, h):
    (epoch,), _ = read(cycle(0, lat, lon, h))
    assert abs(epoch.lat - lat * DEGREE) < 0.51
    assert abs(epoch.lon - lon * DEGREE) < 0.51
    assert abs(epoch.altitude_dmm + epoch.separation_dmm - h * 1e4) < 0.51


@given(st.lists(st.binary(max_size=20), min_size=6, max_size=6), st.integers(1, 97))
def test_neither_junk_nor_chunking_changes_anything(junk, size):
    cycles = [cycle(second, -33.5, 151.25, 60.0) for second in range(6)]
    stream = b"".join(noise + data for noise, data in zip(junk, cycles, strict=True))
    epochs, _ = read(*(stream[at : at + size] for at in range(0, len(stream), size)))
    assert list(map(vars, epochs)) == list(map(vars, read(*cycles)[0]))


def test_real_logs_read_live_as_they_do_with_hindsight(data):
    names = ("utc_ms", "lat", "lon", "altitude_dmm", "separation_dmm", "quality", "sigma_up_dmm")
    for path in sorted(set((data / "nmea").iterdir()) - {data / "nmea/SOURCES.md"}):
        log = b"".join(read_log(path))[:60_000]
        live, recorded = (
            [[getattr(epoch, name) for name in names] for epoch in read(log, live=live)[0]]
            for live in (True, False)
        )
        assert live and live == recorded, path.name


def test_viper_and_its_plain_twin_agree_on_mangled_sentences(machine_code_runtime):
    rng = random.Random(2)
    stream = b""
    for second in range(700):
        for line in cycle(second, -47.123456789, -119.5, -12.3456).split():
            body = bytearray(line[1:-3])
            for _ in range(rng.randrange(3)):
                at = rng.randrange(6, len(body))
                body[at : at + rng.randrange(3)] = rng.choices(b"0199,.-+EHT", k=rng.randrange(4))
            stream += sentence(body.decode())
    code = """
        from trigpoint_core.nmea.reader import NmeaReader
        result = []
        reader = NmeaReader(lambda e: result.append([e.utc_ms, e.date, e.quality, e.lat, e.lon,
            e.altitude_dmm, e.separation_dmm, e.sigma_up_dmm, e.station, e.correction_age_ms]))
        reader.feed(given.encode())
        result.append(reader.counts())
    """
    viper, plain, cpython = (
        run_snippet(each, code, stream.decode(), heap="8M")
        for each in (machine_code_runtime, *map(needs.runtime, ["micropython-plain", "cpython"]))
    )
    assert viper == plain == cpython
    assert viper[-1]["malformed"] > 100 and viper[-1]["epochs"] > 500
