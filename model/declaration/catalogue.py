"""The names by which users reach a model's settings and outputs, for given numbers of types."""

import re
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..case.forcing import ReadSwitches
from ..case.sites import NUTRIENTS
from ..errors import InputError, suggestion
from ..lanes import Counts, Lanes, Record, Slot
from .bed import DepthAxis
from .common import COMMON, USUAL_OUTPUTS, Native, Recipe
from .conditions import NEVER, Condition, in_open_column
from .fields import (
    Adjustable,
    Ambient,
    Carried,
    CarriedOutput,
    Described,
    Diagnostic,
    State,
    Swimmer,
    Switch,
)
from .host import FROM_OPEN_RIVER, RIVERS
from .model import InputFormat, Model

INITIAL = "initial_"
DAILY = "daily_"
COMMON_PREFIX = "common_"  # for a common quantity whose name the model uses for something else
# Lines are read by position, so a model's input file keeps its form only without these.
_ONLY_AS_SETTINGS = {"exchange_factor", "mixing_exponent", "mixing_min", "mixing_max"}
_ONLY_AS_SETTINGS |= {"outside_N", "outside_P", "outside_Si", "outside_organic"}
_INDEXED = re.compile(r"(.+?)\s*[\[(]\s*(\d{1,6}(?:\s*,\s*\d{1,6})*)\s*[\])]", re.ASCII)


@dataclass(frozen=True)
class Entry:
    """One number that a member can be given: a switch, a parameter or an initial value."""

    name: str
    indices: tuple[int, ...]  # from 1
    field: Adjustable
    slot: Slot

    @property
    def label(self) -> str:
        return _label(self.name, self.indices)

    @property
    def default(self) -> float:
        defaults, index = self.field.defaults, self.slot.path[0][1] if self.slot.path else 0
        return defaults[min(index, len(defaults) - 1)]


@dataclass(frozen=True)
class Setting:
    """The entries that one name stands for: "Kn[2]" for one, "Kn" for all types."""

    name: str
    field: Adjustable
    entries: tuple[Entry, ...]

    @property
    def unit(self) -> str:
        return self.field.unit.format(*self.entries[0].slot.labels)

    @property
    def is_initial(self) -> bool:
        return isinstance(self.field, State)


@dataclass(frozen=True)
class Output:
    name: str
    unit: str
    meaning: str
    layered: bool
    daily: bool = False
    from_kernels: bool = False
    """Filled during a step, so without a value of its own at the start."""
    slot: Slot | None = None
    derive: Callable[[Any, Any], Lanes] | None = None
    scale: float = 1.0  # on the slot's value
    common: str | None = None
    """The common quantity that it is, once multiplied by `common_factor`."""
    common_factor: float = 1.0
    is_native: bool = True
    of_bed: bool = False
    axis: DepthAxis | None = None
    """That of a profile in the bed. `layered` means the water's layers, so is then false."""

    @property
    def is_interval_mean(self) -> bool:
        return self.common is not None and COMMON[self.common].interval_mean


def _label(name: str, indices: tuple[int, ...]) -> str:
    return f"{name}[{','.join(map(str, indices))}]" if indices else name


def _entries(kind: type[Record], counts: Counts, prefix: str = "") -> list[Entry]:
    found: list[Entry] = []
    seen: Counter[str] = Counter()
    for slot in kind.slots(counts):
        if isinstance(slot.field, Adjustable):
            name = prefix + slot.field.public_name(slot.labels)
            seen[name] += 1
            # A name that two groups share is numbered straight through both.
            indices = (seen[name],) if len(slot.path) == 1 else tuple(i + 1 for _, i in slot.path)
            found.append(Entry(name, indices, slot.field, slot))
    return found


def _outputs(kind: type[Record], counts: Counts, layered: bool) -> list[Output]:
    found = []
    for slot in kind.slots(counts):
        field = slot.field
        if isinstance(field, State | CarriedOutput | Diagnostic | Ambient):
            daily = isinstance(field, Diagnostic) and field.daily
            numbers = "".join(str(i + 1) for _, i in slot.path)
            name = DAILY * daily + field.public_name(slot.labels) + numbers
            meaning = _meaning(field, slot)
            from_kernels = isinstance(field, Diagnostic)
            unit = field.unit.format(*slot.labels)
            found.append(Output(name, unit, meaning, layered, daily, from_kernels, slot))
    return found


def _meaning(field: Described, slot: Slot) -> str:
    types = (f", {axis.noun} {i + 1}" for axis, i in slot.path)
    return field.meaning.format(*slot.labels) + "".join(types)


class Catalogue:
    """A model's switches, parameters, initial values and outputs, by the names that users give."""

    def __init__(self, model: Model, counts: Counts) -> None:
        self.model, self.counts = model, counts
        self.parameters = _entries(model.parameters, counts)
        """Switches and parameters."""
        self.states = _entries(model.cell, counts, INITIAL)
        self.switches = {e.name: e.field for e in self.parameters if isinstance(e.field, Switch)}
        self.transported = [
            slot for slot in model.cell.slots(counts) if isinstance(slot.field, State | Carried)
        ]
        self.swimmers = {e.slot.offset for e in self.states if isinstance(e.field, Swimmer)}
        self.signed = np.zeros(model.cell.size(counts), dtype=np.bool_)
        """For each slot of a cell, whether it holds a state variable that may be negative."""
        self.signed[[e.slot.offset for e in self.states if e.field.bounds.low < 0]] = True
        outputs = _outputs(model.cell, counts, True) + _outputs(model.column, counts, False)
        outputs += [
            Output(q.name, q.unit, q.meaning, True, derive=q.value) for q in model.quantities
        ]
        if bed := model.bed:
            outputs += [
                Output(*o[:3], False, of_bed=True, axis=bed.axis if o.is_profile else None)
                for o in bed.outputs
            ]
        self.outputs = {output.name: output for output in outputs}
        self.common = {name: self._add_common(name, how) for name, how in model.common.items()}
        """The common quantities, under their own names even where the model's outputs clash."""

        self.common_names = {
            name: COMMON_PREFIX + name if COMMON_PREFIX + name in self.outputs else name
            for name in self.common
        }
        """The name in `outputs` of each."""
        self.files = model.files or self._plain_files()
        self._by_name: dict[str, list[Entry]] = {}
        for entry in self.parameters + self.states:
            self._by_name.setdefault(entry.name, []).append(entry)
        self._aliases = {s.epa_name: name for name, s in self.switches.items() if s.epa_name}
        self._aliases |= {f"{e.name}{e.indices[0]}": e.label for e in self.states if e.indices}

    @property
    def usual_outputs(self) -> tuple[str, ...]:
        """Those declared; else oxygen and chlorophyll, as far as it has them; else its state."""
        if self.model.usual_outputs is not None:
            return self.model.usual_outputs
        usual = tuple(self.common_names[name] for name in USUAL_OUTPUTS if name in self.common)
        return usual or tuple(self.slot_name(entry.slot.offset) for entry in self.states)

    def _plain_files(self) -> InputFormat:
        """For a model with no files of its own: what stores keep, and `export` writes."""
        own = [e.name for e in self.parameters if RIVERS not in dict(e.slot.path)]
        own = [name for name in own if name not in _ONLY_AS_SETTINGS]
        run = ("title", "", "start", "end", "dT dT_out", " ".join(ReadSwitches._fields), "")
        name = self.model.name
        return InputFormat(f"{name}_input.txt", f"{name}_initial.txt", (*run, *dict.fromkeys(own)))

    def _add_common(self, name: str, recipe: Recipe) -> Output:
        about = COMMON[name]
        output = Output(name, about.unit, about.meaning, True, common=name, is_native=False)
        if isinstance(recipe, Native):
            own = replace(self.outputs[recipe.output], common=name, common_factor=recipe.factor)
            self.outputs[own.name] = own
            if recipe == Native(name):
                return own
            output = replace(
                output, from_kernels=own.from_kernels, slot=own.slot, scale=recipe.factor
            )
            if value := own.derive:
                output = replace(output, derive=lambda water, p: recipe.factor * value(water, p))
        else:
            output = replace(output, derive=recipe)
        public = COMMON_PREFIX + name if name in self.outputs else name
        self.outputs[public] = replace(output, name=public)
        return output

    def default_parameters(self) -> NDArray[np.float64]:
        """One value for each slot of the parameter record."""
        values = np.zeros(self.model.parameters.size(self.counts))
        for entry in self.parameters:
            values[entry.slot.offset] = entry.default
        return values

    def default_state(self) -> NDArray[np.float64]:
        """One value for each state variable."""
        return np.array([entry.default for entry in self.states], dtype=np.float64)

    def setting(self, given: str) -> Setting:
        """Look up a switch, parameter or initial value, by our name or EPA's, in any case."""
        name, indices = self._split(given)
        if alias := _match(_label(name, indices), self._aliases):
            name, indices = self._split(self._aliases[alias])
        known = _match(name, self._by_name)
        if known is None:
            hint = suggestion(name, [*self._by_name, *self._aliases])
            if _match(INITIAL + name, [*self._by_name, *self._aliases]):
                hint = f"; its initial value is {INITIAL}{given}"
            if name.lower().startswith("river_") and not self.counts[RIVERS.position]:
                hint = ": the case has no rivers"
            elif name.lower().startswith(("river_", "boundary_")):
                more = ", Si, organic, flow" * name.lower().startswith("river_")
                hint = f"; its ending must be one of N, P, {', '.join(NUTRIENTS)}{more}"
            raise InputError(
                f"{given!r} is not a switch or parameter of {self.model.name}"
                + (hint or f"; `cgem-uq models {self.model.name}` lists them")
            )
        entries = self._by_name[known]
        chosen = tuple(entry for entry in entries if entry.indices[: len(indices)] == indices)
        if not chosen:
            labels = dict.fromkeys((entries[0].label, entries[-1].label))
            raise InputError(f"{given}: this case has only {' to '.join(labels)}")
        return Setting(_label(known, indices), chosen[0].field, chosen)

    def offset(self, name: str) -> int:
        """The slot of a switch or parameter that has only one."""
        return self.setting(name).entries[0].slot.offset

    def acts(self, entry: Entry) -> Condition:
        """When changing this entry can change a result."""
        kind, _, nutrient = entry.name.partition("_")
        if kind in ("river", "boundary") and nutrient in set(NUTRIENTS) - set(self.model.inflows):
            may_be_open = kind == "river" and nutrient != "TP"
            return in_open_column(entry.name, FROM_OPEN_RIVER) if may_be_open else NEVER
        return self.model.host_acts.get(entry.name, entry.field.acts)

    def output(self, name: str) -> Output:
        if known := _match(name, self.outputs):
            return self.outputs[known]
        hint = suggestion(name, self.outputs) or f"; `cgem-uq models {self.model.name}` lists them"
        raise InputError(f"{name!r} is not an output of {self.model.name}{hint}")

    def slot_name(self, offset: int) -> str:
        """What to call a slot of the cell record in a message."""
        slot = next(slot for slot in self.transported if slot.offset == offset)
        named = (o.name for o in self.outputs.values() if o.layered and o.slot == slot)
        return next(
            named, f"the {slot.field.attribute} of {slot.labels[-1] if slot.labels else 'a cell'}"
        )

    @staticmethod
    def _split(given: str) -> tuple[str, tuple[int, ...]]:
        name = re.sub(r"(?<=\w) +(?=[A-Za-z])", "_", given.strip())
        match = _INDEXED.fullmatch(name)
        return (match[1], tuple(map(int, match[2].split(",")))) if match else (name, ())


def _match(name: str, known: Any) -> str | None:
    """The known name that equals this one, or else the only one that differs just in case."""
    if name in known:
        return name
    matches = [candidate for candidate in known if candidate.lower() == name.lower()]
    return matches[0] if len(matches) == 1 else None
