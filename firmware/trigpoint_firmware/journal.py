"""The journal on the board: append-only, and on the medium before anything is acknowledged."""

import os
from binascii import hexlify

from trigpoint_core import frames
from trigpoint_core.journal import MAX_RECORD, VERSION, JournalReader, NewerJournal
from trigpoint_firmware.errors import Refusal
from trigpoint_firmware.storage import Storage, commit

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable, Generator

    from trigpoint_core.frames import Message

FILE = "journal.log"


class Journal:
    """Each of ``readers`` is given every record and its offset: old ones at boot, then new ones.

    So a feature that builds its state in a reader has the same state after a restart.
    """

    def __init__(self, storage: Storage) -> None:
        self.readers: list[Callable[[Message, int], None]] = []
        self.lost = 0
        self.fault = ""
        self._storage = storage
        self._next = 0

    def recover(self) -> "Generator[None, None, None]":
        """Read what is stored, in steps."""
        if self._storage.size(FILE) is None:
            return
        reader = JournalReader()
        with self._storage.open(FILE) as file:
            try:
                for offset, record in reader.records(file):
                    self._announce(record, offset)
                    yield
            except NewerJournal as error:
                self.fault = str(error)
        self._next = reader.next_number
        self.lost = reader.lost

    def append(self, record: "Message") -> int:
        """Store a record, which has a ``type``, and return its offset; or raise ``Refusal``."""
        if self.fault:
            raise Refusal(self.fault)
        if not self._next:
            identity = hexlify(os.urandom(8)).decode()
            self._write({"type": "journal", "version": VERSION, "id": identity})
        offset = self._write(record)
        self._announce(record, offset)
        return offset

    def read(self, offset: int) -> "Message":
        """The record at an offset that a reader was given."""
        with self._storage.open(FILE) as file:
            file.seek(offset)
            for found, record in JournalReader().records(file):
                if found == 0:
                    return record
                break
        raise Refusal("a record in the journal is damaged")

    def _write(self, record: "Message") -> int:
        record["n"] = self._next
        frame = frames.encode(record)
        if len(frame) > MAX_RECORD:
            raise Refusal("not stored: the record is too long")
        offset = self._storage.size(FILE) or 0
        try:
            with self._storage.open(FILE, "ab") as file:
                file.write(frame)
                commit(file)
        except OSError as error:
            raise Refusal("not stored: the flash is full or failing (%s)" % error)
        self._next += 1
        return offset

    def _announce(self, record: "Message", offset: int) -> None:
        for reader in self.readers:
            reader(record, offset)
