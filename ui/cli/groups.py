"""Sharing flags between commands: a dataclass parameter stands for one flag per field."""

import inspect
from collections.abc import Callable
from functools import wraps
from typing import Any

import typer

from planner.model.parameters import Parameter
from ui.cli.terminal import showing_progress, warn


def flag(parameter: Parameter, panel: str | None = None, has_default: bool = True) -> Any:
    """The flag is None unless given, so that a project file's own value can stand."""
    default = f"{parameter.default:g}" if has_default else False
    return typer.Option(
        parameter.flag, help=parameter.help, show_default=default, rich_help_panel=panel
    )


def with_groups(command: Callable[..., None]) -> Callable[..., None]:
    """The command with its groups flattened for Typer, and with progress bars while it runs."""
    own = inspect.signature(command).parameters
    groups = {
        name: inspect.signature(parameter.annotation).parameters
        for name, parameter in own.items()
        if hasattr(parameter.annotation, "__dataclass_fields__")
    }
    flat = [
        parameter.replace(kind=inspect.Parameter.KEYWORD_ONLY)
        for name in own
        for parameter in (groups[name].values() if name in groups else [own[name]])
    ]

    @wraps(command)
    def run(**values: Any) -> None:
        for name, members in groups.items():
            values[name] = own[name].annotation(
                **{member: values.pop(member) for member in members}
            )
        try:
            with showing_progress():
                command(**values)
        except KeyboardInterrupt:
            warn("no file was left half-written.", "Stopped")
            raise typer.Exit(130) from None

    run.__signature__ = inspect.Signature(flat)  # type: ignore[attr-defined]
    run.__annotations__ = {parameter.name: parameter.annotation for parameter in flat}
    return run
