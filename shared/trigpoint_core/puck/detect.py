"""Choosing the decoder: by a format's description, or from the bytes themselves."""

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Iterable

    from trigpoint_core.puck import Format, OnPacket
    from trigpoint_core.puck.binary import BinaryDecoder
    from trigpoint_core.puck.text import TextDecoder


def open_decoder(format: "Format", on_packet: "OnPacket") -> "BinaryDecoder | TextDecoder":
    if "packet" in format:
        from trigpoint_core.puck.binary import BinaryDecoder

        return BinaryDecoder(format, on_packet)
    from trigpoint_core.puck.text import TextDecoder

    return TextDecoder(format, on_packet)


def intact_bytes(data: bytes, format: "Format") -> int:
    decoder = open_decoder(format, lambda x, y, key, in_range: None)
    decoder.feed(data, len(data))
    decoder.flush()
    return decoder.intact


def detect(data: bytes, formats: "Iterable[Format]") -> "list[Format]":
    """The formats that explain the most of ``data``, if that is over 60 % of it.

    Several ASCII formats share a record, and then only the user can say which one is meant.
    """
    scores = [(intact_bytes(data, format), format) for format in formats if not format.get("twin")]
    best = max([score for score, _ in scores])
    return [format for score, format in scores if score == best and 5 * best > 3 * len(data)]
