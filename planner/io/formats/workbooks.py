"""Excel and OpenDocument workbooks."""

import io
from collections.abc import Callable
from functools import partial
from typing import Any

from python_calamine import CalamineWorkbook, SheetVisibleEnum

from planner.errors import InputError
from planner.io.formats.records import Parts, Records, batches_of
from planner.io.formats.sources import Source


def sheets_of(source: Source) -> Parts:
    data = source.read()
    workbook = _guarded(source, lambda: CalamineWorkbook.from_filelike(io.BytesIO(data)))
    hidden = {s.name for s in workbook.sheets_metadata if s.visible != SheetVisibleEnum.Visible}

    def records(name: str) -> Records:
        sheet = _guarded(source, lambda: workbook.get_sheet_by_name(name))
        rows = _guarded(source, lambda: sheet.to_python(skip_empty_area=False))
        notes = [f"Sheet '{name}' of {source.name} is hidden."] if name in hidden else []
        return Records(source.name, batches_of(rows), "row", notes=notes)

    # A hidden sheet is often an old copy or a list for lookups.
    names = sorted(workbook.sheet_names, key=lambda name: name in hidden)
    return {name: partial(records, name) for name in names}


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
