"""Commands about stored fields through time and depth."""

from collections.abc import Callable

COMMANDS: list[Callable[..., None]] = []
