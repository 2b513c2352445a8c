"""Commands that take results out of a store, or examine a case directly."""

from collections.abc import Callable

COMMANDS: list[Callable[..., None]] = []
