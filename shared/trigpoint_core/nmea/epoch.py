"""What a receiver said about one instant."""

from trigpoint_core.units import MINUTE

TYPE_CHECKING = False

QUALITY_NAMES = (
    "no fix",
    "autonomous",
    "differential",
    "precise",
    "RTK fixed",
    "RTK float",
    "dead reckoning",
    "manual",
    "simulated",
    "SBAS",
)


class Position:
    """A latitude and longitude in two parts each, which mean nothing while ``quality`` is 0."""

    quality: int
    lat_minutes: int
    lat_fraction: int
    lon_minutes: int
    lon_fraction: int

    if TYPE_CHECKING:
        lat: int | None
        lon: int | None
    else:
        # Not properties: with one in a class, MicroPython takes five times as long over each store.
        def __getattr__(self, name: str) -> int | None:
            if name == "lat":
                return self.lat_minutes * MINUTE + self.lat_fraction if self.quality else None
            if name == "lon":
                return self.lon_minutes * MINUTE + self.lon_fraction if self.quality else None
            raise AttributeError(name)


class Epoch(Position):
    """One epoch, in the units of ``trigpoint_core.units``. What was not said is None.

    ``quality`` is GGA's code, whichever sentence gave the position; at 0 there is no position.
    ``date`` is yyyymmdd. Names that end in ``_e4`` are 10,000 times the receiver's number.
    The sigmas include the rounding of the position's last digits. ``garbled`` marks a sentence
    that was not written as the receiver writes them, so that its checksum may fit by chance.
    """

    def __init__(self) -> None:
        self.utc_ms: int | None = None
        self.date: int | None = None
        self.quality = 0
        self.lat_minutes = self.lat_fraction = self.lon_minutes = self.lon_fraction = 0
        self.decimals = 0
        self.garbled = False
        self.altitude_dmm: int | None = None
        self.separation_dmm: int | None = None
        self.sigma_north_dmm: int | None = None
        self.sigma_east_dmm: int | None = None
        self.sigma_up_dmm: int | None = None
        self.satellites: int | None = None
        self.correction_age_ms: int | None = None
        self.station: int | None = None
        self.hdop_e4: int | None = None
        self.pdop_e4: int | None = None
        self.dimension: int | None = None
