"""What the compiler's complaint about a kernel means to the kernel's author."""

import re
from collections.abc import Callable
from typing import Any, NamedTuple

_HINTS = {
    r"Unknown attribute '(\w+)' of type \w*RecordView\[(?:\S*\.)?(\w+),": r"\2 has no field \1",
    r"Cannot resolve setattr.*?RecordView\[(?:\S*\.)?(\w+),[^]]*\]\)\.(\w+)": (
        r"cannot assign to \1.\2; expected a declared field, and a number"
    ),
    r"name '(\w+)' is not defined": r"\1 is not defined",
    r"Untyped global name '(\w+)'.*?'function'": r"\1 needs @kernel above it",
    r"Untyped global name '(\w+)'": r"\1 is not a number, a tuple, an array or a kernel",
    r"bool\(Mask\)|not_\(Mask\)": (
        "members differ, so `if`, `and`, `or` and `not` cannot test their values; "
        "use where(test, a, b), &, | and ~"
    ),
    r"\bi?pow\(.{0,20}Lanes": "** does not work on members' values; use power(base, exponent)",
    r">>> (\w+)\(([^\n]*Lanes[^\n]*)\)": (
        r"this \1 cannot take (\2); use the functions of cgem_uq.model.api"
    ),
    r"NRT required": "a kernel cannot make lists or arrays; use tuples",
}


class Failure(NamedTuple):
    """A kernel that could not be compiled."""

    function: Callable[..., Any]
    error: Exception

    @property
    def place(self) -> tuple[str, int]:
        code, at = self.function.__code__, getattr(self.error, "loc", None)
        within = getattr(at, "filename", None) == code.co_filename
        return code.co_filename, getattr(at, "line", 0) if within else code.co_firstlineno

    @property
    def reason(self) -> str:
        text = re.sub(r"\x1b\[[\d;]*m", "", str(self.error))
        for pattern, hint in _HINTS.items():
            if found := re.search(pattern, text, re.DOTALL):
                return found.expand(hint)
        lines = (line.strip() for line in text.splitlines() if not line.startswith("Failed in"))
        return next(filter(None, lines), type(self.error).__name__)[:200]


class CompileError(Exception):
    def __init__(self, failures: list[Failure]) -> None:
        """`failures` are the innermost first."""
        super().__init__(failures[0].reason)
        self.failures = failures
