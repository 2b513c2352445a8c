"""Advancing a batch on a lone column, or on columns that exchange no water."""

from collections.abc import Callable, Sequence
from typing import Any

from ..case.forcing import Block
from ..declaration.model import Model
from ..inputs.setup import Setup
from ..lanes import Counts, Lanes
from ..lanes.cpu.code_cache import Function, code_file, compiled_at
from ..members.workspace import Workspace
from .groups import Groups, Run
from .loop import Memory, Options, build_advance, build_sharing_advance
from .shared_forcing import ALONE, SharedForcing
from .transport import Tracers, in_order, in_rows


def compiled_advance(
    build: Callable[[Model, Counts], Function],
    setup: Setup,
    examples: tuple[Any, ...],
    tailored: bool = False,
) -> Function:
    """The time loop that `build` makes for a model, compiled as by `compiled_at`."""
    # Kernels do not look at the rivers' factors, so one code serves any number of rivers.
    model, counts = setup.catalogue.model, (*setup.catalogue.counts[:3], 0)
    # In a notebook, what a user's kernels name can change while they stay the same objects.
    locate = code_file.__wrapped__ if model.origin else code_file
    path = locate("-".join([model.name, *map(str, counts)]), build, model.compiled_parts)
    return compiled_at(
        path, model.title, lambda: build(model, counts), examples, tailored, setup.arithmetic
    )


class ColumnRun:
    """A `solver.driver.Driver`."""

    def __init__(self, work: Workspace) -> None:
        self._work = work
        self.steps_per_block = work.setup.forcing.steps_per_block

    def block(self, first: int, last: int) -> Block:
        return self._work.setup.forcing.block(first, last, self._work.deposition)

    def prepare(
        self, memory: Memory, options: Options, runs: list[list[int]], tailored: bool
    ) -> None:
        catalogue = self._work.setup.catalogue
        advected, mixed = [], []
        for run in runs:
            if options.flows or run[0] in catalogue.swimmers or self._work.speed[run[0]].any():
                advected.append(run)
            else:
                mixed += run
        slots, new_speed = in_order(advected)
        tracers = Tracers(
            only_mixed=in_rows(mixed),
            advected=in_rows(slots.tolist()),
            speed_slots=in_rows([run[0] for run in advected for _ in run]),
            slots=slots,
            new_speed=new_speed,
            signed=catalogue.signed,
            old_above=self._work.arithmetic.allocate(len(slots)).ravel(),
        )
        self._memory, self._options, self._first_block = memory, options, self.block(1, 1)

        def compile(shared: SharedForcing) -> Run:
            examples = (memory, tracers, shared, self._first_block, options, 1, 1)
            build = build_advance if shared.role == ALONE else build_sharing_advance
            advance = compiled_advance(build, self._work.setup, examples, tailored)
            return lambda memory, *rest: advance(memory, tracers, shared, *rest)

        apart = self._work.around_reactions is not None
        self._groups = Groups(self._work, memory, compile, apart)

    def try_first_step(self) -> None:
        options = self._options._replace(opening=True)
        self._groups.run(self._memory, self._first_block, options, 1, 1)

    def advance(self, block: Block, first: int, last: int) -> None:
        around = self._work.around_reactions
        if around is None:
            self._groups.advance(block, self._options, first, last)
            return
        for step in range(first, last + 1):
            with around():
                self._groups.advance(block, self._options, step, step)

    def exchanged(self, term: int, contents: Sequence[Callable[[Any, Any], Lanes]]) -> list[Lanes]:
        return [0.0] * len(contents)
