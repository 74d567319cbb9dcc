"""Starting and stopping a study from its own tab."""

from collections.abc import Callable

from PySide6.QtWidgets import QProgressBar, QWidget

from ui.desktop.state.tasks import TaskRunner
from ui.desktop.widgets.controls import Text, button, row, without_flags


class Running(QWidget):
    """The progress of a lane. Its `button`, placed apart, starts the work and then cancels it."""

    def __init__(
        self, runner: TaskRunner, lane: str, title: str, start: Callable[[], object]
    ) -> None:
        super().__init__()
        self._runner, self._lane, self._title, self._start = runner, lane, title, start
        self.button = button(title, self._pressed, look="primary")
        self.stage, self._bar = Text(look="note"), QProgressBar(textVisible=False)
        self._bar.setFixedSize(90, 6)
        self.setLayout(line := row(self._bar, self.stage))
        line.setStretchFactor(self.stage, 1)
        runner.progressed.connect(self._show)
        self.hide()

    def _pressed(self) -> None:
        if self._runner.is_busy(self._lane):
            self._runner.cancel(self._lane)
        else:
            self._start()

    def _show(self) -> None:
        task = next((task for task in self._runner.visible() if task.lane == self._lane), None)
        self.button.setText("Cancel" if task else self._title)
        self.setVisible(task is not None)
        if task:
            self.stage.say(f"{without_flags(task.stage) or 'Working'}…")
            self._bar.setRange(0, 0 if task.fraction is None else 100)
            self._bar.setValue(int(100 * (task.fraction or 0)))
