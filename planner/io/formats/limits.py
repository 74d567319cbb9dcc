"""How much input is too much. Each limit lies well above the largest real file of its kind."""

from planner.errors import InputError

MAX_STREAMED_BYTES = 64 * 10**9
MAX_WHOLE_BYTES = 2 * 10**9
# Real tables shrink 3 to 50 times when packed. Small files are harmless at any ratio.
MAX_PACKING_RATIO = 200
HARMLESS_BYTES = 32 * 10**6
MAX_LINE_CHARACTERS = 8 * 10**6
MAX_COLUMNS = 2000
MAX_ROWS_KEPT = 10_000_000
MAX_CELLS_KEPT = 150_000_000
MAX_ARCHIVE_MEMBERS = 1000
# About two minutes of reading: a large country at 100 m.
MAX_RASTER_CELLS_READ = 4 * 10**9
# Beyond this, neighbouring cells are added up, so that a nation's demand fits in memory.
MAX_RASTER_CELLS_KEPT = 2_000_000


def check_kept(name: str, rows: int, columns: int) -> None:
    if rows > MAX_ROWS_KEPT or rows * columns > MAX_CELLS_KEPT:
        raise InputError(
            f"{name} has more than can be kept: the limits are {MAX_ROWS_KEPT:,} rows and "
            f"{MAX_CELLS_KEPT:,} cells. Filter it, for example with --where mcc=262."
        )
