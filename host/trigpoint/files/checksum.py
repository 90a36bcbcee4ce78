"""The checksum by which a stored JSON file shows that someone has changed its numbers."""

import hashlib
import json
from typing import Any


def json_checksum(value: Any) -> str:
    """Of the numbers and names, however the JSON is indented, ordered or spelt."""
    plain = json.dumps(json.loads(json.dumps(value), parse_int=float), sort_keys=True)
    return hashlib.sha256(plain.encode()).hexdigest()
