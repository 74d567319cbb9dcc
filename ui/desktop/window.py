"""The main window: the workspace, with its menus and toolbar."""

from planner.model.scenario import Scenario
from ui.desktop.menus import Menus
from ui.desktop.workspace import Workspace


class Window(Workspace):
    def __init__(self, scenario: Scenario) -> None:
        super().__init__(scenario)
        self.menus = Menus(self)
        self.menus.refresh()
