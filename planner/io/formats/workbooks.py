"""Excel and OpenDocument workbooks."""

import io
from collections.abc import Callable
from functools import partial
from typing import Any

from python_calamine import CalamineWorkbook

from planner.errors import InputError
from planner.io.formats.records import Records, batches_of
from planner.io.formats.sources import Source


def sheets_of(source: Source) -> dict[str, Callable[[], Records]]:
    data = source.read()
    workbook = _guarded(source, lambda: CalamineWorkbook.from_filelike(io.BytesIO(data)))

    def records(name: str) -> Records:
        sheet = _guarded(source, lambda: workbook.get_sheet_by_name(name))
        rows = _guarded(source, lambda: sheet.to_python(skip_empty_area=False))
        return Records(source.name, batches_of(rows), "row")

    return {name: partial(records, name) for name in workbook.sheet_names}


def _guarded(source: Source, step: Callable[[], Any]) -> Any:
    try:
        return step()
    except (KeyboardInterrupt, SystemExit):
        raise
    except BaseException as error:  # A panic in the Rust reader is not an Exception.
        raise InputError(
            f"{source.name} cannot be read as a workbook ({error}). Remove any password, or save "
            "it again as .xlsx or CSV."
        ) from None
