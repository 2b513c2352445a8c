"""Finding the mistakes in a user's declaration, each with its file and line."""

import inspect
import re
from collections.abc import Iterator, Mapping
from dataclasses import replace
from numbers import Real
from typing import Any

import numpy as np

from ..case.grid import Dimensions, GridKind
from ..case.sites import NUTRIENTS
from ..declaration.catalogue import Catalogue
from ..declaration.common import COMMON, Native
from ..declaration.conditions import Situation
from ..declaration.constituents import AT_THE_START
from ..declaration.fields import Adjustable, Described, Parameter, State, Swimmer, Switch
from ..declaration.host import HostCell, HostColumn, HostParameters
from ..declaration.intake import intake_weights
from ..declaration.model import Element, Inflow, Model, Partition, Quantity, Rule
from ..declaration.site import Site
from ..defects import NO_DEFECTS
from ..errors import InputError, refuse_if_any, suggestion
from ..lanes import Record, allocate
from ..lanes.functions import KERNELS
from ..source_location import error_message, is_ours, keyword_place, place

_SIZE = Dimensions(1, 1, 1, 2, 2, GridKind.BASIC, 0, 1, 0)
_SITE = Site(cold=5, warm=25, salinity=20, depth=10, attenuation=0.5)
_RECORDS = {"cell": HostCell, "column": HostColumn, "parameters": HostParameters}
_KERNELS = {
    "step": "layers, column, p, now",
    "swim": "speed, column, p, now",
    "temperature_factors": "water, p",
}
_LISTS = {"quantities": Quantity, "elements": Element, "rules": Rule, "partitions": Partition}
_RESERVED = (
    {"memory", "counts", "members", "groups", "slots", "size"}  # by a `Record`
    | {"title", "start", "end", "dT", "dT_out"}  # by input files
    | {"time", "day", "k", "h", "fm", "longitude", "source", "behaviour", "nstep"}  # by output
)


def check_declaration(model: Model) -> None:
    """Each stage relies on those before it."""
    for stage in (
        _check_keywords,
        _check_fields,
        _check_names,
        _try_functions,
        _try_site,
        _try_priors,
    ):
        try:
            problems = list(stage(model))
        except InputError as error:
            problems = [f"{place(*model.declared_at)}: {error}"]
        except Exception as error:
            problems = [error_message(error, place(*model.declared_at))]
        refuse_if_any(problems)


def _at(model: Model, keyword: str, problem: str) -> str:
    return f"{keyword_place(*model.declared_at, keyword)}: {keyword}: {problem}"


def _check_keywords(model: Model) -> Iterator[str]:
    if not (isinstance(model.name, str) and re.fullmatch("[a-z][a-z0-9_]{0,39}", model.name)):
        yield _at(model, "name", f"expected lower-case letters, digits and _, found {model.name!r}")
    for keyword, base in _RECORDS.items():
        if not (isinstance(kind := getattr(model, keyword), type) and issubclass(kind, base)):
            yield _at(model, keyword, f"expected a class that extends {base.__name__}")
    for keyword, entry in _LISTS.items():
        given = getattr(model, keyword)
        if not (isinstance(given, tuple | list) and all(isinstance(e, entry) for e in given)):
            yield _at(model, keyword, f"expected a tuple, as in ({entry.__name__}(...),)")
    for keyword, arguments in _KERNELS.items():
        function = getattr(model, keyword)
        if inspect.isfunction(function):
            where = place(function.__code__.co_filename, function.__code__.co_firstlineno)
            if function not in KERNELS:
                yield f"{where}: {function.__name__} needs @kernel above it"
            if function.__code__.co_argcount != len(arguments.split()):
                yield f"{where}: expected {function.__name__}({arguments})"
        elif function is not None or keyword == "step":
            yield _at(model, keyword, f"expected a kernel that takes ({arguments})")


def _check_fields(model: Model) -> Iterator[str]:
    for keyword in _RECORDS:
        kind: type[Record] = getattr(model, keyword)
        inherited = next(base for base in kind.__mro__ if base.__module__ == HostCell.__module__)
        taken = _RESERVED | set(getattr(inherited, "members", ()))
        for slot in kind.slots(model.counts(_SIZE)):
            field = slot.field
            if is_ours(field.declared_at[0]):
                continue
            problems = list(_field_problems(field, keyword, model))
            if field.attribute in taken and kind.members.get(field.attribute) is field:
                problems.append("cgem-uq uses this name; choose another")
            yield from (f"{place(*field.declared_at)}: {field.attribute}: {p}" for p in problems)
    if not any(isinstance(s.field, State) for s in model.cell.slots(model.counts(_SIZE))):
        yield _at(model, "cell", "expected at least one State")


def _field_problems(field: Any, record: str, model: Model) -> Iterator[str]:
    if isinstance(field, Described) and not all(
        isinstance(text, str) for text in (field.unit, field.meaning)
    ):
        yield "expected a unit and a meaning in quotes, before any default"
    if not isinstance(field, Adjustable):
        return
    if record != (home := "cell" if isinstance(field, State) else "parameters"):
        yield f"a {type(field).__name__} belongs in the class given as `{home}`"
    if isinstance(field, Swimmer) and not model.swim:
        yield "a Swimmer needs the model's `swim`"
    if getattr(field, "nutrient", None) not in (None, "N", "P"):
        yield 'expected nutrient="N" or "P"'
    if isinstance(field, Switch):
        if field.default not in field.options:
            yield f"expected a default among {field.listing()}, found {field.default!r}"
        return
    for value in field.defaults:
        if not (isinstance(value, Real) and field.bounds.allow(float(value))):
            yield f"expected a default that is {field.bounds}, found {value!r}"
    ends = getattr(field, "plausible", None)
    if ends and not (len(ends) == 2 and ends[0] < ends[1] and all(map(field.bounds.allow, ends))):
        yield f"expected plausible=(low, high), both {field.bounds}, found {ends}"


def _check_names(model: Model) -> Iterator[str]:
    outputs = Catalogue(replace(model, common={}), model.counts(_SIZE)).outputs
    states = [n for n, o in outputs.items() if o.slot and isinstance(o.slot.field, State)]

    def unknown(keyword: str, name: Any, known: Any, noun: str) -> Iterator[str]:
        if name not in known:
            hint = suggestion(str(name), known) or f"; expected one of {', '.join(known)}"
            yield _at(model, keyword, f"{name!r} is not {noun}{hint}")

    for name, recipe in model.common.items():
        yield from unknown("common", name, COMMON, "a common quantity")
        if isinstance(recipe, Native):
            yield from unknown("common", recipe.output, outputs, "an output")
        elif not callable(recipe):
            yield _at(model, "common", f"expected {name} as Native(...), or a function (water, p)")
    for name, inflow in model.inflows.items():
        yield from unknown("inflows", name, NUTRIENTS, "brought by rivers")
        if isinstance(inflow, Inflow):
            yield from unknown("inflows", inflow.state, states, "a state variable")
        else:
            yield _at(model, "inflows", f"expected {name} as Supply(state, per_kg)")
    for name, intake in model.takes.items():
        yield from unknown("takes", name, AT_THE_START, "a constituent")
        if not (intake is None or callable(intake)):
            yield _at(model, "takes", f"expected {name} as a function (made, p), or None")
    if model.passive_tracer:
        yield from unknown("passive_tracer", model.passive_tracer, states, "a state variable")
    for name in model.usual_outputs or ():
        yield from unknown("usual_outputs", name, [*outputs, *model.common], "an output")


def _try_functions(model: Model) -> Iterator[str]:
    """Call every function that is not compiled, on the defaults."""
    counts = model.counts(_SIZE)
    catalogue = Catalogue(model, counts)
    water, speed, column, p = (
        kind(allocate(1, 1, 1, kind.size(counts)), counts)
        for kind in (model.cell, model.cell, model.column, model.parameters)
    )
    p.memory[...] = catalogue.default_parameters()[:, None]
    for entry in catalogue.states:
        water[entry.slot.offset] = entry.default
    for name in (name for partition in model.partitions for name in partition.names):
        catalogue.setting(name)
    calls: list[tuple[str, Any, tuple[Any, ...]]] = [
        ("prepare", model.prepare, (p, NO_DEFECTS)),
        ("sinking", model.sinking, (speed, p, NO_DEFECTS)),
        ("initialise", model.initialise, (water, column, p)),
        ("describe", model.describe, (water, p)),
        *(("rules", rule.holds, (p,)) for rule in model.rules),
        *(("quantities", quantity.value, (water, p)) for quantity in model.quantities),
        *(("common", how, (water, p)) for how in model.common.values() if callable(how)),
        *(("elements", element.content, (water, p)) for element in model.elements),
        *(("elements", element.gained, (column,)) for element in model.elements),
    ]
    for keyword, function, arguments in calls:
        try:
            with np.errstate(all="ignore"):
                result = function(*arguments) if function else 0
            if result is None and keyword not in ("prepare", "sinking", "initialise"):
                yield _at(model, keyword, f"{function.__name__} returns nothing")
        except Exception as error:
            yield error_message(error, keyword_place(*model.declared_at, keyword))
    for name in (name for name, intake in model.takes.items() if intake):
        if not intake_weights(catalogue, p, [name]):
            yield _at(model, "takes", f"the function for {name} sets no state variable")
    for entry in catalogue.parameters + catalogue.states:
        acts = catalogue.acts(entry)
        try:
            acts.holds(Situation(p, water, NO_DEFECTS, True, 2))
        except Exception as error:
            yield f"{place(*entry.field.declared_at)}: {entry.name}: acts: {error}"


def _try_site(model: Model) -> Iterator[str]:
    catalogue, groups = Catalogue(model, model.counts(_SIZE)), model.site_defaults(_SITE)
    if not (isinstance(groups, Mapping) and all(isinstance(g, Mapping) for g in groups.values())):
        yield _at(model, "site_defaults", 'expected it to return {"reason": {"name": value}}')
        return
    for name, value in (item for group in groups.values() for item in group.items()):
        try:
            if catalogue.setting(name).is_initial or not isinstance(value, Real):
                raise InputError(f"expected a parameter or switch with a number, found {name}")
        except InputError as error:
            yield _at(model, "site_defaults", str(error))


def _try_priors(model: Model) -> Iterator[str]:
    catalogue, priors = Catalogue(model, model.counts(_SIZE)), model.priors or {}
    if not isinstance(priors, Mapping):
        yield _at(model, "priors", 'expected {"name": factor}')
        return
    for key, spread in priors.items():
        for name in key if isinstance(key, tuple) else (key,):
            try:
                is_parameter = isinstance(catalogue.setting(str(name)).field, Parameter)
                if not (is_parameter and isinstance(spread, Real) and 1 < float(spread) < 1e6):
                    raise InputError(f"expected a parameter with a factor above 1, found {name}")
            except InputError as error:
                yield _at(model, "priors", str(error))
