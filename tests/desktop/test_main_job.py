"""Open, set, read the answer, export."""

import threading
from dataclasses import replace

import pandas as pd
import pytest
from pypdf import PdfReader
from PySide6.QtCore import QMimeData, QPointF, Qt, QUrl
from PySide6.QtGui import QDropEvent
from PySide6.QtWidgets import QLabel, QMessageBox

from planner import evaluate, plan, read_plan
from planner.io.writers.site_export import write_sites
from tests.networks import town
from ui.desktop.state.tasks import Task
from ui.desktop.widgets.appearance import current_theme


def test_open_a_file_change_the_range_and_export(user):
    window = user.start().window
    write_sites(town(20, seed=5).sites, user.folder / "mine.csv")
    user.file = user.folder / "mine.csv"
    user.keys("Ctrl+O")
    user.until(lambda: "mine.csv" in window.windowTitle())
    user.type(window.inputs.fields["radius_m"], "260")
    result = user.wait()
    assert result.miss == pytest.approx(plan(town(20, seed=5, radius_m=260)).miss, abs=0.003)
    assert window.results.miss.text() == f"{100 * result.miss:.1f} % miss"
    assert window.results.floor.text().startswith(f"No plan can beat {int(100 * result.floor)}.")
    assert all(text.endswith("%") for text in window.results.bars.texts.values())

    user.file = user.folder / "plan"
    user.keys("Ctrl+E")
    user.wait()
    table = pd.read_csv(user.folder / "plan.csv")
    assert table.columns.tolist() == [
        "site_id",
        "lon",
        "lat",
        "region",
        "file_id",
        "rank",
        "chunks",
    ]
    assert table.site_id.value_counts().tolist() == [5] * 20
    assert (
        evaluate(result.scenario, read_plan(user.folder / "plan.csv", result.scenario)).miss
        == result.miss
    )


def test_a_burst_of_changes_ends_on_the_last(user):
    window = user.start().window
    for radius in (120, 400, 90, 310, 170):
        user.type(window.inputs.fields["radius_m"], str(radius))
    assert not window.results.miss.isEnabled()
    result = user.wait()
    assert result.scenario.radius_m == user.map.scene.scenario.radius_m == 170
    assert result.miss == pytest.approx(plan(town(radius_m=170)).miss, abs=0.003)
    assert window.results.miss.isEnabled()


@pytest.mark.parametrize(
    ("field", "text", "words"),
    [
        ("radius_m", "1e9", "100,000 m"),
        ("files", "1000000000000", "10,000,000"),
        ("exponent", "steep", "not a number"),
        ("capacity", "2TB", "size of the files"),
    ],
)
def test_a_refused_value_is_explained_under_its_field(user, field, text, words):
    inputs, before = user.start().window.inputs, user.bench.scenario
    user.type(inputs.fields[field], text)
    user.until(lambda: 0 < inputs.problem.y() - inputs.fields[field].y() < 50)
    assert words in inputs.problem.text()
    assert "--" not in inputs.problem.text()
    assert user.bench.scenario is before


def test_cancel_keeps_the_best_plan_and_closing_leaves_no_thread(user):
    window = user.start(town(effort=500)).window
    user.until(lambda: user.bench.result)
    user.press(window.status.cancel)
    user.wait()
    assert "best plan so far" in window.results.stopped.text()
    assert window.results.stopped.isVisible()
    assert user.bench.result.miss < 0.6
    user.keys("F5")
    assert not window.runner.idle
    assert window.close()
    assert not [thread for thread in threading.enumerate() if thread.name.startswith("cellcache")]


def test_every_layer_draws_in_both_themes(user):
    window = user.start(town(demand="area")).window
    user.wait()
    pictures = set()
    for theme in ("Dark", "Light"):
        user.command(theme)
        assert current_theme().dark == (theme == "Dark")
        for number in range(1, 8):
            user.keys(f"Alt+{number}")
            user.wait()
            pictures.add(user.map.grab().toImage().constBits().tobytes())
    assert len(pictures) == 14
    assert window.minimumSizeHint().width() <= 1366
    assert window.minimumSizeHint().height() <= 700


def test_the_tabs_answer_their_questions(user):
    window = user.start().window
    result = user.wait()
    window.tabs.setCurrentWidget(window.policies)
    user.choose(window.policies.policy, "static")
    user.press(window.policies.run)
    user.wait()
    shown = window.policies.table.cells.index(0, 1).data()
    assert float(shown.split()[0]) == pytest.approx(100 * result.miss, abs=0.2)
    assert window.map_panel.layer_actions["Backhaul"].isVisible()

    window.tabs.setCurrentWidget(window.sizing)
    user.type(window.sizing.target, "50")
    user.wait()
    assert "times the storage of this plan" in window.sizing.sentence.text()
    user.press(window.sizing.use)
    assert user.wait().miss <= 0.5

    window.tabs.setCurrentWidget(window.charts)
    user.until(lambda: window.charts.view.image is not None)
    user.wait()
    user.file = user.folder / "chart.csv"
    window.charts.view.save()
    user.wait()
    lines = pd.read_csv(user.file).groupby("series").size()
    assert (len(lines), set(lines)) == (8, {7})


def test_other_inputs_and_every_export(user):
    window = user.start().window
    (user.folder / "views.csv").write_text(
        "title,views\n" + "".join(f"<i>t{k},{900 // k}\n" for k in range(1, 60))
    )
    user.choose(window.inputs.choices["catalogue"], "file", user.folder / "views.csv")
    user.until(lambda: "fitted Zipf exponent 1.0" in window.inputs.fit.text())
    user.choose(window.inputs.choices["spread"], "budget")
    assert user.wait().plan.loads().sum() == 150
    exports = {
        "Site summary": "s.xlsx",
        "Regions": "r.csv",
        "All map layers": "l.gpkg",
        "Miss surface": "m.geojson",
        "Map image": "m.svg",
        "Plan by rank ranges": "p.csv",
    }
    for name, file in exports.items():
        user.command(name, file)
    user.wait()
    assert not window.banner.isVisible()
    assert all((user.folder / file).stat().st_size > 100 for file in exports.values())
    assert pd.read_csv(user.folder / "r.csv").sites.sum() == 30


def test_the_report_lists_the_pinned_scenarios(user, monkeypatch):
    monkeypatch.setattr("planner.charts.report.CURVES_UP_TO_SITES", 0)
    user.start().wait()
    user.keys("Ctrl+K")
    path = user.command("Export report", "report.pdf")
    user.wait()
    assert "Scenario 1" in PdfReader(path).pages[-1].extract_text()


def test_a_dropped_file_in_metres_asks_for_its_crs(user):
    window = user.start().window
    (user.folder / "m.csv").write_text(
        "op;X;Y\nA;652000;6862000\nA;652300;6862100\nB;652100;6862500\nA;?;?\n"
    )
    dropped = QMimeData()
    dropped.setUrls([QUrl.fromLocalFile(user.folder / "m.csv")])
    window.dropEvent(
        QDropEvent(
            QPointF(),
            Qt.DropAction.CopyAction,
            dropped,
            Qt.MouseButton.LeftButton,
            Qt.KeyboardModifier.NoModifier,
        )
    )
    user.until(lambda: window.opening.dialog)
    dialog = window.opening.dialog
    assert "coordinate system" in dialog.problem.text()
    assert not dialog.load.isEnabled()
    assert dialog.table.cells.index(0, 1).data() == "652000"

    user.qtbot.keyClicks(dialog.crs, "lambert 93 v1")
    user.until(lambda: dialog.systems.stringList()[:1] == ["EPSG:2154 RGF93 v1 / Lambert-93"])
    dialog.crs.setText(dialog.systems.stringList()[0])
    dialog.crs.completer().popup().hide()
    user.choose(dialog.filters[0][0], "op")
    user.until(dialog.load.isEnabled)
    assert dialog.summary.text() == "2 sites from 4 rows in EPSG:2154; 1 skipped"
    assert "line 5" in dialog.notes.toPlainText()
    user.press(dialog.load)
    assert user.bench.scenario.sites.lon == pytest.approx([2.35, 2.35], abs=0.01)


def test_a_file_that_cannot_be_read_leaves_the_work_alone(user):
    window, before = user.start().window, user.bench.scenario
    (user.folder / "bad.cellcache").write_text("not a project")
    user.command("Open", "bad.cellcache")
    user.until(window.banner.isVisible)
    assert "damaged" in window.banner.text.text()
    assert user.bench.scenario is before


def test_generating_refuses_the_absurd_and_then_works(user):
    window = user.start().window
    user.command("Generate")
    dialog = window.opening.dialog
    user.type(dialog.fields[0], "1000000")
    user.until(lambda: "9,000,000 sites" in dialog.problem.text())
    user.type(dialog.fields[0], "5")
    user.until(lambda: user.bench.scenario.sites.window)
    assert "Synthetic" in window.windowTitle()


def test_names_that_look_like_markup_stay_text(user):
    scenario = town()
    window = user.start(
        replace(scenario, sites=replace(scenario.sites.edited([0], ids="<b>x</b>"), name="<h1>n"))
    ).window
    user.wait()
    user.click(user.site(0))
    labels = [label for label in window.findChildren(QLabel) if "<" in label.text()]
    assert len(labels) == 2
    assert {label.textFormat() for label in labels} == {Qt.TextFormat.PlainText}


def test_an_unexpected_error_shows_a_dialog_and_keeps_the_work(user):
    window = user.start().window
    result = user.wait()
    window.runner.crashed.disconnect()
    window.runner.crashed.connect(window.crashed)
    window.runner.start(Task("faulty", lambda _: 1 / 0, print))
    user.until(lambda: window.findChild(QMessageBox))
    assert "ZeroDivisionError" in window.findChild(QMessageBox).text()
    assert user.bench.result is result


def test_a_doubtful_column_is_asked_for(user, monkeypatch):
    inputs = user.start().window.inputs
    monkeypatch.setattr(
        "ui.desktop.widgets.dialogs.pick", lambda _parent, _question, choices: choices[-1]
    )
    (user.folder / "films.csv").write_text("film,jan,feb\na,9,1\nb,2,7\nc,3,5\n")
    (user.folder / "homes.csv").write_text("lon,lat,flats\n13.3,52.5,8\n13.301,52.5,2\n")
    user.choose(inputs.choices["catalogue"], "file", user.folder / "films.csv")
    user.until(lambda: user.bench.scenario.catalogue.files == 3)
    user.choose(inputs.choices["demand"], "file", user.folder / "homes.csv")
    scenario = user.wait().scenario
    assert (scenario.catalogue.ids[0], scenario.demand.weights.tolist()) == ("b", [8, 2])
