"""Starts a new job on a controller, once the old one is safely on this computer."""

import os
import secrets
from binascii import crc32
from collections.abc import Sequence
from pathlib import Path

from trigpoint.controller.calibration.exchange import edit_warnings
from trigpoint.controller.job import Job, pull_job
from trigpoint.controller.link import Link, Refused, push
from trigpoint.controller.link.client import Message
from trigpoint.controller.link.transfer import holds_start
from trigpoint.errors import TrigpointError
from trigpoint.terminal import Progress, no_progress, warn
from trigpoint_core.formats import frames, journal
from trigpoint_core.topo.carry import carried_records

_INLINE_BYTES = 1000


def first_records(old: Sequence[Message], keep_calibration: bool) -> list[Message]:
    """A new journal, with the old one's control and calibration if those are to be kept.

    The job keeps its name on the controller, so it keeps its client and surveyor too.
    """
    header = {"type": "journal", "version": journal.VERSION, "id": secrets.token_hex(8), "n": 0}
    first = [header, *[record | {"n": 1} for record in old if record["type"] == "job"][-1:]]
    return [*first, *filter(None, carried_records(lambda: old, len(first), keep_calibration))]


def start_new_job(
    link: Link, path: Path, keep_calibration: bool, progress: Progress = no_progress
) -> Job:
    """Pull the job to ``path``. The controller lets go of it only if that file matches it."""
    if path.exists() and not path.is_file():
        raise TrigpointError("the old job needs a real file to be kept in", path)
    job = pull_job(link, path, progress)
    for message in edit_warnings(link) if keep_calibration else ():
        warn(message)  # the new job does not know that a control point was deleted
    with path.open("r+b") as file:
        os.fsync(file.fileno())
        held = file.read()
    proof: Message = {"old_size": len(held), "old_crc": crc32(held)}
    data = b"".join(map(frames.encode, first_records(job.records, keep_calibration)))
    if len(data) > _INLINE_BYTES and not keep_calibration:  # this must work on a full flash
        untitled = [record for record in job.records if record["type"] != "job"]
        data = b"".join(map(frames.encode, first_records(untitled, False)))
        warn("the client and the surveyor are too long to be kept; give them to trigpoint report")
    try:
        if len(data) <= _INLINE_BYTES:
            link.request("new_job", journal=data.decode(), **proof)
        else:
            push(link, "journal", data, progress, **proof)
    except Refused as error:
        if holds_start(link, "journal", data):  # it was done, and a restart lost the reply
            return job
        hint = ". --clear-calibration needs no room" if "room" in error.cause else ""
        cause = f"no new job was started, and nothing is erased: {error.cause}{hint}"
        raise TrigpointError(cause, link.name) from error
    return job
