"""One member on one case, handed record by record to whatever keeps the results."""

import datetime as dt
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any, Protocol, TypedDict, Unpack

from .case.amounts import in_unit, split_amount
from .case.text import plain_number
from .declaration.catalogue import Catalogue, Output
from .declaration.fields import Switch
from .declaration.model import Model
from .errors import InputError, RunFailure
from .files import PathLike, keeping_inputs
from .loading.load import load_setup
from .members.ranks import Ranks
from .members.settings import Members, rebalancing_notes
from .solver.advice import advise
from .solver.batch import Batch, Snapshot
from .solver.bed_use import bed_notes, empty_output_warnings
from .solver.health import NO_CONVERGENCE, NOT_FINITE

Progress = Callable[[int, int], None]  # (steps done, steps in all)


class RunOptions(TypedDict, total=False):
    """What a single run can be given besides its case and model.

    `settings` changes switches, parameters and initial values by name; a value such as "1.5x"
    multiplies the case's own, and one such as "6 mg/L" is converted. `variables` defaults to what
    EPA's program would write. The rest are as in `load_setup`.
    """

    settings: Mapping[str, float | str] | None
    variables: Iterable[str] | None
    input: PathLike | None
    initial: PathLike | None
    match_initial: str | None
    start: dt.datetime | None
    end: dt.datetime | None
    step_seconds: int | None
    output_seconds: int | None
    reproduce_epa: bool
    keep_defects: str | Iterable[str]
    keep_uniform: bool | None
    calendar_temperature: bool


class Recorder(Protocol):
    """Something that is shown each record of a run, with at least the outputs it asks for."""

    @property
    def outputs(self) -> Sequence[Output]: ...

    def add(self, snapshot: Snapshot) -> None: ...


class SingleRun:
    """A run that has been loaded and checked. It can be executed once, as by `write_run`.

    `case`, `model` and the options are those of `simulate`. `ranks` is an mpi4py communicator whose
    ranks share the grid; all must make the same calls. `itemised=False` is quicker on a grid, but
    the run then cannot be drawn. Unless `strict`, parameters or a step that cannot be run are only
    listed in `batch.failures`. Its `notes` and `warnings` are lists of text, and are not printed.

    >>> run = SingleRun("my_box", settings={"quota": "flynn"})
    >>> doubts = run.warnings
    """

    def __init__(
        self,
        case: PathLike,
        model: str | Model = "cgem",
        *,
        ranks: Any = None,
        strict: bool = True,
        itemised: bool = True,
        **options: Unpack[RunOptions],
    ) -> None:
        setup_options: dict[str, Any] = dict(options)
        self.settings: Mapping[str, float | str] = setup_options.pop("settings", None) or {}
        variables = setup_options.pop("variables", None)
        with keeping_inputs() as self.inputs:
            self.setup = setup = load_setup(case, model, **setup_options)
        member = _one_member(setup.catalogue, self.settings)
        team = Ranks(ranks)
        self.is_root = team.rank == 0
        """Whether this is rank 0, which alone writes files and messages."""
        self.batch = Batch(setup, member, team, itemised=itemised)
        if strict:
            _raise_if_failed(self.batch)
        self.outputs = _chosen_outputs(self.batch, variables)
        """What belongs in the run's file or dataset."""
        self.notes = [*setup.notes, *rebalancing_notes(setup.catalogue, member)]
        if team.size > self.batch.workspace.layout.ranks.size:
            self.notes.append("this case has no transport between columns, so ranks gain nothing")
        self.warnings = [*setup.warnings, *advise(self.batch.workspace)]
        """Those known before the run; `batch.warnings` has those that running it brings."""
        self.warnings += empty_output_warnings(self.batch.workspace, self.outputs)
        self.notes += bed_notes(setup) if self.batch.has_bed else []

    def execute(
        self,
        recorders: Sequence[Recorder],
        progress: Progress | None = None,
        outputs: Sequence[Output] = (),
    ) -> None:
        """`outputs` are worked out first, whether or not a recorder asks for them."""
        asked = [*outputs, *(output for recorder in recorders for output in recorder.outputs)]
        wanted = {output.name: output for output in asked}
        done = 0

        def count(steps: int) -> None:
            nonlocal done
            done += steps
            _raise_if_failed(self.batch)
            if progress:
                progress(done, self.setup.clock.steps)

        for snapshot in self.batch.run(list(wanted.values()), count):
            _raise_if_failed(self.batch)
            for recorder in recorders:
                recorder.add(snapshot)

    def parameters(self) -> dict[str, list[float]]:
        """The value of each switch and parameter, one for each type."""
        used: dict[str, list[float]] = {}
        for entry in self.setup.catalogue.parameters:
            value = self.batch.workspace.p[entry.slot.offset].flat[0]
            used.setdefault(entry.name, []).append(value)
        return used


def _one_member(catalogue: Catalogue, settings: Mapping[str, float | str]) -> Members:
    values: dict[str, float] = {}
    relative = set()
    for given, value in settings.items():
        setting = catalogue.setting(given)
        if setting.name in values:
            raise InputError(f"{given} is set twice")
        if isinstance(setting.field, Switch):
            values[setting.name] = setting.field.option(value)
            continue
        text = str(value).strip()
        if text.endswith("x") and (factor := plain_number(text[:-1])) is not None:
            values[setting.name] = factor
            relative.add(setting.name)
        elif split_amount(text):
            values[setting.name] = in_unit(text, setting.unit, given)
        else:
            raise InputError(f"{given}: expected a number, or a factor like 1.5x, found {value!r}")
    return Members(1, values, frozenset(relative))


def _raise_if_failed(batch: Batch) -> None:
    for cause in batch.failures.values():
        raise (RunFailure if cause.startswith((NOT_FINITE, NO_CONVERGENCE)) else InputError)(
            f"{batch.setup.input_path}: the run failed: {cause}"
        )


def _chosen_outputs(batch: Batch, names: Iterable[str] | None) -> list[Output]:
    catalogue, wanted = batch.setup.catalogue, batch.setup.model.written_by_default
    if names is not None:
        return list({output.name: output for output in map(catalogue.output, names)}.values())
    known = catalogue.outputs.values()
    # Whoever reads the file of a user's model lacks the recipes of its common quantities.
    derived = batch.setup.model.origin is not None
    native = (
        output
        for output in known
        if (output.is_native or (derived and output.derive))
        and (batch.has_bed or not output.of_bed)
    )
    return [output for output in native if wanted(output.name, batch.workspace.p)]
