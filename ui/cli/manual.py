"""Rewrites the manual's table of numbers from their declarations: python -m ui.cli.manual"""

import re
from pathlib import Path

from planner.model import parameters

_HEAD = "| flag | default | limits | meaning |\n| --- | --- | --- | --- |\n"


def with_table(page: str) -> str:
    declared = [*parameters.SETTINGS.values(), *vars(parameters).values()]
    rows = dict.fromkeys(x.manual_row for x in declared if isinstance(x, parameters.Parameter))
    return re.sub(re.escape(_HEAD) + r"(\|.*\n)*", lambda _: _HEAD + "\n".join(rows) + "\n", page)


if __name__ == "__main__":
    path = Path("docs/commands.md")
    path.write_text(with_table(path.read_text("utf-8")), "utf-8")
