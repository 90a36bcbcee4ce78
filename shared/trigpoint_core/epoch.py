"""What a receiver said about one instant."""

from trigpoint_core import nmea_fields as fields
from trigpoint_core.native import const
from trigpoint_core.nmea_fields import MISSING
from trigpoint_core.units import MINUTE

TYPE_CHECKING = False
if TYPE_CHECKING:
    from array import array

_METRES = const(77)  # M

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

    @property
    def lat(self) -> int | None:
        return self.lat_minutes * MINUTE + self.lat_fraction if self.quality else None

    @property
    def lon(self) -> int | None:
        return self.lon_minutes * MINUTE + self.lon_fraction if self.quality else None


class Epoch(Position):
    """One epoch, in the units of ``trigpoint_core.units``. What was not said is None.

    ``quality`` is GGA's code, whichever sentence gave the position; at 0 there is no position.
    ``date`` is yyyymmdd. Names that end in ``_e4`` are 10,000 times the receiver's number.
    """

    def __init__(self) -> None:
        self.utc_ms: int | None = None
        self.date: int | None = None
        self.quality = 0
        self.lat_minutes = self.lat_fraction = self.lon_minutes = self.lon_fraction = 0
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
        self.knots_e4: int | None = None
        self.course_e4: int | None = None

    def take_position(self, quality: int, slots: "array[int]") -> None:
        """Copy in the fields of a position sentence."""
        self.quality = quality
        value = slots[fields.SATELLITES]
        self.satellites = None if value == MISSING else value
        value = slots[fields.HDOP]
        self.hdop_e4 = None if value == MISSING else value
        value = slots[fields.AGE]
        self.correction_age_ms = None if value == MISSING else value // 10
        value = slots[fields.STATION]
        self.station = None if value == MISSING else value
        self.altitude_dmm = self.separation_dmm = None
        if not quality:
            return

        minutes = slots[fields.LAT]
        fraction = slots[fields.LAT + 1]
        if slots[fields.NORTH_SOUTH] == 83:  # S
            minutes, fraction = (-minutes - 1, MINUTE - fraction) if fraction else (-minutes, 0)
        self.lat_minutes = minutes
        self.lat_fraction = fraction
        minutes = slots[fields.LON]
        fraction = slots[fields.LON + 1]
        if slots[fields.EAST_WEST] == 87:  # W
            minutes, fraction = (-minutes - 1, MINUTE - fraction) if fraction else (-minutes, 0)
        self.lon_minutes = minutes
        self.lon_fraction = fraction

        altitude = slots[fields.ELLIPSOIDAL]
        separation = 0
        if altitude == MISSING:
            altitude = slots[fields.ALTITUDE]
            separation = slots[fields.SEPARATION]
        value = slots[fields.ALTITUDE_UNIT]
        if altitude == MISSING or (value != _METRES and value != MISSING):
            return
        if separation != MISSING:
            value = slots[fields.SEPARATION_UNIT]
            if value != _METRES and value != MISSING:
                return
            self.separation_dmm = separation
        self.altitude_dmm = altitude
