"""The pack reader: on every runtime, at the bounds of its words, and on damaged files."""

import io
import random
import struct
import tracemalloc
from array import array
from binascii import crc32
from fractions import Fraction
from pathlib import Path

import numpy as np
import pytest

import needs
from pack_samples import FormulaModel, rough_grid, scatter
from tools.runtimes.snippets import run_snippet
from trigpoint.board.desktop.synthetic_receiver import cycle
from trigpoint.site.pack import compile_pack, locate_degrees, open_pack
from trigpoint.site.pack.records import encode_result, powers
from trigpoint_core.calibration import applied
from trigpoint_core.pack import reader as core
from trigpoint_core.pack.reader import Pack, PackError
from trigpoint_core.pack.tiles import ONE, RECORD_BYTES, evaluate
from trigpoint_core.survey import status
from trigpoint_core.units import DEGREE, MINUTE

FORMATS = Path(__file__).parents[1] / "fixtures/formats"
AREA = (7.9, 46.85, 8.2, 47.05)
POINTS = [
    dict(zip(core.POINT_KEYS, row, strict=True))
    for row in (
        ("control", "Çamlıca 1", 26_420_001_234, 12_050_004_321, 4_501_234, "pillar"),
        ("control", "BM7", None, None, -12_345, ""),
        ("stakeout", 'A"1', 26_421_000_000, 12_051_000_000, None, ""),
    )
]


@pytest.fixture(scope="module")
def full():
    """A pack with every layer, and both height terms."""
    cusp = FormulaModel(lambda x, y: 0.1 * np.exp(-np.hypot(x, y)), height_slope=1e-4)
    cusp.reference = rough_grid(AREA)
    cusp.reference.values[5, 5] = np.nan
    return compile_pack(cusp, "EPSG:2056", AREA, points=POINTS, name="Šumava").data


@pytest.fixture(scope="module")
def queries():
    lat, lon, h = scatter((7.89, 46.84, 8.21, 47.06), 300)
    angles = np.rint(np.stack([lat, lon], axis=1) * DEGREE).astype(int).tolist()
    heights = [None, 10**12, *np.rint(h[2:] * 10_000).astype(int).tolist()]
    return [
        [*divmod(a, MINUTE), *divmod(b, MINUTE), height]
        for (a, b), height in zip(angles, heights, strict=True)
    ]


def results(pack):
    return [pack.easting_dmm, pack.northing_dmm, pack.N_dmm, pack.sigma_N_dmm]


def resealed(data):
    """The bytes with both CRCs made right, as a faulty writer would leave them."""
    body = bytes(data[core.PREFIX_BYTES :])
    return (
        bytes(data[:10]) + struct.pack("<II", crc32(body), crc32(body[: core.HEADER_BYTES])) + body
    )


def assert_runtime_agrees(runtime, data, queries, folder):
    (folder / "site.pack").write_bytes(data)
    code = """
        from trigpoint_core.pack.reader import Pack
        pack = Pack(open(given[0], "rb"))
        steps, rows = pack.verify(), []
        for point in given[1]:
            next(steps, None)
            status = pack.locate(*point)
            rows.append([status, pack.easting_dmm, pack.northing_dmm, pack.N_dmm, pack.sigma_N_dmm])
        result = [rows, list(pack.points()), pack.name, pack.crc]
    """
    rows, *rest = run_snippet(runtime, code, [str(folder / "site.pack"), queries])
    pack = Pack(io.BytesIO(data))
    assert rest == [POINTS, "Šumava", pack.crc]
    assert {row[0] for row in rows} >= {status.OK, status.OUTSIDE_PACK, status.NO_GEOID_DATA}
    for row, query in zip(rows, queries, strict=True):
        assert row == [pack.locate(*query), *results(pack)]


def test_every_runtime_gives_the_same_integers(runtime, full, queries, tmp_path):
    assert_runtime_agrees(runtime, full, queries, tmp_path)


def test_so_does_a_micropython_without_machine_code(full, queries, tmp_path):
    assert_runtime_agrees(needs.runtime("micropython-plain"), full, queries, tmp_path)


@pytest.mark.parametrize("name", ["micropython", "micropython-f32"])
def test_a_calibrated_fix_in_the_cached_tile_reads_and_allocates_nothing(name, full, tmp_path):
    (tmp_path / "site.pack").write_bytes(full)
    code = """
        import micropython
        from trigpoint_core.calibration.applied import Calibration
        from trigpoint_core.formats.settings import defaults
        from trigpoint_core.nmea.reader import NmeaReader
        from trigpoint_core.pack.reader import Pack
        from trigpoint_core.survey.fix import Fix
        file = open(given[0], "rb")
        pack, fix, settings = Pack(file), Fix(), defaults()
        calibration = Calibration.from_dict(given[1])

        def take(epoch):
            fix.update(epoch, pack, settings, "ok")
            calibration.move(fix)

        reader, cycles = NmeaReader(take), [each.encode() for each in given[2]]
        reader.feed(b"".join(cycles[:3]))
        file.close()
        for data in cycles[3:]:
            micropython.heap_lock()
            reader.feed(data)
            micropython.heap_unlock()
        result = [fix.utc_ms, fix.easting_dmm, fix.northing_dmm, fix.H_dmm, fix.sigma_H_dmm]
    """
    one = applied.ONE
    turn = ((one, one // 100, 10**10 * one), (-one // 100, one, 0))
    calibration = applied.Calibration(turn, (one // 10**5, 0, 0), [], 0)
    cycles = [cycle(n, 47.0125 + n / 6e7, 8.0125, 500).decode() for n in range(10)]
    given = [str(tmp_path / "site.pack"), calibration.to_dict(), cycles]
    pack = Pack(io.BytesIO(full))
    assert locate_degrees(pack, 47.0125 + 9 / 6e7, 8.0125, 500) == status.OK
    calibration.apply(pack.easting_dmm, pack.northing_dmm, 5_000_000 - pack.N_dmm)
    moved = [calibration.easting_dmm, calibration.northing_dmm, calibration.height_dmm]
    sigma = round(np.hypot(150, pack.sigma_N_dmm))
    assert run_snippet(needs.runtime(name), code, given) == [9000, *moved, sigma]


class Word(int):
    """An integer that fails as soon as a result would not fit a board's signed 32-bit word."""

    def __new__(cls, value):
        assert -(2**31) <= value < 2**31
        return super().__new__(cls, value)


def checked(operation):
    return lambda left, right: Word(operation(left, right))


for _name in ("add", "sub", "mul", "lshift", "rshift", "and", "or", "xor"):
    for _method in (f"__{_name}__", f"__r{_name}__"):
        setattr(Word, _method, checked(getattr(int, _method)))


class Words(list):
    def __getitem__(self, index):
        return Word(super().__getitem__(index))


def tile_state(bits):
    """A layer's words for a tile of one result at the pack's corner."""
    span = (1 << bits) - 1
    return [0] * 6 + [span, span, 0, 0, 255, 255, bits, bits, 0, 0, 0, ONE, ONE, ONE, 1]


def test_evaluation_keeps_within_32_bits_and_is_exact_to_rounding():
    dice = random.Random(4)
    for _ in range(400):
        # Coefficients whose sizes add up to just under the bound, often all in one term.
        count = len(powers(dice.randrange(6)))
        shares = [dice.random() ** dice.choice([1, 40]) for _ in range(2 * count)]
        terms = [dice.choice([-1, 1]) * int((ONE - 64) * s / sum(shares)) for s in shares]
        record = encode_result([terms[:count], terms[count:]])
        if len(record) > RECORD_BYTES - 4:
            continue
        bits = dice.choice([4, 15, 22])
        place = [dice.choice([0, (256 << bits) - 1, dice.randrange(256 << bits)]) for _ in "ne"]
        height = dice.choice([4 * core.LOWEST_DMM, 4 * core.HIGHEST_DMM, 12_345])
        state = Words(tile_state(bits))
        point = Words([place[0] >> 8, place[1] >> 8, place[0] & 255, place[1] & 255, height + ONE])
        assert evaluate(Words(record.ljust(RECORD_BYTES, b"\0")), state, point) == 0

        north, east = (Fraction(p, 128 << bits) - 1 for p in place)
        exact = sum(
            terms[k * count + i] * north**a * east**b * Fraction(height, ONE) ** k
            for k in range(2)
            for i, (a, b) in enumerate(powers(5)[:count])
        )
        assert abs(int(state[0]) - exact) <= count


def test_a_sum_past_the_bound_is_reported_and_not_wrapped():
    state = array("i", tile_state(4))
    record = encode_result([[ONE - 1, ONE - 1, 0]]).ljust(RECORD_BYTES, b"\0")
    assert evaluate(record, state, array("i", [15, 0, 0, 0, ONE])) == 3


def test_what_needs_a_height_is_withheld_without_one(full):
    area = (8, 47, 8.1, 47.1)
    shifted = Pack(io.BytesIO(compile_pack(rough_grid(area), "EPSG:2056", area).data))
    plain = Pack(io.BytesIO(compile_pack(rough_grid(area), "EPSG:32632", area).data))
    for h, reason in (
        (None, status.NO_ALTITUDE),
        (10_000.0001, status.HEIGHT_OUT_OF_RANGE),
        (-1000.0001, status.HEIGHT_OUT_OF_RANGE),
    ):
        for pack, outcome, given in (
            (Pack(io.BytesIO(full)), reason, [False] * 4),
            (shifted, reason, [False, False, True, False]),
            (plain, status.OK, [True, True, True, False]),
        ):
            assert locate_degrees(pack, 47.02, 8.02, 500) == status.OK
            assert locate_degrees(pack, 47.02, 8.02, h) == outcome
            assert [value is not None for value in results(pack)] == given


class CountedFile(io.BytesIO):
    seeks = 0
    failing = False

    def seek(self, *arguments):
        self.seeks += 1
        if self.failing:
            raise OSError(5, "the card is gone")
        return super().seek(*arguments)


@pytest.mark.parametrize("side", [0.3, 3.0])
def test_a_new_tile_takes_four_reads_whatever_the_size(side):
    area = (8, 47, 8 + side, 47 + side)
    file = CountedFile(compile_pack(rough_grid(area), "EPSG:32632", area).data)
    pack = Pack(file)
    for share in (0.99, 0.01):
        file.seeks = 0
        assert locate_degrees(pack, 47 + share * side, 8 + share * side, 0) == status.OK
        assert file.seeks == 4


def test_a_read_error_gives_no_numbers_and_leaves_no_stale_tile(full):
    file, fresh = CountedFile(full), Pack(io.BytesIO(full))
    pack = Pack(file)
    locate_degrees(pack, 47.0, 8.0, 0)
    file.failing = True
    assert locate_degrees(pack, 47.04, 8.1, 0) == status.DAMAGED_PACK
    assert results(pack) == [None] * 4
    file.failing = False
    for place in ((47.04, 8.1), (47.0, 8.0)):
        assert locate_degrees(pack, *place, 0) == locate_degrees(fresh, *place, 0) == status.OK
        assert results(pack) == results(fresh)


def test_any_flipped_bit_or_wrong_length_is_found(full):
    dice = random.Random(1)
    damaged = [b"", full[:5], full[:100], full[:-1], full + b"\0"]
    for at in [*range(150), *dice.sample(range(len(full)), 200), len(full) - 1]:
        damaged.append(full[:at] + bytes([full[at] ^ 1 << dice.randrange(8)]) + full[at + 1 :])
    for data in damaged:
        with pytest.raises(PackError):
            list(Pack(io.BytesIO(data)).verify())


def test_a_newer_format_is_named(full):
    with pytest.raises(PackError, match=r"format 2.*update"):
        Pack(io.BytesIO(full[:8] + b"\2\0" + full[10:]))


FUZZ = """
    import io, struct
    from binascii import crc32, unhexlify
    from trigpoint_core.pack.reader import Pack, PackError
    whole, result = unhexlify(given["pack"]), {}
    for changes in given["changes"]:
        data = bytearray(whole)
        for at, byte in changes:
            data[at] = byte
        struct.pack_into("<I", data, 14, crc32(data[18:146]))
        try:
            pack = Pack(io.BytesIO(data))
            for point in given["points"]:
                result[pack.locate(*point)] = True
            pack.definitions()
            list(pack.points())
        except PackError:
            result["refused"] = True
"""


@pytest.mark.parametrize("name", ["cpython", "micropython", "pico2-qemu"])
def test_nonsense_under_a_right_crc_raises_nothing_else(name, full, queries):
    dice = random.Random(2)
    changes = [[[at, byte]] for at in range(18, 146) for byte in (0, 0x7F, 0xFF)]
    for _ in range(300):
        places = dice.sample(range(146, len(full)), dice.choice([1, 10, 200]))
        changes.append([[at, dice.choice([0, 0x30, 0xFF, dice.randrange(256)])] for at in places])
    given = {"pack": full.hex(), "changes": changes, "points": queries[:25]}
    seen = run_snippet(needs.runtime(name), FUZZ, given, heap="8M")
    assert {"refused", status.DAMAGED_PACK, status.OK} <= set(seen)


def test_a_description_cannot_claim_memory(full):
    sections = core.PREFIX_BYTES + core.HEADER_BYTES - 24
    start = struct.unpack_from("<I", full, sections)[0]
    huge, nested = bytearray(full), bytearray(full)
    struct.pack_into("<I", huge, sections + 4, 2**31)
    struct.pack_into("<II", nested, sections, start, 2000)
    nested[start : start + 2000] = b"[" * 2000
    for data in (resealed(huge), resealed(nested)):
        tracemalloc.start()
        with pytest.raises(PackError, match="description"):
            Pack(io.BytesIO(data))
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        assert peak < 200_000


def test_format_1_still_opens():
    """The values are PROJ's and those of the synthetic geoid that the sample was made from."""
    pack = open_pack(FORMATS / "site-v1.pack")
    assert (pack.name, pack.info["crs"]["code"]) == ("sample", "EPSG:2056")
    assert "LV95" in pack.definitions()["crs_wkt"] and list(pack.points()) == POINTS
    assert locate_degrees(pack, 47.01, 8.17, 650) == status.OK
    assert results(pack) == pytest.approx([26_556_142_385, 12_068_086_124, -300_377, 201], abs=5)
    assert locate_degrees(pack, 47.01, 8.189, 650) == status.NO_GEOID_DATA


def test_format_1_with_a_height_system_ground_coordinates_and_doubts_still_opens():
    """The grid values are PROJ's. The sample's geoid is synthetic, with N = -17 m."""
    pack = open_pack(FORMATS / "ground-v1.pack")
    assert pack.info["vertical"]["code"] == "EPSG:5703"
    assert pack.info["ground"]["combined"] == 0.99975
    assert locate_degrees(pack, 39.745, -104.985, 1600) == status.OK
    ground = [50_000 + 8542.5351 / 0.99975, 10_000 + 7141.9641 / 0.99975, -17, 0.015]
    assert results(pack) == pytest.approx([value * 1e4 for value in ground], abs=5)
    (doubt,) = open_pack(FORMATS / "flash-road-v1/7b27cab2.pack").info["doubts"]
    assert doubt["code"] == "no_geoid_sigma"
