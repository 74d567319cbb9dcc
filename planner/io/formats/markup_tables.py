"""Tables in HTML and in Excel's XML, which web portals hand out under the name .xls."""

from functools import partial
from html.parser import HTMLParser
from xml.etree.ElementTree import Element

from planner.errors import InputError
from planner.io.formats.limits import MAX_COLUMNS
from planner.io.formats.records import Parts, Records, batches_of

Cells = list[list[object]]


def html_parts(name: str, text: str) -> Parts:
    parser = _Tables()
    try:
        parser.feed(text)
    except AssertionError:  # What the parser raises for a damaged declaration.
        parser.tables.clear()
    parser.close()
    if not (tables := [table.rows for table in parser.tables if _holds_data(table.rows)]):
        raise InputError(
            f"{name} is a web page, not site data. The download probably failed or asked "
            "for a login: fetch the file again in a browser."
        )
    return {
        f"table {k}": partial(Records, name, batches_of(rows), "row")
        for k, rows in enumerate(tables, 1)
    }


def _holds_data(rows: Cells) -> bool:
    """Unlike a table that only lays out a page, it has a row of several cells and numbers."""
    texts = [[str(cell).strip() for cell in row if str(cell).strip()] for row in rows]
    full = [row for row in texts if len(row) > 1]
    return len(full) > 1 and any(letter.isdigit() for row in full for letter in "".join(row))


class _Table:
    def __init__(self) -> None:
        self.rows: Cells = []
        self.in_cell = False
        self._column = 0
        # For each column, the last row that a merged cell covers.
        self._covered: dict[int, int] = {}

    def start_row(self) -> None:
        self.rows.append([])
        self.in_cell = False

    def start_cell(self, down: int, across: int) -> None:
        if not self.rows:
            self.start_row()
        row, number = self.rows[-1], len(self.rows)
        while self._covered.get(len(row), 0) >= number:
            row.append("")
        self._column, self.in_cell = len(row), True
        self._covered |= dict.fromkeys(range(len(row), len(row) + across), number + down - 1)
        row.append("")

    def add(self, text: str) -> None:
        if self.in_cell:
            self.rows[-1][self._column] = f"{self.rows[-1][self._column]}{text}"


class _Tables(HTMLParser):
    def __init__(self) -> None:
        super().__init__()
        self.tables: list[_Table] = []
        self._open: list[_Table] = []
        self._in_code = False

    def handle_starttag(self, tag: str, attrs: list[tuple[str, str | None]]) -> None:
        self._in_code = tag in ("script", "style")
        if tag == "table":
            self._open.append(_Table())
            self.tables.append(self._open[-1])
        elif self._open and tag == "tr":
            self._open[-1].start_row()
        elif self._open and tag in ("td", "th"):
            self._open[-1].start_cell(*(_span(dict(attrs).get(f"{s}span")) for s in ("row", "col")))
        elif tag == "br":
            self.handle_data(" ")

    def handle_endtag(self, tag: str) -> None:
        self._in_code = False
        if self._open and tag == "table":
            self._open.pop()
        elif self._open and tag in ("td", "th"):
            self._open[-1].in_cell = False

    def handle_data(self, data: str) -> None:
        if self._open and not self._in_code:
            self._open[-1].add(data)


def _span(text: str | None) -> int:
    return min(max(int(text[:6]), 1), MAX_COLUMNS) if text and text.isdecimal() else 1


def spreadsheet_parts(name: str, workbook: Element) -> Parts:
    def records(sheet: Element) -> Records:
        return Records(name, batches_of([_row(row) for row in sheet.iter("Row")]), "row")

    sheets = sorted(
        workbook.iter("Worksheet"), key=lambda sheet: "Hidden" in sheet.findtext("*/Visible", "")
    )
    return {sheet.get("Name", ""): partial(records, sheet) for sheet in sheets}


def _row(row: Element) -> list[object]:
    cells: list[object] = []
    for cell in row.iter("Cell"):
        cells += [""] * (_span(cell.get("Index")) - 1 - len(cells))
        cells.append("".join(text for data in cell.findall("Data") for text in data.itertext()))
        if cell.get("MergeAcross", "0") != "0":
            cells += [""] * _span(cell.get("MergeAcross"))
    return cells
