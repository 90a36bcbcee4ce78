"""How one new code is shared out over a run of points, on the controller and on the host."""

from trigpoint_core.topo.codes import ARC, CLOSE, END, RECTANGLE, START


def code_at(code: str, place: int, count: int) -> str:
    """The code for the point at ``place``, counted from 0, in a run of ``count`` points.

    END and CLS go to the last point, and other commands to the first.
    """
    dropped = [START, ARC, RECTANGLE] if place else []
    dropped += [END, CLOSE] if place < count - 1 else []
    words = code.split()
    return " ".join(words[:1] + [word for word in words[1:] if word.upper() not in dropped])
