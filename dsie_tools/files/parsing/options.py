"""What a user can say about an export that the file leaves open."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

from dsie_teach.grid.validation import check_choice, number, positive

from .headers import ANGLE_UNITS

TIME_UNITS = {
    "s": 10**9,
    "ms": 10**6,
    "us": 10**3,
    "ns": 1,
    "min": 60 * 10**9,
    "h": 3600 * 10**9,
    "ticks": 100,
    "days": 86_400 * 10**9,
}
"""The nanoseconds in each."""
DATE_ORDERS = ("dmy", "mdy", "ymd")


@dataclass(frozen=True)
class Options:
    """The options of `read_phasors`, which describes them."""

    angle_unit: str | None = None
    date_order: str | None = None
    decimal: str | None = None
    duplicates: str | None = None
    encoding: str | None = None
    missing: str | Sequence[str] = ()
    pairs: Mapping[str, Sequence[str]] = field(default_factory=dict)
    rate_hz: float | None = None
    time_base: float | None = None
    time_column: str | None = None
    time_unit: str | None = None
    utc_offset_h: float = 0.0

    def __post_init__(self) -> None:
        check_choice("angle_unit", self.angle_unit, ANGLE_UNITS, optional=True)
        check_choice("date_order", self.date_order, DATE_ORDERS, optional=True)
        check_choice("decimal", self.decimal, (".", ","), optional=True)
        check_choice("duplicates", self.duplicates, ("first", "last", "drop"), optional=True)
        check_choice("time_unit", self.time_unit, TIME_UNITS, optional=True)
        self.__dict__["utc_offset_h"] = number("utc_offset_h", self.utc_offset_h)
        for name in ("rate_hz", "time_base"):
            if getattr(self, name) is not None:
                self.__dict__[name] = positive(name, getattr(self, name))
