"""Once an experiment is known to be wrong, finding what else is, so that one message lists all."""

import re
from contextlib import suppress
from typing import Any

from ...model import Setup
from ...model.errors import InputError, Problems, error_listing
from ...model.files import PathLike
from ...model.interface import Source
from ..design.dependents import add_dependents
from ..design.factors import entered_factors
from ..design.several_models import Router, split
from ..evaluation.from_experiment import make_evaluator
from ..experiment.cases import load_cases
from ..experiment.experiment import Experiment, read_sections

_BY_ENTRY = ("switches", "parameters", "metrics", "scenarios")
_MOST_ENTRIES = 2000  # each is tried alone


def combined_error(problems: Problems) -> InputError:
    """One error for them all, in the order of their lines."""

    def place(problem: str) -> tuple[str, int]:
        found = re.match(r"(.*?), line (\d+):", problem)
        return (found[1], int(found[2])) if found else ("", 0)

    return error_listing(sorted(problems.found, key=place))


def load_experiment(path: PathLike) -> Experiment:
    """As `Experiment.load`, but a refusal also covers the names and ranges of the valid entries."""
    source, sections = read_sections(path)
    problems = Problems()
    with problems:
        return Experiment(source, **sections)
    with suppress(InputError):  # without its model and case, nothing more can be said
        rest = _valid_part(source, sections)
        find_more(problems, rest, load_cases(rest))
    raise combined_error(problems)


def find_more(problems: Problems, experiment: Experiment, setups: dict[str, Setup]) -> None:
    """By the checks that do not depend on each other."""
    router, parts = Router(setups), dict[str, Experiment]()
    with problems:
        parts, _ = split(experiment, router)
    for name, part in parts.items():
        factors = entered_factors(part, setups[name], problems)
        with problems:
            make_evaluator(part, setups[name], factors)
        with problems:
            factors.choices = [choice for choice in factors.choices if len(choice.options) > 1]
            add_dependents(factors, part, setups[name])
    if len(setups) == 1:
        with problems:
            router.tables(experiment)


def _valid_part(source: Source, sections: dict[str, Any]) -> Experiment:
    """The experiment without the entries and sections that are malformed."""
    tables = {key: value for key, value in sections.items() if isinstance(value, dict)}
    # A loose key that is unknown may be a misspelt `model`, so it is kept, and ends the search.
    needed = ("case", "stations", "regions")
    base = {key: value for key, value in sections.items() if key not in tables or key in needed}
    rest = dict(base)
    Experiment(**base)

    def valid(key: str, value: Any) -> bool:
        try:
            Experiment(**base | {key: value})
        except InputError:
            return False
        return True

    for key, entries in tables.items():
        if key not in Experiment.model_fields:
            continue
        if key in _BY_ENTRY and len(entries) <= _MOST_ENTRIES:
            if kept := {name: v for name, v in entries.items() if valid(key, {name: v})}:
                rest[key] = kept
        elif valid(key, entries):
            rest[key] = entries
    if "output" in tables:
        rest.setdefault("output", {"variables": []})
    return Experiment(source, **rest)
