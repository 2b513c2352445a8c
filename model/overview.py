"""What a case holds, and what is doubtful about it, found without running it."""

from typing import NamedTuple, Unpack

import numpy as np
from numpy.typing import NDArray

from .case.clock import DAY
from .case.grid import Grid, GridKind
from .declaration.model import Model
from .errors import counted
from .files import PathLike
from .inputs.setup import Setup
from .single_run import RunOptions, SingleRun

_MOST_PLACES = 8  # to list


class CaseCheck(NamedTuple):
    facts: dict[str, str]
    notes: list[str]
    warnings: list[str]
    errors: list[str]
    """Why it cannot be run as it stands. A case that cannot even be read raises `InputError`."""


def check_case(
    case: PathLike, model: str | Model = "cgem", **options: Unpack[RunOptions]
) -> CaseCheck:
    """Make every check that `simulate` makes before its first step, with the same options.

    Returns `facts` (grid, period, Courant number and so on, as text by heading), and lists of
    `notes`, `warnings` and `errors`. Files that cannot be read raise `InputError`.

    >>> found = check_case("my_box", "wqem", step_seconds=300)
    >>> can_run = not found.errors
    """
    run = SingleRun(case, model, strict=False, **options)
    if run.setup.model.origin:
        next(run.batch.run([]))  # which compiles its kernels
    errors = list(run.batch.failures.values())
    warnings = [text for text in run.warnings if not any(text in error for error in errors)]
    facts, notes = overview(run.setup), run.notes
    if built := run.setup.provenance:
        facts |= built.facts()
        notes, warnings = [*built.assumptions, *built.details, *notes], [*built.cautions, *warnings]
    return CaseCheck(facts, notes, warnings, errors)


def overview(setup: Setup) -> dict[str, str]:
    grid, clock, size = setup.grid, setup.clock, setup.grid.dimensions
    depth = setup.forcing.thickness(np.zeros(1, dtype=np.int64))[0].sum(axis=1)
    kind = "basic" if size.kind == GridKind.BASIC else size.kind.name
    days = clock.steps * clock.step_seconds / DAY
    return {
        "Model": setup.heading,
        "Files": ", ".join(path.name for path in setup.model_files.values()),
        "Grid": f"{kind}, {size.im} x {size.jm} x {size.km} (i, j, k)",
        "Water": f"{counted(grid.layers.sum(), 'cell')} in {counted(grid.columns, 'column')}, "
        f"{_span(depth)} m deep, {grid.area.sum() / 1e6:,.6g} km2",
        "Period": f"{clock.start} to {clock.end}, {days:g} day{'s' * (days != 1)}",
        "Steps": f"{clock.steps:,} of {clock.step_seconds} s, "
        f"with {counted(len(clock.record_steps), 'record')}",
        "Rivers": _places(grid, setup.forcing.rivers.columns),
        "Boundary cells": _places(grid, setup.forcing.boundaries.columns),
        **_open_water(setup),
    } | _flows(setup)


def _span(values: NDArray[np.float64]) -> str:
    return " to ".join(dict.fromkeys(f"{x:.3g}" for x in (values.min(), values.max())))


def _open_water(setup: Setup) -> dict[str, str]:
    given, facts = setup.forcing.open_water, {}
    if given.rates.size:
        facts["Sideways exchange"] = f"{_span(given.rates)} a day, of {_listing(given.exchanged)}"
    if given.flows.size:
        flow = given.flows.sum(axis=1)
        volume = setup.forcing.thickness(np.zeros(1, dtype=np.int64)).sum() * setup.grid.area[0]
        renewal = f"{_span(flow)} m3/s, which is {_span(flow * DAY / volume)} of the volume a day"
        facts["River flow"] = renewal if flow.any() else "none, so the loads dilute nothing"
        facts["River loads"] = _listing(given.loaded)
    return facts


def _listing(names: list[str]) -> str:
    return ", ".join(names) or "nothing"


def _flows(setup: Setup) -> dict[str, str]:
    found = setup.forcing.flow_check
    if found is None:
        return {"Horizontal flows": "none"}
    facts = {"Courant number": "0, because nothing flows"}
    if found.courant:
        facts["Courant number"] = f"{found.courant:.3g}, in {found.courant_place}"
        facts["Longest safe step"] = f"{np.floor(found.safe_seconds):.0f} s, before sinking"
    place = f", in {found.unaccounted_place}" * (round(found.unaccounted, 4) > 0)
    return facts | {"Unaccounted volume": f"{found.unaccounted:.2%} of a cell's own{place}"}


def _places(grid: Grid, columns: NDArray[np.int64]) -> str:
    if not len(columns):
        return "none"
    places = [f"({grid.i[n] + 1}, {grid.j[n] + 1})" for n in columns[:_MOST_PLACES]]
    more = ", ..." * (len(columns) > _MOST_PLACES)
    return f"{len(columns):,}, at (i, j) = {', '.join(places)}{more}"
