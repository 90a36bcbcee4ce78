"""The one exception that users see."""

from os import PathLike


class TrigpointError(ValueError):
    """Bad input, or a job that cannot be done. The message names the file, line and cause."""

    def __init__(
        self, cause: str, path: str | PathLike[str] | None = None, line: int | None = None
    ) -> None:
        self.cause = cause
        self.path = path
        self.line = line
        place = [] if path is None else [str(path)]
        if line is not None:
            place.append(f"line {line}")
        super().__init__(f"{', '.join(place)}: {cause}" if place else cause)
