"""The journal on the board: append-only, and on the medium before anything is acknowledged."""

import asyncio
import os
from array import array
from binascii import hexlify

from trigpoint_core.formats import frames
from trigpoint_core.formats.journal import MAX_RECORD, VERSION, JournalReader, NewerJournal
from trigpoint_core.formats.schema import fits
from trigpoint_core.native import const
from trigpoint_firmware.errors import Refusal
from trigpoint_firmware.loader import borrow
from trigpoint_firmware.store.storage import Storage, commit

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable, Generator
    from typing import Any

    from trigpoint_core.formats.frames import Message
    from trigpoint_firmware.store.job import Job

_BLOCK = const(4096)
CHECKPOINT_BYTES = const(8192)  # of journal between two checkpoints
OUT_OF_MEMORY = "the controller ran out of memory: switch it off and on"


class ReadAgain(Exception):
    """The readers were given a checkpoint that proved useless, and must forget the job first."""


class Journal:
    """Each of ``readers`` is given every record and its offset: old ones at boot, then new ones.

    So a feature that builds its state in a reader has the same state after a restart. It adds
    to ``describers`` a function that gives what it expects of each type of record. While there is
    a ``fault``, nothing is stored. A journal that is not ``durable`` does not wait for the medium.

    The types in ``bulk`` are too many to read at each boot, and a checkpoint passes over them.
    Whoever builds state from them adds to ``summaries`` an object whose ``save()`` gives that
    state as JSON, and whose ``restore(state)`` is called after the other old records.
    """

    def __init__(self, storage: Storage, durable: bool = True) -> None:
        self.readers: list[Callable[[Message, int], None]] = []
        self.describers: list[Callable[[], Message]] = []
        self.bulk: list[str] = []
        self.summaries: dict[str, Any] = {}
        self.grown = asyncio.Event()  # set when it has been opened, or has a new record
        self.storage = storage
        self.file = self.checkpoint = ""
        self._durable = durable
        self._free: int | None = None
        self._measured = -1
        self.close()

    @property
    def schemas(self) -> "Message":
        """The schema of each type of record. It is made on each use, which saves 3 kB of memory."""
        schemas: Message = {"journal": {"id": str}}
        for describer in self.describers:
            schemas.update(describer())
        return schemas

    def close(self) -> None:
        self.live = False  # records are new, and not being read back
        self.fault = "the job is being opened"
        self.size = self.lost = self.next_number = 0
        self.kept = array("I")  # the offsets of the records that are not bulk
        self.covered = (self.size, 0)  # by the checkpoint: so many bytes, with this CRC
        self.verified = True

    def open(self, job: "Job") -> "Generator[None, None, None]":
        """Read what is stored, in steps."""
        self.file, self.checkpoint = job.file("journal.log"), job.file("journal.check")
        self.size = self.storage.size(self.file) or 0
        waiting = self.fault
        try:
            if self.bulk and self.storage.size(self.checkpoint):
                yield from borrow("store.checkpoint").restore(self)
            if self.size:
                yield from self._read_from(self.covered[0])
        except (NewerJournal, OSError) as error:
            self.fault = "the journal cannot be read: %s" % error
        if self.fault is waiting:
            self.fault = ""
        self.live = True
        self.grown.set()

    def _read_from(self, start: int) -> "Generator[None, None, None]":
        reader = JournalReader(self.schemas, self.next_number)
        with self.storage.open(self.file) as file:
            file.seek(start)
            for offset, record in reader.records(file):
                self.announce(record, start + offset)
                yield
        self.next_number = reader.next_number
        self.lost += reader.lost

    def wants_checkpoint(self) -> bool:
        due = not self.verified or self.size - self.covered[0] > CHECKPOINT_BYTES
        return due and self.live and not self.fault

    def room(self, reserve: int, record_bytes: int) -> int | None:
        """How many records would still leave ``reserve`` bytes free, where that can be known."""
        storage = self.storage
        if self._measured != storage.changes:  # littlefs walks through every file to tell
            self._measured, self._free = storage.changes, storage.free_bytes()
            if self._free:
                # The rest of its last block, and the checkpoint's, for which the reserve pays:
                # so the room that was promised does not drop when it is measured again.
                self._free += -self.size % _BLOCK + (_BLOCK if storage.size(self.checkpoint) else 0)
        return None if self._free is None else max(0, self._free - reserve) // record_bytes

    def append(self, record: "Message") -> int:
        """Store a record, which has a ``type``, and return its offset; or raise ``Refusal``."""
        if self.fault:
            raise Refusal(self.fault)
        if not fits(record, self.schemas.get(record["type"], dict)):
            raise Refusal("not stored: the %s is malformed" % record["type"])
        if not self.next_number:
            identity = hexlify(os.urandom(8)).decode()
            offset = self._write({"type": "journal", "version": VERSION, "id": identity})
            self.kept.append(offset)
        offset = self._write(record)
        self.announce(record, offset)
        self.grown.set()
        if self.fault:
            raise Refusal(self.fault)
        return offset

    def read(self, offset: int) -> "Message":
        """The record at an offset that a reader was given."""
        with self.storage.open(self.file) as file:
            file.seek(offset)
            for found, record in JournalReader().records(file):
                if found == 0:
                    return record
                break
        raise Refusal("a record in the journal is damaged")

    def scan(
        self, start: int, visit: "Callable[[Message, int], bool]"
    ) -> "Generator[None, None, None]":
        """Give ``visit`` each record and its offset from ``start`` on, until it returns True."""
        with self.storage.open(self.file) as file:
            file.seek(start)
            for offset, record in JournalReader(self.schemas).records(file):
                if visit(record, start + offset):
                    return
                yield

    def report(self) -> "Message":
        return {"size": self.storage.size(self.file) or 0, "lost": self.lost, "fault": self.fault}

    def _write(self, record: "Message") -> int:
        record["n"] = self.next_number
        frame = frames.encode(record)
        if len(frame) > MAX_RECORD:
            raise Refusal("not stored: the record is too long")
        offset = self.storage.size(self.file) or 0
        try:
            with self.storage.open(self.file, "ab") as file:
                file.write(frame)
                if self._durable:
                    commit(file)
        except OSError as error:
            self._measured = -1
            raise Refusal("not stored: the flash is full or failing (%s)" % error)
        self.next_number += 1
        self.size = offset + len(frame)
        if self._free:
            self._free -= len(frame)
        return offset

    def announce(self, record: "Message", offset: int) -> None:
        if self.bulk and record["type"] not in self.bulk:
            self.kept.append(offset)
        for reader in self.readers:
            try:
                reader(record, offset)
            except MemoryError:
                self.fault = OUT_OF_MEMORY
            except Exception as error:  # a crash would come again at each boot, and bar the pull
                self.fault = "record %d cannot be used: run trigpoint new-job (%r)" % (
                    record["n"],
                    error,
                )
