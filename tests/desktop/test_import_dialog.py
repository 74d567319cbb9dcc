"""The import dialog's filter, and the columns that it offers."""

from planner.model.site_columns import SITE_COLUMNS

MASTS = """id;lon;lat;operators;state
a;13.32;52.51;Alpha;on
b;13.33;52.51;Beta,Alpha;off
c;13.34;52.51;Beta;on
"""


def test_the_first_rows_follow_a_filter_for_cells_that_contain_a_text(user):
    window = user.start().window
    (user.folder / "masts.csv").write_text(MASTS)
    user.drop(user.folder / "masts.csv")
    user.until(lambda: window.opening.dialog)
    dialog = window.opening.dialog
    assert "several operators" in dialog.notes.toPlainText()
    assert all(column.label in user.reads(dialog) for column in SITE_COLUMNS)

    def shown():
        user.until(dialog.load.isEnabled)
        return [dialog.table.cells.index(k, 0).data() for k in range(dialog.table.cells.rowCount())]

    user.choose(dialog.filters[0][0], "operators")
    assert (dialog.filters[0][1].currentText(), shown()) == ("Alpha", ["a"])
    assert "left out 1 row" in dialog.notes.toPlainText()
    user.choose(dialog.tests[0], "~")
    user.choose(dialog.columns["off"], "state")
    assert shown() == ["a", "b"]
    user.press(dialog.load)
    assert user.bench.scenario.sites.off.tolist() == [False, True]
