"""One progress bar for work that comes in parts."""

from trigpoint.terminal import Progress


def share_of(progress: Progress, start: float, end: float) -> Progress:
    """For a part that fills the bar from ``start`` to ``end``. It never runs backwards."""
    furthest = 0.0

    def report(step: str, done: float) -> None:
        nonlocal furthest
        furthest = max(furthest, done)
        progress(step, min(start + (end - start) * furthest, end))

    return report
