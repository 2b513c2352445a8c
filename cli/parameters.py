"""Declaring a command's options as for typer, but without importing it."""

from typing import Any


class Parameter:
    def __init__(self, *names: str, **settings: Any) -> None:
        self.names, self.settings = names, settings


class Argument(Parameter):
    """Takes what `typer.Argument` takes."""


class Option(Parameter):
    """Takes what `typer.Option` takes."""
