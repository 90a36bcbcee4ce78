"""Known points: the pack's, lists that were pushed alone, and points keyed in."""

from trigpoint_core import point_list
from trigpoint_core.native import const
from trigpoint_firmware.clock import run_steps
from trigpoint_firmware.errors import Refusal

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Generator, Iterator

    from trigpoint_core.frames import Message
    from trigpoint_firmware.controller import Controller

KINDS = ("stakeout", "control")
_KEYED = "keyed.list"
_PUSHED_UNDER = "lists.under"  # the CRC of the pack that was in use when a list last came
_MOST_KEYED_BYTES = const(4096)
_PAGE = const(16)


class KnownPoints:
    """The newest list of a kind is the one in use, whether it came alone or in a pack."""

    def __init__(self, controller: "Controller") -> None:
        self._storage = controller.storage
        self._link = controller.link
        self._site = controller.features["site"]
        self._cursor: tuple[tuple[str, ...], int, Iterator[Message | None]] | None = None
        for kind in KINDS:
            controller.transfer.receivers[kind] = self._receive
        controller.link.commands["known_points"] = self._list
        controller.link.commands["known_clear"] = self._clear
        self._site.on_swap.append(self._changed)
        self._site.after_swap.append(self._follow_pack)
        controller.on_ready.append(self._start)

    def _pack_mark(self) -> bytes:
        return str(self._site.pack and self._site.pack.crc).encode()

    async def _start(self) -> None:
        """The power may have gone after a new pack came, and before its lists replaced the old."""
        try:
            for mark in self._blocks(_PUSHED_UNDER):
                if mark != self._pack_mark():
                    await run_steps(self._drop_replaced())
        except (ValueError, OSError):  # the crew is told when the points are wanted
            pass

    def _changed(self) -> None:
        self._cursor = None
        self._link.publish("known_points", None)

    def _blocks(self, name: str) -> "Iterator[bytes]":
        """No file stays open, since a reader may stop anywhere and a push may replace it."""
        for offset in range(0, self._storage.size(name) or 0, 512):
            with self._storage.open(name) as file:
                file.seek(offset)
                block = file.read(512)
            yield block

    def points(self, kinds: "tuple[str, ...]") -> "Iterator[Message | None]":
        """With None for each point passed over, so that a long search can be done in steps."""
        for kind in kinds:
            if self._storage.size(kind + ".list") is not None:
                yield from point_list.decode(self._blocks(kind + ".list"))
            elif self._site.pack:
                for point in self._site.pack.points():
                    yield point if point["kind"] == kind else None
        for point in point_list.decode(self._blocks(_KEYED)):
            yield point if point["kind"] in kinds else None

    def page(
        self, kinds: "tuple[str, ...]", start: int, count: int
    ) -> "Generator[None, None, list[Message]]":
        """Goes on from the last page where it can."""
        cursor, self._cursor = self._cursor, None
        if not cursor or cursor[0] != kinds or cursor[1] > start:
            cursor = (kinds, 0, self.points(kinds))
        _, row, source = cursor
        page = []
        for point in source:
            if point:
                if row >= start:
                    page.append(point)
                row += 1
                if len(page) == count:
                    self._cursor = (kinds, row, source)
                    break
            yield
        return page

    def key_in(self, point: "Message") -> None:
        held = b"".join(list(self._blocks(_KEYED))) or point_list.HEADER
        if len(held) > _MOST_KEYED_BYTES:
            raise Refusal("too many points are keyed in. Push them as a list")
        self._storage.write(_KEYED, held + point_list.encode(point))
        self._changed()

    def _count(self, name: str) -> "Generator[None, None, int]":
        count = 0
        for point in point_list.decode(self._blocks(name)):
            if point["kind"] == "stakeout" and None in (
                point["easting_dmm"],
                point["northing_dmm"],
            ):
                raise Refusal("%s has no position to stake out" % point["id"])
            count += 1
            yield
        return count

    async def _receive(self, name: str, request: "Message") -> "Message":
        count = await run_steps(self._count(name))
        if not count or request["list"] not in KINDS:
            raise Refusal("this is not a list of points")
        self._storage.write(_PUSHED_UNDER, self._pack_mark())
        self._storage.rename(name, request["list"] + ".list")
        self._changed()
        return {"points": count}

    async def _clear(self, request: "Message") -> None:
        for kind in KINDS:
            self._storage.remove(kind + ".list")
        self._storage.remove(_KEYED)
        self._changed()

    def _drop_replaced(self) -> "Generator[None, None, None]":
        pushed = [kind for kind in KINDS if self._storage.size(kind + ".list") is not None]
        for point in self._site.pack.points() if pushed and self._site.pack else ():
            if point["kind"] in pushed:
                pushed.remove(point["kind"])
                self._storage.remove(point["kind"] + ".list")
            yield

    async def _follow_pack(self, reply: "Message") -> None:
        await run_steps(self._drop_replaced())
        self._changed()
        if any(self._storage.size(name + ".list") for name in KINDS + ("keyed",)):
            reply.setdefault("warnings", []).append(
                "points that were pushed alone or keyed in are still in use. If they belong to "
                "another site: trigpoint push --clear-lists"
            )

    async def _list(self, request: "Message") -> "Message":
        if request["kind"] not in KINDS:
            raise Refusal("the kinds of list are " + " and ".join(KINDS))
        start = max(0, request.get("start", 0))
        points = await run_steps(self.page((request["kind"],), start, _PAGE))
        return {"points": points, "next": start + _PAGE if len(points) == _PAGE else None}
