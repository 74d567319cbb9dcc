"""What a person would read off the window."""


def rows_of(table):
    cells = table.cells
    return [
        [cells.index(row, place).data() for place in range(cells.columnCount())]
        for row in range(cells.rowCount())
    ]


def labelled(table):
    """The rows by their first cell."""
    return {first: rest for first, *rest in rows_of(table)}


def number(text):
    return float(text.split()[0].replace(",", "").replace("−", "-"))
