import random
from pathlib import Path

import pytest

from table_samples import CORNER, FORMATS, GRID, NAMES, packet, sheet_record
from trigpoint.demos.puck import Paper
from trigpoint.digitizing.capture import decode, read_capture, settle_setup
from trigpoint.digitizing.doubts import of_guessed_mode, of_packets
from trigpoint.errors import TrigpointError

PATH = Path("table.cap")
STYLES = {  # each press's packets, by key
    "point": ("point", lambda rng: [0]),
    "point with key-up": ("point", lambda rng: [0, None]),
    "stream": ("stream", lambda rng: [None] * 3 + [0] * rng.randint(3, 30) + [None] * 2),
    "stream with false keys": ("stream", lambda rng: [None, 0, None, None] + [0] * 6 + [None] * 2),
    "changes": ("changes", lambda rng: [None, None] + [0] * rng.choice([1, 1, 2, 3]) + [None]),
    "held": ("held", lambda rng: [0] * rng.randint(3, 9)),
    "held, with one key-up": ("changes", lambda rng: [0] * rng.randint(3, 9) + [None]),
    "stream with split presses": (
        "stream",
        lambda rng: [None] * 3 + rng.choice([[0, None, 0], [0] * 2, [0] * 5, [0] * 9]) + [None] * 2,
    ),
}


def capture(name, keys=STYLES["stream"][1], lpi=None):
    rng, counts = random.Random(3), (lpi or FORMATS[name]["lpi"]) / 25.4
    places = [Paper(CORNER).on_table(cross) for cross in GRID.values()]
    return b"".join(
        packet(name, round(x * counts), round(y * counts), key)
        for x, y in places
        for key in keys(rng)
    )


@pytest.mark.parametrize("style", STYLES)
@pytest.mark.parametrize("name", NAMES)
def test_format_and_mode_are_told_from_the_bytes(name, style):
    sends, keys = STYLES[style]
    data = capture(name, keys)
    setup = settle_setup(data, PATH, {}, sheet_record())
    same = "calcomp2000" if name == "bitpad" else name  # alike in all that this capture holds
    assert (setup["format"]["name"], setup["sends"]) == (same, sends)
    assert len(decode(data, setup["format"])) == data.count(b"\r") or "packet" in setup["format"]


@pytest.mark.parametrize(
    ("style", "key"), [("held", 0), ("held", None), ("point with key-up", None), ("stream", 0)]
)
def test_wild_packets_among_the_first_do_not_change_the_mode(style, key):
    sends, keys = STYLES[style]
    data = capture("calcomp", keys)
    for place in (5, 3, 1):
        data = data[: 6 * place] + packet("calcomp", 30_000, 999 * place, key) + data[6 * place :]
    assert settle_setup(data, PATH, {}, None)["sends"] == sends


def test_points_close_together_do_not_look_like_a_held_key():
    dense = b"".join(packet("calcomp", 9000 + 15 * step, 9000, 0) for step in range(200))
    data = capture("calcomp", STYLES["point"][1]) + dense
    assert settle_setup(data, PATH, {}, None)["sends"] == "point"


def test_formats_that_share_a_record_are_not_guessed():
    with pytest.raises(TrigpointError, match=r"calcomp2000 \(200 lpi\) or mm_ascii .* --format"):
        settle_setup(capture("calcomp2000"), PATH, {}, None)
    with pytest.raises(TrigpointError, match="none of them fits the control"):
        settle_setup(capture("calcomp2000", lpi=300), PATH, {}, sheet_record())


def test_the_wrong_format_or_no_format_is_refused():
    with pytest.raises(TrigpointError, match="not in the format wacom4; it looks like calcomp"):
        settle_setup(capture("calcomp"), PATH, {"format": "wacom4"}, None)
    with pytest.raises(TrigpointError, match="not in the format mm; it looks like calcomp"):
        settle_setup(capture("calcomp"), PATH, {"format": "mm"}, None)
    with pytest.raises(TrigpointError, match="fits none"):
        settle_setup(random.Random(1).randbytes(3000), PATH, {}, None)


def test_lost_digits_are_not_mistaken_for_unpadded_numbers():
    records = [packet("numonics", 12_000 + i, 9000 + i, 0) for i in range(20)]
    data = b"".join(record[1:] if i in (3, 9, 12) else record for i, record in enumerate(records))
    format = settle_setup(data, PATH, {"format": "numonics"}, None)["format"]
    assert [x for x, *_ in decode(data, format)] == [
        12_000 + i for i in range(20) if i not in (3, 9, 12)
    ]


@pytest.mark.parametrize("encoding", ["utf-16", "utf-8-sig"])
def test_a_text_capture_that_a_shell_saved_anew(tmp_path, encoding):
    data = capture("calcomp5")
    (tmp_path / "t.cap").write_bytes(data.decode().encode(encoding))
    assert read_capture(tmp_path / "t.cap") == data


def presses(lengths, false_keys=()):
    """A stream with a press of each length on the control and then again, and lone false keys."""
    places = [Paper(CORNER).on_table(cross) for cross in GRID.values()] * 2
    return b"".join(
        packet("calcomp", round(x / 0.0254), round(y / 0.0254), key)
        for n, ((x, y), length) in enumerate(zip(places, lengths, strict=True))
        for key in [None, 0, None, None] * (n in false_keys) + [None] * 2 + [0] * length + [None]
    )


@pytest.mark.parametrize(
    ("lengths", "false_keys", "sends"),
    [
        ([2] + [8] * 23, (14, 20), "stream"),  # one short press does not make lone keys real
        ([2, 3] * 12, (14, 20), "stream"),
        ([2, 3, 4] * 8, (1, 4, 9, 20), "stream"),  # the control would not fit with them
        ([5, 1] + [6] * 22, (), "changes"),  # nor without this one
    ],
)
def test_lone_keys_are_presses_only_on_evidence(lengths, false_keys, sends):
    assert settle_setup(presses(lengths, false_keys), PATH, {}, sheet_record())["sends"] == sends


def test_lone_keys_that_are_taken_among_longer_presses_are_counted():
    data = presses([1, 2, 3] * 8)
    (warning,) = of_guessed_mode(data, settle_setup(data, PATH, {}, sheet_record()), 1000)
    assert "taken as presses: 8 of 24" in warning
    data = presses([1] * 24)
    assert of_guessed_mode(data, {"format": FORMATS["calcomp"], "sends": "changes"}, 1000) == []


def test_a_capture_with_no_key_up_says_that_close_points_merge():
    data = capture("calcomp", STYLES["held"][1])
    setup = settle_setup(data, PATH, {}, None)
    (warning,) = of_packets(data, setup, {"damaged": 0, "ignored": 0})
    assert "within 1 mm counts once" in warning


def test_wild_packets_with_other_keys_do_not_make_repeats_into_presses():
    data = capture("calcomp", lambda rng: [0, 0, 0, None])
    for place in (5, 2, 1):
        data = data[: 6 * place] + packet("calcomp", 30_000, 999 * place, 1) + data[6 * place :]
    assert settle_setup(data, PATH, {}, None)["sends"] != "point"
