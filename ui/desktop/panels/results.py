"""The answer, down the right of the window."""

from dataclasses import replace

from PySide6.QtCore import QRectF, Qt
from PySide6.QtGui import QColor, QPainter, QPaintEvent, QPen
from PySide6.QtWidgets import QGridLayout, QWidget

from planner.errors import InputError
from planner.model.methods import TITLES
from planner.model.parameters import MAX_TRANSFERS, STRATEGIES
from planner.model.units import percent, percent_down
from planner.studies import descriptions as words
from planner.studies.answers import Answer
from planner.studies.comparison import Comparison
from ui.desktop.state.workbench import Workbench
from ui.desktop.widgets.appearance import current_theme
from ui.desktop.widgets.controls import Field, Text, boxed, button, column, row, tip, without_flags

_METHODS = (*STRATEGIES, "lru")


class Bars(QWidget):
    """A bar for each strategy and for LRU, and a dotted line at the floor."""

    def __init__(self) -> None:
        super().__init__()
        self.texts: dict[str, str] = {}
        self._misses: dict[str, float | None] = {}
        self._floor: float | None = None
        self.setFixedHeight(len(_METHODS) * (self.fontMetrics().height() + 13))
        self.setAccessibleName("Miss by strategy")

    def show_answer(self, answer: Answer) -> None:
        self._misses = {entry.name: entry.miss for entry in answer.entries}
        self._floor = answer.result.floor if answer.result else None
        if answer.result:
            self._misses[answer.result.scenario.strategy] = answer.result.miss
        self.texts = dict.fromkeys(_METHODS, "…")
        self.texts |= {
            name: percent(m) if m is not None else "not possible"
            for name, m in self._misses.items()
        }
        notes = [entry.note for entry in answer.entries if entry.note]
        self.setToolTip(
            tip("\n".join(["Shorter is better. The dotted line is the floor.", *notes]))
        )
        self.setAccessibleDescription("; ".join(f"{TITLES[k]} {v}" for k, v in self.texts.items()))
        self.update()

    def paintEvent(self, _event: QPaintEvent) -> None:
        theme, line, width = current_theme(), self.fontMetrics().height(), self.width()
        with QPainter(self) as painter:
            painter.setOpacity(1 if self.isEnabled() else 0.4)
            for number, name in enumerate(_METHODS):
                top = number * (line + 13)
                painter.setPen(QColor(theme.ink))
                box = QRectF(0, top, width, line)
                painter.drawText(box, TITLES[name] + " (simulated)" * (name == "lru"))
                painter.drawText(box, Qt.AlignmentFlag.AlignRight, self.texts.get(name, ""))
                painter.fillRect(QRectF(0, top + line + 1, width, 7), QColor(theme.grid))
                length = width * (self._misses.get(name) or 0)
                painter.fillRect(
                    QRectF(0, top + line + 1, length, 7), QColor(theme.colour_of(name))
                )
                if self._floor is not None:
                    painter.setPen(QPen(QColor(theme.ink), 1, Qt.PenStyle.DotLine))
                    x = round(width * self._floor)
                    painter.drawLine(x, top + line - 1, x, top + line + 10)


class ResultsPanel(QWidget):
    def __init__(self, bench: Workbench) -> None:
        super().__init__()
        self.bench = bench
        self.miss, self.floor = Text("…", "figure"), Text(look="strong")
        self.floor.setToolTip(
            tip("The floor: a proven bound on every fixed plan with this storage.")
        )
        self.figures, self.verdict, self.bars = Text(look="note"), Text(), Bars()
        self.problem, self.stopped = Text(look="problem"), Text("Stopped.", "problem")
        self._resume = boxed(row(self.stopped, button("Continue", bench.resume)))

        self.against = Text(look="note")
        self.before, self.kept, self.replanned, self.moves = (
            Text("…", "strong", False) for _ in range(4)
        )
        grid = QGridLayout()
        grid.setVerticalSpacing(2)
        titles = ("Miss before", "If the plan is kept", "After re-planning", "Files to move")
        for number, (title, value) in enumerate(
            zip(titles, (self.before, self.kept, self.replanned, self.moves), strict=True)
        ):
            grid.addWidget(Text(title, wrap=False), number, 0)
            grid.addWidget(value, number, 1, Qt.AlignmentFlag.AlignRight)
        self.limit = Field(MAX_TRANSFERS, "no limit")
        self.limit.entered.connect(self._limit_transfers)
        self._limit_row = boxed(row(Text(self.limit.caption, wrap=False), self.limit))
        self.card = boxed(column(self.against, grid, self._limit_row, margin=8), "card")

        self._dimmed = boxed(column(self.miss, self.floor, self.figures))
        self.setLayout(
            column(self.problem, self._resume, self._dimmed, self.card, self.bars, self.verdict)
        )
        bench.answered.connect(self._show)
        bench.changed.connect(self._show)
        bench.runner.progressed.connect(self._show_stop)

    def _show(self) -> None:
        bench, shown = self.bench, self.bench.shown
        result = shown.result
        self.problem.say(without_flags(bench.work.refusal))
        for widget in (self._dimmed, self.bars, self.verdict):
            widget.setEnabled(not bench.stale)
        self.miss.say(f"{percent(result.miss)} miss" if result else "…")
        if result is None or result.floor is None:
            self.floor.say(
                "Best plan so far" if result and not shown.settled else "No plan can beat …"
            )
        else:
            self.floor.say(f"No plan can beat {percent_down(result.floor)}")
        self.figures.say(
            "\n".join(["Evaluated on these sites", *words.other_figures(result)]) if result else ""
        )
        self.bars.show_answer(shown)
        self.verdict.say(words.against_lru(Comparison(result, shown.entries)) if result else "")
        self._show_change()
        self._show_stop()

    def _show_change(self) -> None:
        work = self.bench.work
        answer = self.bench.shown if self.bench.dragging and not work.answer.result else work.answer
        today, kept, result = work.today, answer.kept, answer.result
        self.card.setVisible(
            today is not None and not (result and not kept and answer is work.answer)
        )
        if today is None:
            return
        self.against.say(f"Against {today.name}")
        # On a large network, one site changes the miss only in a later digit.
        sites = len(work.scenario.sites)
        digits = 2 + (sites > 1000) + (sites > 10_000)
        self.before.say(percent(today.result.miss, digits))
        self.kept.say(percent(kept.miss, digits) if kept else "…")
        self.replanned.say(percent(result.miss, digits) if result and kept else "…")
        total = int(result.plan.file_counts.sum()) if result else 0
        self.moves.say("…" if answer.transfers is None else f"{answer.transfers:,} of {total:,}")
        self._limit_row.setVisible(today.held)
        if not self.limit.hasFocus():
            self.limit.show_value(today.max_transfers)

    def _show_stop(self) -> None:
        work, bench = self.bench.work, self.bench
        idle = not (
            work.answer.complete or work.refusal or bench.dragging or bench.runner.is_busy("answer")
        )
        self.stopped.say("Stopped, with the best plan so far." if bench.result else "Stopped.")
        self._resume.setVisible(idle)

    def _limit_transfers(self) -> None:
        try:
            most = self.limit.value()
        except InputError as refusal:
            self.problem.say(without_flags(str(refusal)))
            return
        if today := self.bench.work.today:
            self.bench.set_today(replace(today, max_transfers=most), "limit on transfers")
