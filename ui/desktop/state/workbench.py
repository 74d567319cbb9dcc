"""The open project: its inputs, its results, and the selection. Every panel shows this."""

from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
from PySide6.QtCore import QObject, Signal

from planner.arrays import Array, positions_in
from planner.errors import InputError
from planner.model.scenario import Scenario
from planner.placement.evaluation import Result
from planner.project.file import Project
from planner.runtime.memory import forget_all
from planner.studies.answers import Answer, work_out
from planner.studies.references import Pinned, Today
from ui.desktop.state.history import History, Step, Work
from ui.desktop.state.tasks import Task, TaskRunner, Tell

SITE_EDITS = "your edits to sites"


class Workbench(QObject):
    """`shown` is the newest answer with a result; it is `stale` if that is for earlier inputs."""

    opened = Signal()
    changed = Signal()
    answered = Signal()
    selected = Signal()
    studied = Signal(str)
    saved = Signal()

    def __init__(self, runner: TaskRunner, scenario: Scenario) -> None:
        super().__init__(runner)
        self.runner = runner
        self.path: Path | None = None
        self.history = History(Step("", Work(scenario)))
        self.shown, self.selection = Answer(), np.empty(0, np.int64)
        self.dragging = False
        self._saved_step: Step | None = self.history.current

    @property
    def work(self) -> Work:
        return self.history.current.work

    @property
    def scenario(self) -> Scenario:
        return self.work.scenario

    @property
    def result(self) -> Result | None:
        """The result for the current inputs, if there is one yet."""
        return self.work.answer.result

    @property
    def pinned(self) -> tuple[Pinned, ...]:
        return self.history.current.pinned

    @property
    def stale(self) -> bool:
        return self.result is None and not self.dragging

    @property
    def unsaved(self) -> bool:
        return self.history.current is not self._saved_step

    def project(self, view: dict[str, Any]) -> Project:
        return Project(self.scenario, self.result, self.work.today, self.pinned, view)

    def mark_saved(self, step: Step | None, path: Path | None) -> None:
        self._saved_step, self.path = step, path
        self.saved.emit()

    def open(self, project: Project, path: Path | None = None) -> None:
        answer = Answer(project.result, settled=project.result is not None)
        work = Work(project.scenario, project.today, project.view.get("kind", ""), answer)
        self.history = History(Step("", work, project.pinned))
        self.shown, self.selection = answer, np.empty(0, np.int64)
        self.mark_saved(self.history.current, path)
        self.runner.cancel("simulation", "sizing")
        forget_all()
        self.opened.emit()
        self._arrive(work.scenario)

    def change(self, scenario: Scenario, label: str, kind: str | None, amend: bool = False) -> None:
        """`kind` completes "the plan before ..."; None plans afresh. `amend` replaces the last
        step."""
        before = self.work
        today = before.today
        if not (today and today.held):
            if kind is None:
                today = None
            elif self.result and not (amend or (today and kind == before.kind)):
                today = Today(self.result, f"the plan before {kind}")
            elif today and kind != before.kind:
                today = replace(today, name="the last finished plan")
        self._push(label, Work(scenario, today, kind or ""), amend)

    def edit_sites(self, label: str, edit: Callable[[Scenario], Scenario]) -> bool:
        try:
            self.change(edit(self.scenario), label, SITE_EDITS)
        except InputError as refusal:
            self.runner.refused.emit(str(refusal))
            return False
        return True

    def plan_afresh(self) -> None:
        self._push("plan afresh", Work(self.scenario))

    def set_today(self, today: Today | None, label: str, keep_result: bool = False) -> None:
        answer = Answer(self.result, self.result is not None) if keep_result else Answer()
        self._push(label, Work(self.scenario, today, answer=answer))

    def switch_to(self, pinned: Pinned) -> None:
        work = Work(pinned.result.scenario, answer=Answer(pinned.result, settled=True))
        self._push("switch scenario", work)

    def set_pinned(self, pinned: tuple[Pinned, ...], label: str) -> None:
        self.history.push(Step(label, self.work, pinned))
        self.changed.emit()

    def step_back(self, by: int = 1) -> None:
        before = self.scenario
        self.history.move(-by)
        self._arrive(before)

    def select(self, sites: Array) -> None:
        self.selection = np.unique(sites).astype(np.int64)
        self.selected.emit()

    def keep_study(self, work: Work, name: str, value: Any) -> None:
        work.studies[name] = value
        self.studied.emit(name)

    def resume(self) -> None:
        """Work out what is still unknown of the current scenario."""
        work, plan_only = self.work, self.dragging
        if work.answer.complete:
            self.runner.cancel("answer")
            return
        work.refusal = ""

        def run(tell: Tell) -> None:
            work_out(work.scenario, work.today, work.answer, tell, plan_only)

        def refused(message: str) -> None:
            work.refusal = message
            self.answered.emit()

        task = Task("answer", run, lambda answer: self._hear(work, answer), refused)
        self.runner.start(task, patient=self.dragging)

    def _push(self, label: str, work: Work, amend: bool = False) -> None:
        before = self.scenario
        self.history.push(Step(label, work, self.pinned), amend)
        self._arrive(before)

    def _arrive(self, before: Scenario) -> None:
        if before.sites.ids is not self.scenario.sites.ids and len(self.selection):
            found = positions_in(self.scenario.sites.ids, before.sites.ids[self.selection])
            self.selection = found[found >= 0]
        if self.result:
            self.shown = self.work.answer
        if before is not self.scenario:
            self.runner.cancel("simulation", "sizing")
        self.resume()
        self.changed.emit()
        self.answered.emit()

    def _hear(self, work: Work, answer: Answer) -> None:
        work.answer = answer
        if result := answer.result:
            self.shown = answer
            # A scenario pinned early gets its floor when that is ready.
            step = self.history.current
            step.pinned = tuple(
                replace(pin, result=result)
                if pin.result.plan is result.plan and pin.result.scenario is result.scenario
                else pin
                for pin in step.pinned
            )
        self.answered.emit()
