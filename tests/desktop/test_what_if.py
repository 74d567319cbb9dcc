"""Editing on the map, comparing, saving."""

import numpy as np
import pandas as pd
import pytest
from PySide6.QtCore import QPoint, Qt
from PySide6.QtWidgets import QLineEdit, QPushButton

from ui.desktop.tabs.site_model import FAILURE, ON, RANGE
from ui.desktop.widgets.dialogs import Button


def card(user):
    results = user.window.results
    assert results.card.isVisible()
    return [
        label.text() for label in (results.before, results.kept, results.replanned, results.moves)
    ]


def test_drag_undo_switch_off_pin_compare_save_and_reopen(user):
    window, first = user.start().window, user.wait()
    user.keys("M")
    start = user.site(3)
    user.drag(start, start + QPoint(20, 5), start + QPoint(70, 30))
    moved = user.wait()
    assert (user.site(3) - start - QPoint(70, 30)).manhattanLength() <= 2
    before, kept, replanned, _ = card(user)
    assert (before, replanned) == (f"{100 * first.miss:.2f} %", f"{100 * moved.miss:.2f} %")
    assert replanned <= kept != before
    user.keys("Ctrl+Z")
    assert user.bench.result is first
    assert not window.menus.actions["Undo"].isEnabled()
    user.keys("Ctrl+Y")
    assert user.bench.result is moved

    user.keys("Ctrl+K")
    user.keys("S")
    user.click(user.site(7))
    user.click(user.site(8), Qt.KeyboardModifier.ShiftModifier)
    user.keys("O")
    outage = user.wait()
    assert np.flatnonzero(outage.scenario.sites.off).tolist() == [7, 8]
    assert outage.miss > moved.miss
    cells = window.scenarios.table.cells
    assert [cells.index(1, k).data() for k in (0, 1, 6)] == [
        "Scenario 1",
        "30",
        f"{100 * (moved.miss - outage.miss):+.2f}",
    ]
    user.press(window.scenarios.difference)
    user.wait()
    assert user.map.scene.layer.at_sites[[7, 8]].min() > 0

    user.file, figures = user.folder / "work", card(user)
    user.keys("Ctrl+S")
    user.wait()
    assert not window.isWindowModified()
    again = user.start().window
    user.command("Open", "work.cellcache")
    user.until(lambda: "work.cellcache" in again.windowTitle())
    reopened = user.wait()
    assert (reopened.miss, reopened.floor, card(user)) == (outage.miss, outage.floor, figures)
    assert again.results.bars.texts == window.results.bars.texts
    user.press(again.scenarios.switch)
    assert user.wait().miss == moved.miss


def test_both_answers_come_before_the_mouse_is_let_go(user):
    user.start().wait()
    user.keys("M")
    start = user.site(3)
    user.qtbot.mousePress(user.map, Qt.MouseButton.LeftButton, pos=start)
    user.qtbot.mouseMove(user.map, start + QPoint(60, 0))
    user.planned()
    assert "…" not in card(user)
    user.keys("Esc")
    assert user.site(3) == start


def test_a_changed_range_also_gets_two_answers(user):
    window = user.start().window
    user.wait()
    user.type(window.inputs.fields["radius_m"], "90")
    user.wait()
    _, kept, replanned, moves = card(user)
    assert float(replanned[:-2]) < float(kept[:-2]) - 1
    assert int(moves.split()[0]) > 10
    user.keys("Ctrl+Z")
    assert window.inputs.fields["radius_m"].text() == "200"


def test_box_lasso_set_add_and_delete(user):
    window = user.start().window
    user.wait()
    (x, y), width, height = user.map.pixels().T, user.map.width(), user.map.height()
    user.keys("B")
    user.drag(QPoint(1, 1), QPoint(width // 2, height - 1))
    assert user.bench.selection.tolist() == np.flatnonzero(x < width // 2).tolist()
    user.keys("L")
    user.drag(QPoint(1, 1), QPoint(width, 1), QPoint(1, height))
    chosen = np.flatnonzero((x - 1) / (width - 1) + (y - 1) / (height - 1) < 1)
    assert user.bench.selection.tolist() == chosen.tolist()

    user.type(window.details.storage, "2")
    user.type(window.details.radius, "120")
    assert user.planned().plan.file_counts[chosen].tolist() == [2] * len(chosen)
    assert set(user.bench.scenario.radii_m[chosen]) == {120}
    user.map.setFocus()
    user.keys("Del")
    user.keys("A")
    user.click(QPoint(width // 2, height // 2))
    assert user.planned().plan.file_counts.tolist() == [5] * (31 - len(chosen))
    assert window.details.title.text() == "Site new-1"
    for _ in range(4):
        user.keys("Ctrl+Z")
    assert user.bench.scenario.sites.radius_m is None


def test_probe_and_file_layer(user):
    window, result = user.start().window, user.wait()
    user.click(user.site(2))
    table = window.details.table
    assert table.cells.rowCount() == 5
    rank = int(table.cells.index(4, 1).data())
    user.qtbot.mouseClick(
        table.viewport(),
        Qt.MouseButton.LeftButton,
        pos=table.visualRect(table.cells.index(4, 0)).center(),
    )
    user.wait()
    assert (
        np.isfinite(user.map.scene.layer.at_sites) == (result.plan.chunks_of(rank - 1) > 0)
    ).all()
    user.map.setFocus()
    user.keys("P")
    user.click(user.site(2))
    user.wait()
    assert "in reach: s2 (" in window.details.text.text()
    assert "miss at this place" in window.details.title.text()


def test_drawing_a_region_and_a_study_area(user):
    window = user.start().window
    user.wait()
    width, height = user.map.width(), user.map.height()
    west = int((user.map.pixels()[:, 0] < width // 2).sum())
    for tool in ("Draw region", "Draw study area"):
        user.command(tool)
        for corner in ((2, 2), (width // 2, 2), (width // 2, height - 2), (2, height - 2)):
            user.click(QPoint(*corner))
        user.keys("Return")
    window.tabs.setCurrentWidget(window.regions)
    region = user.wait().regions[0]
    assert (region.name, region.sites, region.demand_share) == (
        "Region 1",
        west,
        pytest.approx(1, abs=0.001),
    )
    assert window.regions.table.cells.index(0, 1).data() == str(west)


def test_the_site_table_sorts_filters_edits_and_shares_the_selection(user):
    window = user.start().window
    tab, left = window.sites, Qt.MouseButton.LeftButton
    window.tabs.setCurrentWidget(tab)
    user.wait()

    def column(place):
        return [tab.model.index(row, place).data() for row in range(tab.model.rowCount())]

    tab.table.sortByColumn(FAILURE, Qt.SortOrder.DescendingOrder)
    user.type(tab.filter, "S1")
    user.until(lambda: tab.model.rowCount() == 11 and "…" not in column(FAILURE))
    assert column(FAILURE) == sorted(column(FAILURE), key=float, reverse=True)
    site = int(column(0)[2][1:])
    user.qtbot.mouseClick(
        tab.table.viewport(), left, pos=tab.table.visualRect(tab.model.index(2, RANGE)).center()
    )
    assert user.map.selection.tolist() == [site]
    user.qtbot.keyClick(tab.table, Qt.Key.Key_F2)
    user.type(tab.table.findChild(QLineEdit), "75")
    user.until(lambda: user.bench.scenario.radii_m[site] == 75)
    tab.table.setCurrentIndex(tab.model.index(column(0).index(f"s{site}"), ON))
    user.qtbot.keyClick(tab.table, Qt.Key.Key_Space)
    assert user.bench.scenario.sites.off[site]
    user.click(user.site(12))
    assert [index.data() for index in tab.table.selectionModel().selectedRows()] == ["s12"]


def test_scenarios_are_named_and_overlaid(user):
    window = user.start().window
    user.wait()
    user.keys("Ctrl+K")
    user.press(window.scenarios.rename)
    user.type(window.scenarios.table.findChild(QLineEdit), "_$as is")
    user.until(lambda: user.bench.pinned[0].name == "_$as is")
    user.type(window.inputs.fields["capacity"], "10")
    user.press(window.scenarios.charts)
    user.until(lambda: window.charts.view.image is not None)
    current, pinned = window.charts.view.chart.series
    assert pinned.label == "_$as is"
    assert (np.array(current.y) < pinned.y).all()


def test_transfers_from_a_deployed_plan_within_a_limit(user):
    window = user.start().window
    user.wait()
    user.command("Plan", "old.csv")
    user.wait()
    user.command("Load a deployed plan", "old.csv")
    user.wait()
    assert card(user)[3] == "0 of 150"
    user.click(user.site(5))
    user.keys("Del")
    user.type(window.inputs.fields["radius_m"], "100")
    user.type(window.results.limit, "4")
    user.wait()
    moves = user.command("Transfers", "moves.csv")
    user.wait()
    assert pd.read_csv(moves).action.value_counts().to_dict() == {"drop": 9, "fetch": 4}


def test_closing_asks_about_unsaved_work(user):
    window = user.start().window
    user.type(window.inputs.fields["capacity"], "7")
    user.answer = Button.Cancel
    assert not window.close()
    user.answer, user.file = Button.Save, user.folder / "none" / "work.cellcache"
    assert not window.close()
    user.file = user.folder / "work.cellcache"
    assert window.close()
    assert user.file.exists()
    assert len(user.questions) == 3


def test_autosave_recovers_after_a_crash(user):
    crashed = user.start().window
    user.type(crashed.inputs.fields["capacity"], "7")
    user.until(crashed.opening.autosave.path.exists)
    window = user.start().window
    assert window.opening.autosave.orphan() is None
    crashed.opening.autosave._lock.unlock()
    window.opening.offer_recovery()
    user.press(next(b for b in window.recovery.findChildren(QPushButton) if b.text() == "Recover"))
    user.until(lambda: window.inputs.fields["capacity"].text() == "7")
    assert window.isWindowModified()
    user.until(
        lambda: window.opening.autosave.path.exists() and not crashed.opening.autosave.path.exists()
    )
