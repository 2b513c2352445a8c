"""How problems with a user's input are reported."""

import difflib
import sys
import warnings
from collections.abc import Iterable, Iterator
from typing import TypeVar

MOST_PROBLEMS = 30  # in one message
_MORE = "and more"
_T = TypeVar("_T")


class InputError(ValueError):
    """Input that cannot be used. The message says where, and what was expected.

    One error may list several problems, one to a line. The command exits with status 2.
    """


class RunFailure(RuntimeError):
    """A run that could not be completed, although its input looked right.

    For example, a variable stopped being finite. In an ensemble that fails only the one member.
    """


class InputWarning(UserWarning):
    """Input that can be used but probably does not do what its author meant.

    `warnings.simplefilter("error", InputWarning)` makes each one stop the program.
    """


def error_listing(problems: Iterable[str]) -> InputError:
    found = list(dict.fromkeys(problems))
    if len(found) > MOST_PROBLEMS or _MORE in found:
        found = [*[problem for problem in found if problem != _MORE][:MOST_PROBLEMS], _MORE]
    return InputError("\n  ".join([_heading(found), *found]) if len(found) > 1 else found[0])


def _heading(listed: list[str]) -> str:
    return (
        f"the first {len(listed) - 1} problems:" if _MORE in listed else f"{len(listed)} problems:"
    )


def refuse_if_any(problems: Iterable[str]) -> None:
    """Raise one error that lists all the problems, if there are any."""
    if found := list(problems):
        raise error_listing(found)


class Problems:
    """Each `with problems:` block may fail; `refuse` then reports all the failures together."""

    def __init__(self) -> None:
        self.found: list[str] = []

    def __enter__(self) -> None:
        pass

    def __exit__(self, kind: object, error: BaseException | None, trace: object) -> bool:
        if isinstance(error, InputError):
            heading, *listed = str(error).split("\n  ")
            self.found += listed if heading == _heading(listed) else [str(error)]
        return isinstance(error, InputError)

    def among(self, items: Iterable[_T]) -> Iterator[_T]:
        """The items to check, until there are more problems than a message lists."""
        for item in items:
            if len(self.found) > MOST_PROBLEMS:
                return
            yield item

    def refuse(self) -> None:
        refuse_if_any(self.found)


def suggestion(name: str, known: Iterable[str], likeness: float = 0.6) -> str:
    """'; did you mean ...?' for a misspelt name, or nothing if no known name is close."""
    by_lower_case = {candidate.lower(): candidate for candidate in known}
    close = difflib.get_close_matches(name.lower(), by_lower_case, n=1, cutoff=likeness)
    return f"; did you mean {by_lower_case[close[0]]}?" if close else ""


def counted(count: int, noun: str) -> str:
    """Such as '1 member' or '1,200 batches'."""
    plural = noun + ("es" if noun.endswith(("ch", "s")) else "s")
    return f"{count:,} {noun if count == 1 else plural}"


def announce(notes: Iterable[str] = (), cautions: Iterable[str] = ()) -> None:
    """Print notes on standard error, and issue cautions as `InputWarning`."""
    for note in notes:
        print(f"note: {note}", file=sys.stderr, flush=True)
    for caution in cautions:
        warnings.warn(caution, InputWarning, stacklevel=_callers_level())


def _callers_level() -> int:
    """The `stacklevel`, for the function that asks, of the nearest code that is not ours."""
    level, frame = 1, sys._getframe(1)
    while frame.f_back and frame.f_globals.get("__name__", "").startswith("cgem_uq."):
        level, frame = level + 1, frame.f_back
    return level
