"""Reads the TOML files that users edit, as their editors save them."""

import tomllib
from pathlib import Path
from typing import Any

from trigpoint.errors import TrigpointError

MAX_BYTES = 1 << 20


def read_toml(path: Path, kind: str, hint: str = "") -> dict[str, Any]:
    """``kind`` names the file in messages; ``hint`` follows a syntax error."""
    with path.open("rb") as file:
        raw = file.read(MAX_BYTES + 1)
    if len(raw) > MAX_BYTES:
        raise TrigpointError(f"this is too large to be a {kind} (1 MB at most)", path)
    try:
        text = raw.decode("utf-16" if raw[:2] in (b"\xff\xfe", b"\xfe\xff") else "utf-8-sig")
        return tomllib.loads(text.replace("\r\n", "\n").replace("\r", "\n"))
    except UnicodeDecodeError as error:
        line = raw.count(b"\n", 0, error.start) + 1
        raise TrigpointError(f"a {kind} is text in UTF-8; save it as that", path, line) from None
    except (ValueError, RecursionError) as error:
        if "scape" in str(error) or "hex" in str(error):
            hint = "write paths with /"
        elif "\xa0" in text:
            hint = "it has a no-break space, as from a web page; type that space again"
        cause = f"this is not a TOML {kind}: {error}"
        raise TrigpointError(f"{cause}; {hint}" if hint else cause, path) from None
