"""The members whose algae died out or ran away, and where in factor space they gather."""

from collections.abc import Callable
from weakref import WeakKeyDictionary

import numpy as np
import pandas as pd
import xarray as xr

from ...ensemble.interface import ecosystem_rules as rules
from ...model.errors import counted
from .ensembles import open_ensembles
from .failures import gathering
from .samples import Floats
from .streaming import blocks
from .study import StoreLike, Study, open_study

ECOSYSTEM, FATES = rules.ECOSYSTEM, rules.FATES
ONLY_ALIVE = f"{ECOSYSTEM} = alive"
LOST = {rules.DIED_OUT: "died out", rules.RAN_AWAY: "ran away"}
UNCHECKED = "the store does not record the chlorophyll that would tell whether the algae lived"

_fates: WeakKeyDictionary[Study, Floats] = WeakKeyDictionary()
_patterns: WeakKeyDictionary[Study, pd.DataFrame] = WeakKeyDictionary()


def fates(study: Study) -> Floats:
    """Along members: the place in `FATES`, or NaN if that is not known."""
    if study not in _fates:
        recorded = ECOSYSTEM in study.dataset and "role" not in study.dataset[ECOSYSTEM].attrs
        found = study.dataset[ECOSYSTEM].values if recorded else _judged_from_field(study)
        _fates[study] = np.where(study.done, found, np.nan)
    return _fates[study]


def check_of(study: Study) -> rules.EcosystemCheck:
    latitude = study.dataset["latitude"].where(study.dataset["area"] > 0).mean()
    return rules.EcosystemCheck(study.dataset["time"].values, float(latitude))


def _judged_from_field(study: Study) -> Floats:
    found = np.full(len(study.status), np.nan)
    stored = (study.field(name) for name in study.fields)
    field = next((each for each in stored if each.attrs.get("common") == "chl"), None)
    without_surface = study.kept_layers and not study.layer_label("surface")
    if field is None or without_surface or not {"time", "k"} <= set(field.dims):
        return found
    check, done = check_of(study), np.flatnonzero(study.done)
    checked: xr.DataArray = field.isel(time=check.records).transpose("member", "time", ..., "k")
    for places, values in blocks(checked, study.done) if check.records.size else ():
        chl = values.reshape(*values.shape[:2], -1, values.shape[-1]) * field.attrs["common_factor"]
        found[done[places]] = check.fates(rules.typical_chl(chl, np.isfinite(chl[0, 0])))
    return found


def ecosystem_pattern(store: StoreLike) -> pd.DataFrame:
    """A table of where in a `store` the members gather whose algae died out or ran away.

    It has a row for each such `fate` and `factor`, the strongest evidence first. `where` is some
    options or a side of a threshold, `there` and `elsewhere` are the shares of members with that
    fate, and `holds` is the share of those members that are there. `p_value` and `biased` are as
    in `failure_pattern`. Each member's own fate is the store's variable `ecosystem`.

    >>> ecosystem_pattern("study.zarr").empty
    True
    """
    study = open_study(store)
    if study not in _patterns:
        found, parts = fates(study), []
        for fate, words in LOST.items():
            parts.append(gathering(study, found == fate, ~np.isnan(found), pooled=True))
            parts[-1].insert(0, "fate", words)
        _patterns[study] = pd.concat(parts, ignore_index=True)
    return _patterns[study].copy()


def describe_losses(
    study: Study, place: Callable[[str, str], str] | None = "{} is {}".format
) -> str:
    """A sentence on how many died out or ran away, or none. `place` words where, if given."""
    found, clauses = fates(study), []
    total = int((~np.isnan(found)).sum())
    for fate, words in LOST.items():
        if not (count := int((found == fate).sum())):
            continue
        share = f"{min(count / total, 0.99):.0%}" if count / total >= 0.005 else "under 1%"
        clause = f"{words} in {share} of members ({count:,} of {total:,})"
        if count == total:
            clause = f"{words} in {'all ' * (total > 1)}{counted(total, 'member')}"
        pattern = ecosystem_pattern(study)
        rows = pattern[pattern["biased"] & (pattern["fate"] == words)]
        is_range = rows["where"].str.match("(below|above) ")
        rows = rows.groupby(is_range).head(1)  # the leading switch and the leading parameter
        places = [place(row.factor, row.where) for row in rows.itertuples()] if place else []
        if places:
            holds = rows["holds"].min()
            often = "all" if holds == 1 else "nearly all" if holds >= 0.9 else "most often"
            clause += f", {often} where {' and where '.join(places)}"
        clauses.append(clause)
    return f"The algae {'; they '.join(clauses)}." if clauses else ""


def ecosystem_cautions(store: StoreLike) -> list[str]:
    """A caution for each model and scenario of a `store` in which algae died out or ran away.

    It gives their share of the members, and the options and ranges in which they gather.

    >>> ecosystem_cautions("study.zarr")
    []
    """
    ensembles, cautions = open_ensembles(store), []
    for each in ensembles:
        if said := describe_losses(each.study):
            if (fates(each.study) == rules.ALIVE).any():
                said += f' They count in every result, unless you give --where "{ONLY_ALIVE}".'
            cautions.append(f"{each.label}: " * (len(ensembles) > 1) + said)
    return cautions
