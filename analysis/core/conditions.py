"""Limiting an analysis to the members that meet a condition, such as "mean_chl > 0.01"."""

import math
import operator
import re
from collections.abc import Sequence
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from ...model.errors import InputError, counted, suggestion
from ...model.interface import split_amount
from .ecosystem import ECOSYSTEM, FATES, UNCHECKED, fates
from .failures import Mask
from .samples import option_names
from .study import StoredFactor, Study, open_study
from .thresholds import level_for

Conditions: TypeAlias = str | Sequence[str] | None
"""A condition, or several that must all hold."""

_SIGNS = {
    "<=": operator.le,
    ">=": operator.ge,
    "==": operator.eq,
    "!=": operator.ne,
    "<": operator.lt,
    ">": operator.gt,
    "=": operator.eq,
}
_SIGN = re.compile(f"({'|'.join(_SIGNS)})")
_SHARE = re.compile(r"(.+) in (?:the )?(lowest|highest) (.+?) ?%", re.IGNORECASE)
_FORMS = '"mean_chl > 0.01", "0.8 < umax <= 1.2", "quota = droop" or "misfit in lowest 10%"'


def limited(study: Study, where: Conditions, judged: Study | None = None) -> Study:
    """Its members that meet the conditions; or whose partners do, in the scenario `judged`."""
    if where is None or not (texts := [where] if isinstance(where, str) else list(where)):
        return study
    texts = [" ".join(str(text).split()) for text in texts]
    kept = np.all([_meets(judged or study, text) for text in texts], axis=0)
    if earlier := study.dataset.attrs.get("where"):
        texts.insert(0, earlier)
    said = ", and ".join(texts)
    if not kept.any():
        raise study.error(f"none of its {counted(len(kept), 'member')} has {said}")
    total = study.dataset.attrs.get("members_before", len(kept))
    part = study.dataset.isel(member=kept).assign_attrs(where=said, members_before=total)
    return Study(open_study(part).dataset, study.label)


def describe_selection(study: Study) -> list[str]:
    """How many members are left, and then what their indices mean; nothing if all are there."""
    attrs, count = study.dataset.attrs, len(study.status)
    if "where" in attrs:
        which = f"{count:,} of {counted(attrs['members_before'], 'member')} with {attrs['where']}"
    elif study.is_selection:
        which = f"{counted(count, 'member')} selected from the {attrs['selected_from']} design"
    else:
        return []
    meaning = (
        "Selecting members can make factors depend on each other, so an index says how much a "
        "factor tells about the result among these members, also through the factors that go with "
        "it. The indices do not add up, and do not hold for the whole ranges."
    )
    return [f"The results are for the {which}.", *[meaning] * study.is_selection]


def _meets(study: Study, text: str) -> Mask:
    """`and` binds more tightly than `or`."""
    try:
        alternatives = [
            np.all([_holds(study, part.strip()) for part in re.split(r"(?i) and |&&?", either)], 0)
            for either in re.split(r"(?i) or |\|\|?", text)
        ]
    except InputError as error:
        raise study.error(f"where {text!r}: {error}") from None
    return np.asarray(np.any(alternatives, axis=0))


def _holds(study: Study, comparison: str) -> Mask:
    """A member with no value, as of a metric that it failed to reach, meets no comparison."""
    if share := _SHARE.fullmatch(comparison):
        return _in_share(study, *share.groups())
    parts = [part.strip() for part in _SIGN.split(comparison)]
    if len(parts) not in (3, 5) or not all(parts):
        raise InputError(f"expected comparisons such as {_FORMS}, joined by and or or")
    value_first = split_amount(parts[0]) and parts[0] not in study.dataset
    place = 2 if len(parts) == 5 or value_first else 0
    name = parts[place]
    values, options = _column(study, name)
    joint = name not in study.dataset  # several switches together have no number of EPA's
    kept = ~np.isnan(values)
    for sign in range(1, len(parts), 2):
        compare, other = _SIGNS[parts[sign]], parts[2 * sign - place]
        if options and compare not in (operator.eq, operator.ne):
            raise InputError(f"{name} is a switch, so it takes = or !=")
        value = _option(name, other, options, joint) if options else _level(study, name, other)
        kept &= compare(values, value) if sign > place else compare(value, values)
    return np.asarray(kept)


def _in_share(study: Study, name: str, end: str, percent: str) -> Mask:
    """Members that tie at the limit are all kept."""
    values, options = _column(study, name)
    if options:
        raise InputError(f"{name} is a switch, so it takes = or !=")
    if not 0 < (share := _number(percent)) <= 100:
        raise InputError(f"expected a share above 0% and up to 100%, found {percent}%")
    values = values if end.lower() == "lowest" else -values
    ordered = np.sort(values[~np.isnan(values)])
    best = ordered[: math.ceil(round(share * len(ordered) / 100, 9))]
    return np.asarray(values <= best.max(initial=-np.inf))


def _column(study: Study, name: str) -> tuple[NDArray[np.float64], dict[Any, str]]:
    """Its values along members, and for a switch the names of its options by value."""
    if name == ECOSYSTEM and name not in study.metrics:
        if np.isnan(found := fates(study)).all():
            raise InputError(UNCHECKED)
        return found, dict(enumerate(FATES))
    data = study.dataset
    columns = {factor.name: factor for factor in study.factors if len(factor.variables) > 1}
    for own, variable in data.data_vars.items():
        if variable.dims == ("member",) and own not in ("status", "failure", "scenario"):
            columns[variable.attrs.get("original_name", own)] = StoredFactor(str(own), (str(own),))
    columns |= {own: StoredFactor(own, (own,)) for own in study.metrics}
    if name in study.fields and name not in columns:
        raise InputError(f"{name} is a field; make a metric of it, as `analyze --add-metric` does")
    if name not in columns:
        hint = suggestion(name, columns) or f"; it has {', '.join(columns)}"
        if name == "misfit":
            hint = "; that needs --observations FILE, or `with_misfit` in Python"
        raise InputError(f"no metric or factor is called {name!r}{hint}")
    values = study.values(columns[name]).astype(np.float64)
    if name in study.metrics:
        values[~study.done] = np.nan
    return values, option_names(study, columns[name])


def _option(name: str, text: str, options: dict[Any, str], joint: bool) -> float:
    for value, label in options.items():
        if (str(value) == text and not joint) or text.strip("'\"").casefold() == label.casefold():
            return float(value)
    raise InputError(f"{name} has no option {text!r}; it has {', '.join(options.values())}")


def _level(study: Study, name: str, text: str) -> float:
    if not split_amount(text):
        raise InputError(f"expected a number such as 0.01 or 2 mg/L; found {text!r}")
    named = study.dataset.filter_by_attrs(original_name=name)
    own = name if name in study.metrics else str(next(iter(named.data_vars), name))
    return level_for(study, own, text, "the value")


def _is_number(text: str) -> bool:
    return bool(re.fullmatch(r"[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?", text))


def _number(text: str) -> float:
    if not _is_number(text):
        raise InputError(f"expected a number such as 10; found {text!r}")
    return float(text)
