"""Everything the rest of the package knows about an ecosystem model."""

import sys
from collections.abc import Callable, Mapping
from dataclasses import KW_ONLY, dataclass, field
from typing import Any, NamedTuple

from ..case.grid import Dimensions
from ..case.sites import NUTRIENTS
from ..defects import ALL_DEFECTS, Defect, Kept, defect_names
from ..lanes import Counts, Lanes, Mask
from .bed import Bed
from .bottom_budget import Substances
from .common import Composition, Recipe
from .conditions import ALWAYS, Condition
from .constituents import Intake
from .host import HostCell, HostColumn, HostParameters
from .priors import Priors
from .site import Site, SiteDefaults


@dataclass(frozen=True)
class Quantity:
    """An output worked out from the state of a cell, as `value(water, p)`, for `quantities`.

    >>> living = Quantity("living_N", "mmol-N/m3", "Plankton", lambda water, p: water.P + water.Z)
    """

    name: str
    unit: str
    meaning: str
    value: Callable[[Any, Any], Lanes]


@dataclass(frozen=True)
class Element:
    """A budget that should close, for `elements`. A member that misses it by over 5% fails.

    `content(water, p)` is the amount in a cell, in mmol m-3, and `gained(column)` what has entered
    through bed and surface since the start, in mmol m-2. Unless `closes` holds, a miss only warns.

    >>> nitrogen = Element("N", lambda water, p: water.N + water.P + water.Z)
    """

    symbol: str
    content: Callable[[Any, Any], Lanes]  # (water, p): mmol m-3
    gained: Callable[[Any], Lanes] = lambda column: 0 * column.area
    """(column): mmol m-2 from bed and air since the start."""
    closes: Condition = ALWAYS
    """When the equations conserve it, given a short enough step."""


@dataclass(frozen=True)
class Inflow:
    """The state variable that a nutrient from rivers and boundary cells goes to."""

    state: str
    per_kg: float = 1.0  # the variable's units in 1 kg m-3


class Supply(Inflow):
    """The state variable that gets a nutrient from rivers and boundary cells, for `inflows`.

    `per_kg` is its value for 1 kg m-3 of the nutrient. River loads are added after `step`.

    >>> inflows = {"NO3": Supply("N", 1e6 / 14.01)}  # N is in mmol m-3
    """


@dataclass(frozen=True)
class Rule:
    """Something a member's parameters must satisfy, for `rules`. Else it fails, with `text`.

    >>> rule = Rule("Qmin must be below Qmax", lambda p: p.Qmin < p.Qmax)
    """

    text: str
    holds: Callable[[Any], Mask]  # (p)


@dataclass(frozen=True)
class SwitchRule:
    """A rule about switches alone, so that designs can avoid breaking it."""

    text: str
    switches: tuple[str, ...]
    holds: Callable[..., Mask]  # (option of each switch)


@dataclass(frozen=True)
class Partition:
    """Fractions of one whole. When a member is given some, the others make up the rest."""

    names: tuple[str, ...]
    exhaustive: bool = True
    """Whether they sum to 1, instead of to at most 1."""


@dataclass(frozen=True)
class Duplicate:
    """Two options of a switch that are the same formula."""

    switch: str
    options: tuple[int, int]
    when: Condition = ALWAYS


@dataclass(frozen=True)
class Caution:
    """A setting that runs but is probably a mistake."""

    text: str
    when: Condition


@dataclass(frozen=True)
class InputFormat:
    """A model's files in an EPA case folder."""

    input_name: str
    initial_name: str
    layout: tuple[str, ...]
    """One entry per line of the input file: the names on it, or a line to skip ("" or "!...")."""
    needs_initial_file: Condition = ALWAYS
    optional_last_initial: bool = False
    older_initial_names: tuple[str, ...] = ()
    special_reads: Mapping[tuple[str, int], str] = field(default_factory=dict)
    """Options of the Read_ switches that mean more than "read the series", and what they mean."""
    writes_area: bool = False
    """Whether the output file holds `Area`."""


class Origin(NamedTuple):
    """Where a model that is not built in came from."""

    reference: str  # what `--model` would take; empty for an object
    checksum: str  # of its source


@dataclass(frozen=True)
class ReportedRate:
    """How production or respiration follows from the outputs that EPA's program writes."""

    quantity: str
    outputs: tuple[str, ...]  # which are summed
    kg_per_mmol: float | None = None
    """Given if they are kg in the cell since the start, instead of the rate itself."""
    epa_remark: str = ""
    epa_obstacle: Callable[[Any, Any], str] = lambda outputs, attributes: ""
    """Why it cannot be used in this file of EPA's program, if it cannot."""


_KERNELS = ("temperature_factors", "step", "swim", "pack", "unpack", "route_river")
COMPILED = ("cell", "column", "parameters", *_KERNELS)
"""The keywords of a `Model` whose values go into its compiled code."""


def _nothing(*_: Any) -> None:
    pass


@dataclass(frozen=True)
class Model:
    """An ecosystem model: its variables, its parameters and the kernel that advances a column.

    `name` is lower case and `title` is for reports. `cell` extends `HostCell` with a `State` for
    each variable, and `parameters` extends `HostParameters`. `step(layers, column, p, now)` does
    all but transport for `now.days`. It needs `@kernel`, as do `swim` and the others in `COMPILED`;
    the remaining functions are plain Python. docs/own-models.md explains the optional keywords.

    >>> class Water(HostCell):
    ...     dye = State("mmol/m3", "Dye", 1)
    >>> class Parameters(HostParameters):
    ...     decay = Parameter("1/d", "Rate of decay", 0.1)
    >>> @kernel
    ... def step(layers, column, p, now):
    ...     for k in range(len(layers)):
    ...         water = layers[k]
    ...         water.dye -= now.days * p.decay * water.dye
    >>> DYE = Model(name="dye", title="Dye", cell=Water, parameters=Parameters, step=step)
    """

    _: KW_ONLY
    name: str
    title: str
    departures: str = ""
    """How it differs from its original, for a report's methods: it was run "with ..."."""
    papers: Mapping[str, str] = field(default_factory=dict)
    """What describes it, for a report's references: each in full, by its author and year."""
    defect_letter: str = ""
    """That of its own rows in docs/corrections.md, if it has any."""
    kept_defaults: Mapping[Defect, Mapping[str, float]] = field(default_factory=dict)
    """For a model with no files: parameters, by name, whose default a kept defect changes."""
    cell: type[HostCell]
    column: type[HostColumn] = HostColumn
    parameters: type[HostParameters]
    counts: Callable[[Dimensions], Counts] = lambda size: (0, 0, 0, size.rivers)
    """The length of each `Axis`. The last is the number of rivers."""
    files: InputFormat | None = None
    """Without them, it has its declared defaults, and the period and forcing of the case."""

    prepare: Callable[..., None] = _nothing
    """(p, kept): work out what each member keeps constant. `kept` is the set of kept defects."""
    initialise: Callable[..., None] = _nothing
    """(water, column, p): complete or replace the state read from the initial-conditions file."""
    spin_up: Callable[..., None] = _nothing
    """(water, p, forcing, layout): set any memory that depends on the finished initial state."""
    sinking: Callable[..., None] = _nothing
    """(speed, p, kept): fill a cell record with each variable's sinking speed, in m d-1."""
    swim: Callable[..., None] | None = None
    """(speed, column, p, now): likewise for each `Swimmer`, in this step and column."""
    temperature_factors: Callable[..., None] | None = None
    """(water, p): store what depends only on a cell's T and S. It costs less than in `step`."""
    step: Callable[..., None]
    """(layers, column, p, now): everything in one step of one column except transport."""
    pack: Callable[..., None] | None = None
    """(water, now): turn ratios into the amounts that transport moves."""
    unpack: Callable[..., None] | None = None
    """(water, now): turn them back."""
    opening_diagnostics: bool = False
    """Whether record 0 holds the diagnostics of step 1, instead of zeros."""

    inflows: Mapping[str, Inflow] = field(default_factory=dict)
    """By name in `sites.NUTRIENTS`. Unless it is a `Supply`, `step` must add `water.river`
    where `has_rivers`."""
    load_factors: Callable[[Any, Kept], Mapping[str, Lanes]] = lambda p, kept: {}
    """(p, kept): the model's own factors on all rivers' loads, by nutrient."""
    route_river: Callable[..., None] | None = None
    """(total, arriving, here, now): combine one river's `Load` with those before; a sum if None."""
    forgets_deposition: bool = False
    """Whether EPA's program has defect T8."""
    around_reactions: Callable[[Any], Any] = lambda work: None
    """(workspace): None, or what makes a context for each step's reactions in all columns."""
    restore: Callable[..., dict[int, Any]] = lambda cell, read: {}
    """(cell, read): by slot, what else a restart takes from its file's variables, `read(name)`."""

    failures: Callable[[Any], Mapping[int, str]] = lambda work: {}
    """(workspace): what `step` could not integrate, where and when, by the member's position."""

    bed: Bed | None = None
    """A layered bed with a solver of its own, which members may turn on."""

    side_branches: tuple[tuple[str, ...], ...] = ()
    """Sets of outputs that affect nothing else. Kernels may skip set n unless `wants(now, n)`."""

    common: Mapping[str, Recipe] = field(default_factory=dict)
    """How to get each of the quantities in `common.COMMON`."""
    rates: Callable[[Any], Mapping[str, Any]] | None = None
    """(p): those of `common.RATES` that it has, each a value or a list of one for each type."""
    substances: Callable[[Any, Any], Substances] | None = None
    """(water, p): mmol m-3. Given only if its kernels count processes; see `bottom_budget`."""
    describe: Callable[[Any, Any], Composition] | None = None
    """(water, p): the state in terms that another model can adopt."""
    adopt: Callable[[Any, Any, Composition], None] | None = None
    """(water, p, given): take on all but oxygen and the inorganic nutrients, which `matching`
    then sets. It also sets any parameter without which a run would not start from that state."""
    takes: Mapping[str, Intake | None] = field(default_factory=dict)
    """By constituent, where `common`, `inflows` and `passive_tracer` do not say how it enters.
    None refuses one that they would imply."""
    site_defaults: Callable[[Site], SiteDefaults] = lambda site: {}
    """(site): what a case built for real water changes in the declared defaults."""
    priors: Priors | None = None
    """What to calibrate, and the factor by which each may be off. None takes its parameters."""
    quantities: tuple[Quantity, ...] = ()
    elements: tuple[Element, ...] = ()
    passive_tracer: str | None = None
    written_by_default: Callable[[str, Any], bool] = lambda name, p: True
    """(output, p): whether a single run writes this output unless told otherwise."""
    usual_outputs: tuple[str, ...] | None = None
    """What an experiment on this model alone keeps if it does not say; see `Catalogue`."""
    reported_rates: tuple[ReportedRate, ...] = ()

    rules: tuple[Rule, ...] = ()
    switch_rules: tuple[SwitchRule, ...] = ()
    partitions: tuple[Partition, ...] = ()
    duplicates: tuple[Duplicate, ...] = ()
    cautions: tuple[Caution, ...] = ()
    host_acts: Mapping[str, Condition] = field(default_factory=dict)
    """When a switch or factor of `HostParameters` acts, if that differs in this model."""

    origin: Origin | None = field(default=None, init=False, compare=False)
    """Set when a user's model is loaded and checked."""
    declared_at: tuple[str, int] = field(init=False, compare=False, repr=False)  # file and line

    def __repr__(self) -> str:
        return f"<Model {self.name}: {self.title}>"

    def __post_init__(self) -> None:
        caller = sys._getframe(2)
        if caller.f_back and caller.f_globals.get("__name__") == "dataclasses":
            caller = caller.f_back
        object.__setattr__(self, "declared_at", (caller.f_code.co_filename, caller.f_lineno))

    @property
    def is_epas(self) -> bool:
        """Whether EPA's program defines it, so that it has defects to correct or reproduce."""
        return bool(self.files) and not self.origin

    @property
    def supplied(self) -> tuple[int, ...]:
        """The places in `NUTRIENTS` of the inflows that are a `Supply`."""
        return tuple(n for n, x in enumerate(NUTRIENTS) if isinstance(self.inflows.get(x), Supply))

    @property
    def compiled_parts(self) -> tuple[Any, ...]:
        return (*(getattr(self, keyword) for keyword in COMPILED), self.supplied)


def behaviour_label(model: Model, kept: Kept) -> str:
    """What follows a model's title. Only EPA's models have a corrected form."""
    if kept == ALL_DEFECTS:
        return "as EPA's program" if model.is_epas else "with EPA's transport and forcing"
    ids = ", ".join(defect_names(kept, model.defect_letter))
    return ("corrected" if model.is_epas else "as declared") + f" but keeping {ids}" * bool(ids)
