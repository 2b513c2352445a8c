"""A member's parameters and initial state, as the text of its model's input files."""

import contextlib
import datetime as dt
import tempfile
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..case.netcdf import is_netcdf
from ..declaration.catalogue import Catalogue
from ..declaration.conditions import Situation
from ..declaration.host import Advection
from ..declaration.model import Model
from ..defects import Kept
from ..errors import InputError
from ..inputs.input_file import (
    InputFile,
    format_initial_file,
    format_input_file,
    read_initial_file,
    read_input_file,
)
from ..inputs.setup import Setup
from ..lanes import WIDTH, allocate
from ..members.settings import Members, apply_settings


def stored_case(setup: Setup, matched: bool) -> dict[str, Any]:
    """What a store keeps of a case's input. `matched` means that `match_initial` took effect."""
    case: dict[str, Any] = {
        "counts": setup.catalogue.counts,
        "input_file": format_input_file(setup.input, setup.catalogue),
        "initial_file": None
        if setup.initial is None
        else format_initial_file(setup.initial, setup.catalogue),
    }
    if setup.forcing.season_start not in (None, setup.clock.start):
        case["starts_within_season"] = True  # which counts from the start in "input_file"
    if files := setup.forcing.open_water.own_files:
        case["open_water"] = files
    if setup.bed.files:  # "input_file" has no place for these
        case["bed"] = {"files": list(setup.bed.files), "values": dict(setup.bed.values)}
    if setup.initial_water:  # which the case gives again, to a run that names no initial file
        case["initial_water"] = True
    if setup.initial_profiles:  # "initial_file" then has only their means
        case["initial_by_cell"] = True
        if is_netcdf(setup.initial_path) and not matched:
            case["restart"] = str(setup.initial_path.absolute())
    return case


def _read_stored(
    catalogue: Catalogue, case: Mapping[str, Any]
) -> tuple[InputFile, NDArray[np.float64] | None]:
    initial = None
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "stored")
        path.write_text(case["input_file"], encoding="utf-8")
        content = read_input_file(path, catalogue)
        # Of a restart or of profiles the store has only the means, which are no member's start.
        if case["initial_file"] is not None and not case.keys() & {"restart", "initial_water"}:
            path.write_text(case["initial_file"], encoding="utf-8")
            initial, _ = read_initial_file(path, catalogue)
    for name, value in case.get("bed", {}).get("values", {}).items():
        content.parameters[catalogue.offset(name)] = value
    return content, initial


@np.errstate(all="ignore")
def member_rates(
    model: Model, catalogue: Catalogue, case: Mapping[str, Any], members: Members
) -> dict[str, NDArray[Any]]:
    """The model's common rates, each as (type, member). `catalogue` and `case` are a store's."""
    if not model.rates:
        return {}
    values = _read_stored(catalogue, case)[0].parameters
    shape = -(-members.count // WIDTH), 1, 1, WIDTH
    p = catalogue.model.parameters(allocate(*shape[:-1], len(values)), catalogue.counts)
    p.memory[...] = values[:, None]
    list(apply_settings(p, catalogue, members, initial=False))
    found = {}
    for name, given in model.rates(p).items():
        types = given if isinstance(given, list) else [given]
        if name.endswith("_sinking"):
            types = [np.where(p.advection >= Advection.OFF, 0.0, speed) for speed in types]
        found[name] = np.array([np.broadcast_to(t, shape).ravel()[: members.count] for t in types])
    return found


def member_inputs(
    catalogue: Catalogue,
    case: Mapping[str, Any],
    period_and_steps: Sequence[Any],
    member: Members,
    kept: Kept,
    title: str,
) -> tuple[str, str | None, dict[str, str]]:
    """The input file, any file of initial conditions, and the settings that neither can hold.

    `case` is from `stored_case`, and `period_and_steps` is as a store describes them.
    """
    content, initial = _read_stored(catalogue, case)
    start, end, step, interval = period_and_steps
    if not case.get("starts_within_season"):  # which another start in the file would move
        content.dates |= {"start": dt.datetime.fromisoformat(start)}
        content.dates |= {"end": dt.datetime.fromisoformat(end)}
    content.numbers |= {"dT": step, "dT_out": interval}
    content.title = title[:80]
    left = _apply(member, catalogue, content.parameters, initial, kept)
    initial_text = None if initial is None else format_initial_file(initial, catalogue)
    return format_input_file(content, catalogue), initial_text, left


def _apply(
    member: Members,
    catalogue: Catalogue,
    parameters: NDArray[np.float64],
    initial: NDArray[np.float64] | None,
    kept: Kept,
) -> dict[str, str]:
    """Change the values in place, as a run does. Returns what the files have no place for."""
    model, counts = catalogue.model, catalogue.counts

    def settled(values: NDArray[np.float64], of_state: bool) -> NDArray[np.float64]:
        record = (model.cell if of_state else model.parameters)(
            allocate(1, 1, 1, len(values)), counts
        )
        record.memory[...] = values[:, None]
        with np.errstate(all="ignore"):
            list(apply_settings(record, catalogue, member, initial=of_state))
        return record.memory[0, 0, 0, :, 0]

    of_case = parameters.copy()
    parameters[:] = settled(parameters, of_state=False)
    in_file = _offsets_in_file(catalogue)
    left = {
        entry.label: repr(parameters[entry.slot.offset].item())
        for entry in catalogue.parameters
        if entry.slot.offset not in in_file
        and not parameters[entry.slot.offset] == of_case[entry.slot.offset] == entry.default
    }
    state, places = np.zeros(model.cell.size(counts)), [e.slot.offset for e in catalogue.states]
    if initial is not None and _reads_initial(catalogue, parameters, kept):
        state[places] = initial
        initial[:] = settled(state, of_state=True)[places]
        return left
    # The state is not known here. What becomes of 0 and of 1 tells a new value from a factor.
    from_zero, from_one = (
        settled(state + start, of_state=True)[places].tolist() for start in (0, 1)
    )
    for entry, zero, one in zip(catalogue.states, from_zero, from_one, strict=True):
        if (zero, one) != (0, 1):
            left[entry.label] = repr(one) + "x" * (zero != one)
    return left


def _offsets_in_file(catalogue: Catalogue) -> set[int]:
    offsets: set[int] = set()
    for line in catalogue.files.layout:
        for name in line.partition("!")[0].split():
            with contextlib.suppress(InputError):  # the title, dates and steps are not settings
                offsets.update(entry.slot.offset for entry in catalogue.setting(name).entries)
    return offsets


def _reads_initial(catalogue: Catalogue, parameters: NDArray[np.float64], kept: Kept) -> bool:
    p = catalogue.model.parameters(allocate(len(parameters)), catalogue.counts)
    p.memory[...] = parameters[:, None]
    run = Situation(p, water=None, kept=kept, transport=False, layers=1)
    return bool(np.all(catalogue.files.needs_initial_file.holds(run)))
