"""The text of a small file, whichever editor saved it."""

import codecs


def decode_text(raw: bytes, errors: str = "strict") -> str:
    """From UTF-8, or UTF-16 with its mark. Each line ends in a line feed, whatever it had."""
    is_wide = raw.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
    text = raw.decode("utf-16" if is_wide else "utf-8-sig", errors)
    return text.replace("\r\n", "\n").replace("\r", "\n")
