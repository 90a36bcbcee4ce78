"""How large a table may be. docs/reference/tables.md states the same figures."""

MAX_BYTES = 200_000_000  # a table that is read whole
MAX_ROWS = 1_000_000
MAX_STREAMED_BYTES = 4_000_000_000  # a table that is read in chunks
MAX_WORKBOOK_BYTES = 500_000_000  # an xlsx file, unpacked
MAX_LINE_CHARACTERS = 100_000
MAX_COLUMNS = 1000
HEADER_LINES = 200  # the header is among this many lines that are not empty
SHEET_ROWS = 1_048_576  # all that an xlsx sheet can hold
