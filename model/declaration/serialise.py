"""A declaration as plain data, so that results can be read without the model's code."""

import json
import re
from pathlib import Path
from typing import Any

import numpy as np

from ..errors import InputError
from ..lanes import Axis, Group, Part, Record
from .catalogue import Catalogue
from .common import Native
from .fields import Ambient, Bounds, Described, Diagnostic, Parameter, State, Switch
from .model import InputFormat, Model, Partition, Quantity

_KINDS = {kind.__name__: kind for kind in (Switch, State, Parameter, Diagnostic, Ambient)}
_RECORDS = ("cell", "column", "parameters")


def declaration_json(catalogue: Catalogue) -> str:
    """The names, units and defaults of a model, without its equations."""
    model, files = catalogue.model, catalogue.model.files
    own, computed = {}, [o for o in catalogue.outputs.values() if o.is_native and not o.slot]
    for name, how in model.common.items():
        if not isinstance(how, Native):
            computed.append(catalogue.outputs[catalogue.common_names[name]])
        own[name] = how if isinstance(how, Native) else Native(computed[-1].name)
    return json.dumps(
        {
            "name": model.name,
            "title": model.title,
            **({"departures": model.departures} if model.departures else {}),
            **({"papers": dict(model.papers)} if model.papers else {}),
            "reference": model.origin.reference if model.origin else model.name,
            "counts": catalogue.counts,
            **{name: _members(getattr(model, name)) for name in _RECORDS},
            "quantities": [(o.name, o.unit, o.meaning) for o in computed],
            "common": own,
            "partitions": [(each.names, each.exhaustive) for each in model.partitions],
            "files": files and (files.input_name, files.initial_name, files.layout),
        },
        default=float,
    )


def _members(kind: type[Record]) -> dict[str, Any]:
    found: dict[str, Any] = {}
    members: dict[str, Any] = kind.members
    if "slots" in vars(kind):  # it shows users other fields than it shows kernels
        fields: list[Any] = [slot.field for slot in kind.slots((0, 0, 0, 0))]
        members = {field.public_name(): field for field in fields}
    for name, member in members.items():
        if isinstance(member, Part):
            found[name] = {"part": _members(member.kind), "labels": member.labels}
        elif isinstance(member, Group):
            found[name] = {"group": _members(member.kind), "axis": member.axis}
        elif label := next((n for n, k in _KINDS.items() if isinstance(member, k)), None):
            keys = ("unit", "meaning", "name", "default", "daily", "options", "epa_name")
            found[name] = {key: vars(member)[key] for key in keys if key in vars(member)}
            found[name] |= {"kind": label, "bounds": list(map(str, getattr(member, "bounds", ())))}
    return found


def _field(given: dict[str, Any]) -> Described | Part[Any] | Group[Any]:
    if "part" in given:
        return Part(_record(given["part"]), *given["labels"])
    if "group" in given:
        return Group(_record(given["group"]), Axis(*given["axis"]))
    kind, default = _KINDS[given["kind"]], given.get("default", 0)
    if kind is Switch:
        options = {int(number): name for number, name in given["options"].items()}
        return Switch(given["epa_name"], given["meaning"], options, default)
    more: dict[str, Any] = {key: given[key] for key in ("name", "daily") if key in given}
    if ends := given["bounds"]:
        more["bounds"] = Bounds(float(ends[0]), float(ends[1]), ends[2] == "True")
        more["default"] = tuple(default) if isinstance(default, list) else default
    field: Described = kind(given["unit"], given["meaning"], **more)
    return field


def _record(members: dict[str, Any]) -> Any:
    return type("Stored", (Record,), {name: _field(given) for name, given in members.items()})


def catalogue_from_json(text: str) -> Catalogue:
    """That of a model with the same names and no equations: all it works out is NaN."""

    def unknown(*_: Any) -> Any:
        return np.nan

    try:
        given = json.loads(text)
        if not re.fullmatch(r"\w+", given["name"]):
            raise ValueError(given["name"])
        files = given["files"]
        model = Model(
            name=given["name"],
            title=given["title"],
            departures=given.get("departures", ""),
            papers={str(words): str(paper) for words, paper in given.get("papers", {}).items()},
            step=unknown,
            **{name: _record(given[name]) for name in _RECORDS},
            files=files and InputFormat(Path(files[0]).name, Path(files[1]).name, tuple(files[2])),
            quantities=tuple(
                Quantity(n, unit, text, unknown) for n, unit, text in given["quantities"]
            ),
            common={name: Native(*how) for name, how in given["common"].items()},
            partitions=tuple(
                Partition(tuple(names), whole) for names, whole in given["partitions"]
            ),
        )
        return Catalogue(model, tuple(given["counts"]))
    except (ValueError, KeyError, TypeError, IndexError, AttributeError) as error:
        raise InputError(f"the stored declaration of its model is damaged ({error!r})") from None
