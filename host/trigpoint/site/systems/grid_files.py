"""Where PROJ's grid files are looked for, and how a missing one is named and downloaded."""

import json
import os
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from functools import cache
from importlib.resources import files
from pathlib import Path

from pyproj import datadir, network

from trigpoint.errors import TrigpointError
from trigpoint.files.output import atomic_output
from trigpoint.site.systems.database import is_on_cdn, old_name
from trigpoint.terminal import Progress, no_progress

_CDN = "https://cdn.proj.org"
_TIMEOUT = 30  # seconds of silence
_MOST_CELLS_READ = 4_000_000
_MAX_BYTES = 1 << 30  # several times PROJ's largest grid


def cache_folder() -> Path:
    """PROJ's folder for a user's own grids, where downloads go."""
    return Path(os.environ.get("PROJ_USER_WRITABLE_DIRECTORY") or datadir.get_user_data_dir())


@contextmanager
def grid_search(folders: Sequence[Path] = ()) -> Iterator[None]:
    """Within this, PROJ finds grids in ``folders`` and its own, and never on the network."""
    for folder in folders:
        if not folder.is_dir():
            raise TrigpointError("--grids takes a folder, and this is not one", folder)
        if os.pathsep in str(folder.absolute()):
            raise TrigpointError(f"PROJ cannot search a folder with {os.pathsep!r} in it", folder)
    before, online = datadir.get_data_dir(), network.is_network_enabled()
    # pyproj brings its own database, and so ignores the variables that name PROJ's folders.
    named = [os.environ.get(variable) for variable in ("PROJ_DATA", "PROJ_LIB")]
    added = [*(folder.absolute() for folder in folders), cache_folder(), *filter(None, named)]
    network.set_network_enabled(False)
    datadir.set_data_dir(os.pathsep.join([before, *map(str, added)]))
    try:
        yield
    finally:
        datadir.set_data_dir(before)
        network.set_network_enabled(online)


def _look_again() -> None:
    """PROJ remembers that a grid was missing, until its folders are set anew."""
    datadir.set_data_dir(datadir.get_data_dir())


def find_grid(grid: str) -> Path | None:
    """The file of a grid, by its name or its old one, in the folders of the ``grid_search``."""
    names = grid, old_name(grid)
    folders = datadir.get_data_dir().split(os.pathsep)
    paths = (Path(folder, name) for name in names if name for folder in folders)
    return next((path for path in paths if path.is_file()), None)


@cache
def _sizes() -> dict[str, int]:
    table = files(__package__).joinpath("grid_sizes.json").read_text(encoding="utf-8")
    return dict(json.loads(table)["kilobytes"])


def grid_url(name: str) -> str | None:
    """Where a grid can be downloaded. PROJ's own variable may name a mirror of its CDN."""
    endpoint = os.environ.get("PROJ_NETWORK_ENDPOINT") or _CDN
    return f"{endpoint.rstrip('/')}/{name}" if is_on_cdn(name) else None


def grid_kilobytes(name: str) -> int | None:
    """The size of a grid on PROJ's CDN, if it is known."""
    return _sizes().get(name)


def size_text(kilobytes: int | None) -> str:
    if kilobytes is None:
        return "size unknown"
    return f"{kilobytes} kB" if kilobytes < 1000 else f"{kilobytes / 1000:.1f} MB"


def how_to_get(names: Iterable[str]) -> str:
    """Advice that names each missing grid with its size and address."""
    urls = {name: grid_url(name) for name in names}
    listed = " and ".join(
        f"{name} ({size_text(grid_kilobytes(name))}, {url})"
        if url
        else f"{name} (not on PROJ's CDN: ask its publisher)"
        for name, url in urls.items()
    )
    fetch = ", or add --download" if all(urls.values()) else ""
    return f"put {listed} in a folder and name that with --grids{fetch}"


def download_grid(name: str, progress: Progress = no_progress) -> Path:
    """Fetch a grid from PROJ's CDN into ``cache_folder``. It arrives whole, or not at all."""
    url = grid_url(name)
    if url is None:
        raise TrigpointError(f"{name} is not on PROJ's CDN; ask its publisher for it")
    path = cache_folder() / name
    path.parent.mkdir(parents=True, exist_ok=True)
    with atomic_output(path) as scratch, scratch.open("wb") as file:
        for block, share in _blocks(url):
            file.write(block)
            progress(f"Downloading {name}", share)
        file.flush()
        if not _is_whole(scratch):
            raise TrigpointError(f"what {url} sent is cut short or no grid; nothing was kept")
    _look_again()
    return path


def _blocks(url: str) -> Iterator[tuple[bytes, float]]:
    """The body at an address, with the share that has arrived."""
    from http.client import HTTPException
    from urllib.request import urlopen

    received = 0
    try:
        with urlopen(url, timeout=_TIMEOUT) as response:
            promised = int(response.headers.get("Content-Length") or 0)
            while block := response.read(1 << 16):
                received += len(block)
                if max(received, promised) > _MAX_BYTES:
                    raise ValueError("it is far larger than any grid")
                yield block, received / promised if promised else 0.0
        if received < promised:
            raise ValueError(f"it ended after {received:,} of {promised:,} bytes")
    except (OSError, HTTPException, ValueError) as error:
        reason = getattr(error, "reason", None) or error
        raise TrigpointError(f"cannot download {url}: {reason}; nothing was kept") from error


def check_grids(names: Iterable[str]) -> None:
    """Refuse a grid file that is damaged. PROJ would pass over it, or find no value in it."""
    for path in filter(None, map(find_grid, names)):
        if not _is_whole(path):
            raise TrigpointError("this grid is cut short or damaged; get it again", path)


def _is_whole(path: Path) -> bool:
    """Whether a grid can be read, in the formats of PROJ's CDN and NTv2. Of a huge one, its end."""
    import rasterio
    from rasterio.errors import RasterioError

    try:
        if path.suffix == ".json":
            return isinstance(json.loads(path.read_bytes()), dict)
        if path.suffix.lower() == ".gsb":
            return _is_whole_ntv2(path)
        if path.suffix.lower() != ".tif":
            return path.stat().st_size > 0
        with rasterio.open(path.absolute(), driver="GTiff") as raster:
            parts = raster.subdatasets or [path.absolute()]
        for part in parts:
            with rasterio.open(part, driver="GTiff") as raster:
                rows, columns = raster.shape
                corner = ((rows - 1, rows), (columns - 1, columns))
                raster.read(window=corner if rows * columns > _MOST_CELLS_READ else None)
    except (RasterioError, ValueError):
        return False
    return True


def _is_whole_ntv2(path: Path) -> bool:
    """It is made of 16-byte records, and ends in one named END, which some writers omit."""
    with path.open("rb") as file:
        size = file.seek(0, 2)
        file.seek(max(size - 256, 0))
        tail = file.read()
    return b"END" in tail or (size % 16 == 0 and any(tail))
