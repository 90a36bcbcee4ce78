"""Follows the sheet on a controller's table, record by record, for a live view."""

import io
from pathlib import Path
from typing import Any

from trigpoint.digitizing.reader import read_sheets
from trigpoint.digitizing.sheet import Sheet
from trigpoint.job import Job
from trigpoint.link import Link, pull
from trigpoint_core.journal import JournalReader


class LiveDrawing:
    """Give ``take`` the data of each ``table_record`` event."""

    def __init__(self, link: Link) -> None:
        self._link = link
        self._held = bytearray()
        self._records: list[dict[str, Any]] = []
        self.refresh()

    def refresh(self) -> None:
        """Fetch what the journal has gained."""
        data = pull(self._link, "journal", self._held)
        self._records = [record for _, record in JournalReader().records(io.BytesIO(data))]

    def take(self, record: dict[str, Any]) -> None:
        expected = self._records[-1]["n"] + 1 if self._records else 0
        if record["n"] == expected:
            self._records.append(record)
        elif record["n"] > expected or record not in self._records:
            self.refresh()  # an event was dropped, or a new job has begun

    def sheet(self) -> Sheet | None:
        """The one on the table."""
        sheets = read_sheets(Job(Path(self._link.name), self._records, 0))
        return sheets[-1] if sheets else None

    def plan(self) -> dict[str, Any]:
        """The current sheet's control and features, in metres."""
        sheet = self.sheet()
        if sheet is None:
            return {"sheet": None, "control": [], "features": []}
        return {
            "sheet": sheet.name,
            "control": [
                {"id": p.id, "X": p.X, "Y": p.Y, "rejected": p.rejected, "v": p.residual}
                for p in sheet.control
            ],
            "features": [
                {
                    "id": feature.id,
                    "kind": feature.kind,
                    "code": feature.code,
                    "parcel": feature.parcel,
                    "status": feature.status,
                    "coordinates": feature.coordinates(sheet.ground),
                }
                for feature in sheet.features
            ],
        }
