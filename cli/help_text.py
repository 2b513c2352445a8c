"""Help without Python's types, which recent versions of typer print beside each argument."""

from typing import Any

from typer.core import TyperArgument

from .plain_values import QuickCommand


class PlainHelp(QuickCommand):
    def format_help(self, ctx: Any, formatter: Any) -> None:
        for parameter in self.params:
            if isinstance(parameter, TyperArgument):
                vars(parameter)["display_type_rich"] = lambda ctx: None
        super().format_help(ctx, formatter)
