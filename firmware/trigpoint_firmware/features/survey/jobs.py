"""Several named jobs on the board: list, create, copy, open, take back and remove them.

docs/reference/link.md lists the commands. A job appears or goes by one rename of its whole folder.
"""

import os
import struct
from binascii import hexlify

from trigpoint_core.formats import frames
from trigpoint_core.formats.journal import VERSION, JournalReader
from trigpoint_core.native import const
from trigpoint_firmware.clock import run_steps
from trigpoint_firmware.errors import Refusal
from trigpoint_firmware.features.survey.records import checked_text
from trigpoint_firmware.loader import Part
from trigpoint_firmware.store import folders
from trigpoint_firmware.store.storage import commit

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Generator, Iterable
    from typing import Any

    from trigpoint_core.formats.frames import Message
    from trigpoint_firmware.controller import Controller
    from trigpoint_firmware.store.storage import Storage

_MOST_JOBS = const(32)
_LONGEST_NAME = const(40)
_LONGEST_TEXT = const(120)
_RESERVE = const(65_536)  # bytes that a new job must leave free
_JOURNAL = "journal.log"
_NEW_JOURNAL = folders.SCRATCH + "/" + _JOURNAL


def listed(controller: "Controller") -> "list[Message]":
    """``pulled`` says that a host holds all that the job has stored."""
    job, storage, jobs = controller.job, controller.storage, []
    for number in folders.numbers(storage):
        info = folders.read_info(storage, number)
        size = storage.size(job.file(_JOURNAL, number)) or 0
        jobs.append(
            {
                "number": number,
                "name": info["name"],
                "open": number == job.number,
                "size": size,
                "pulled": size == info.get("pulled", 0),
                "pack": info["pack"],
            }
        )
    return jobs


def _find(controller: "Controller", request: "Message") -> "Message":
    for job in listed(controller):
        if job["number"] == request["job"]:
            return job
    raise Refusal("there is no such job")


def _text(request: "Message", key: str, longest: int) -> str:
    return checked_text(request.get(key) or "", "a job's " + key, longest)


def _check_free(controller: "Controller") -> None:
    """Refuse to change jobs while work, or another client's request, is using the open one."""
    controller.check_idle()
    if controller.job.stranded:
        raise Refusal("the flash is full. Pull the job, and start a new one: trigpoint new-job")
    if len([session for session in controller.events.sessions if session.request]) > 1:
        raise Refusal("another client is at work; try again in a moment")


class _NewFolder:
    """An ``async with`` block that fills the scratch folder. It becomes the open job at its end."""

    def __init__(self, controller: "Controller", request: "Message", size: int) -> None:
        self._controller = controller
        self._storage = storage = controller.storage
        _check_free(controller)
        self._name = _text(request, "name", _LONGEST_NAME)
        jobs, free = listed(controller), storage.free_bytes()
        taken = [job["name"].lower() for job in jobs]
        if self._name.lower() in taken:
            raise Refusal("there is already a job %s" % self._name)
        number = jobs[-1]["number"] if jobs else 0
        while not self._name or self._name.lower() in taken:  # a job that came back keeps its name
            number += 1
            self._name = "Job %d" % number
        if len(jobs) >= _MOST_JOBS or (free is not None and size + _RESERVE > free):
            raise Refusal("there is no room for another job. Pull one, and remove it")

    def _refuse(self) -> None:
        raise Refusal("a job is being made; try again in a moment")

    async def __aenter__(self) -> "Message":
        self.number, self._info = folders.begin_folder(self._storage, self._name)
        self._controller.idle_checks.append(self._refuse)
        return self._info

    async def __aexit__(self, kind: object, error: object, trace: object) -> None:
        self._controller.idle_checks.pop()
        try:
            if kind is None:
                await _switch(self._controller, self.number, self._info, True)
        finally:
            folders.tidy(self._storage)


def _write_journal(storage: "Storage", records: "Iterable[Any]") -> "Generator[None, None, int]":
    with storage.open(_NEW_JOURNAL, "wb") as file:
        for record in records:
            if record:
                file.write(frames.encode(record))
            yield
        commit(file)
    return storage.size(_NEW_JOURNAL) or 0


def _copy_file(storage: "Storage", source: str, name: str) -> "Generator[None, None, None]":
    with storage.open(source) as old, storage.open(folders.SCRATCH + "/" + name, "wb") as new:
        while new.write(old.read(1024)):
            yield
        commit(new)


async def _create(controller: "Controller", request: "Message") -> "Message":
    """A new job shares the open one's pack. A ``copy`` also has its lists and its calibration."""
    job, storage, journal = controller.job, controller.storage, controller.journal
    names = []
    if request.get("copy") and not job.stranded:
        survey = controller.features["survey"]
        for each in survey.calibrator.book.controls:  # the copy could not warn of a deletion
            if each.id in survey.book.outdated and not (each.use_position or each.use_height):
                raise Refusal("control %s was edited. Fit again, and then copy the site" % each.id)
        for name in os.listdir(storage.path(job.file("")[:-1])):
            if name.count(".") == 1 and name != folders.INFO and not name.startswith("journal."):
                names.append(name)
    record = {key: _text(request, key, _LONGEST_TEXT) for key in ("client", "surveyor")}
    folder = _NewFolder(controller, request, sum([storage.size(job.file(n)) or 0 for n in names]))
    async with folder as info, Part("core.topo.carry") as carry:
        info["pack"] = job.info["pack"]
        for name in names:
            await run_steps(_copy_file(storage, job.file(name), name))
        kept = list(journal.kept) if request.get("copy") else []

        def records() -> "Iterable[Any]":
            identity = hexlify(os.urandom(8)).decode()
            yield {"type": "journal", "version": VERSION, "id": identity, "n": 0}
            yield dict(record, type="job", name=info["name"], n=1)
            yield from carry.carried_records(lambda: map(journal.read, kept), 2)

        # Until more is stored, it holds nothing that would be lost with it.
        info["pulled"] = await run_steps(_write_journal(storage, records()))
    return _find(controller, {"job": folder.number})


async def _receive(controller: "Controller", name: str, request: "Message") -> "Message":
    """Take a pulled job back, as a further job. It gets its pack if that is still here."""
    storage, reader = controller.storage, JournalReader(controller.journal.schemas)
    folder = _NewFolder(controller, request, 0)
    async with folder as info:
        last: Message = {}

        def read(file: "Any") -> "Generator[None, None, None]":
            for _, record in reader.records(file):
                if "by" not in record:  # a mean from the office has the pack of its old points
                    last.update({key: record[key] for key in ("pack", "unit") if key in record})
                yield

        with storage.open(name) as file:
            await run_steps(read(file))
        if reader.header is None:
            raise Refusal("this is not a job")
        pack = hexlify(struct.pack("<I", last.get("pack", 0))).decode() + ".pack"
        info.update({"pack": pack if storage.size(pack) else None, "unit": last.get("unit")})
        info["pulled"] = storage.size(name)
        storage.rename(name, _NEW_JOURNAL)
    return _find(controller, {"job": folder.number})


async def _switch(controller: "Controller", number: int, info: "Message", is_new: bool) -> None:
    """A new job is chosen before its folder is in place, so that one rename makes and opens it."""
    job, storage = controller.job, controller.storage
    _check_free(controller)
    unit = controller.settings.values["units"]
    if job.info.get("unit") != unit:
        job.info["unit"] = unit
        folders.write_info(storage, "job-%d" % job.number, job.info)

    def change() -> None:
        wanted = info.get("unit")
        folders.choose(storage, number, None if wanted == unit else wanted, job.number)
        if is_new:
            folders.end_folder(storage, number, info)

    await controller.open_job(change)


async def _open(controller: "Controller", request: "Message") -> "Message":
    number = _find(controller, request)["number"]
    if number != controller.job.number:
        await _switch(controller, number, folders.read_info(controller.storage, number), False)
    return _find(controller, request)


async def _list(controller: "Controller", request: "Message") -> "Message":
    return {"jobs": listed(controller), "free_flash": controller.storage.free_bytes()}


async def _pulled(controller: "Controller", request: "Message") -> None:
    """A host proves, by their CRC, that it holds a journal's first ``size`` bytes."""
    job, storage = controller.job, controller.storage
    number, size = _find(controller, request)["number"], request["size"]
    name = job.file(_JOURNAL, number)
    if size > (storage.size(name) or 0) or request["crc"] != await run_steps(
        storage.crc(name, size)
    ):
        raise Refusal("the job file does not match the job")
    info = job.info if number == job.number else folders.read_info(storage, number)
    if info.get("pulled") != size and not job.stranded:
        info["pulled"] = size
        folders.write_info(storage, "job-%d" % number, info)


async def _remove(controller: "Controller", request: "Message") -> None:
    job, storage = _find(controller, request), controller.storage
    _check_free(controller)
    if job["open"]:
        raise Refusal("%s is open; open another job first" % job["name"])
    if not job["pulled"] and request.get("force") is not True:
        raise Refusal("%s holds work that has not been pulled" % job["name"])
    folders.clear_scratch(storage)
    storage.rename("job-%d" % job["number"], folders.SCRATCH)
    folders.tidy(storage)


HANDLERS = {
    "jobs": _list,
    "job_create": _create,
    "job_open": _open,
    "job_pulled": _pulled,
    "job_remove": _remove,
    "push:job": _receive,
}
