"""What a user may say about a log."""

from dataclasses import dataclass

from planner.errors import InputError

DATE_ORDERS = ("dmy", "mdy")


@dataclass(frozen=True)
class LogOptions:
    """A column is given by its name or number. "none" says that the log has no such column."""

    file_column: str | None = None
    size_column: str | None = None
    time_column: str | None = None
    site_column: str | None = None
    host_column: str | None = None
    position_columns: str | None = None
    date_order: str | None = None
    crs: str | None = None
    drop_query: bool = False

    def __post_init__(self) -> None:
        if self.date_order not in (None, *DATE_ORDERS):
            raise InputError(
                f"'{self.date_order}' is not an order of dates (--date-order). Give dmy for "
                "31/12/2026, or mdy for 12/31/2026."
            )
