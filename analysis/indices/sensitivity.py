"""Which factors a store's metrics depend on, by the method that suits its design."""

from collections.abc import Iterable

import numpy as np
import pandas as pd
import xarray as xr

from ...model.errors import announce
from ...model.files import PathLike
from ..core.conditions import Conditions, describe_selection, limited
from ..core.ecosystem import ecosystem_cautions
from ..core.failures import failure_cautions
from ..core.samples import Floats, Indices, metric_values
from ..core.significance import (
    INDISTINGUISHABLE,
    INFLUENTIAL,
    UNDETERMINED,
    VARIES,
    classify_indices,
    classify_spread,
    is_mostly_equal,
)
from ..core.study import CROSSED_METHODS, StoreLike, Study, open_study
from ..core.writing import check_target, write_csv, writing
from ..emulation.emulator import why_not_emulated
from .emulated import emulator_cautions
from .failure_bias import bias_caution, failure_bias, needs_bound
from .methods import METHODS, Method, choose_method, index_columns, usable_rows

CSV_START = b"metric,factor,"
_FAST_INTERFERENCE = 0.1  # share of variance
_FEW_SAMPLES = {"sobol": 64, "morris": 10, "pawn": 40, "delta": 40}


def sensitivity(
    store: StoreLike,
    metrics: Iterable[str] | None = None,
    *,
    method: str | None = None,
    where: Conditions = None,
) -> xr.Dataset:
    """How much each of the `metrics` of a `store`, by default all, depends on each factor.

    The Dataset has, along (metric, factor), the indices, the leading one again as `importance`, and
    a `verdict`. `_conf` is the half-width of a 95% interval. Read `attrs["cautions"]` first.
    `method` follows from the design. Where that is "emulator", there is a `left_out_r2` for each
    metric, and "pawn" or "delta" can replace it; a crossed design has PAWN beside it by default.
    `where` is a condition on members, as for `select`; `attrs["selection"]` says what it left.

    emulator   S1, ST    of a Gaussian process, in closed form
    sobol      S1, ST    Sobol (2001), Math. Comput. Simul. 55:271-280, with the estimators of
                         Saltelli et al. (2010), Comput. Phys. Commun. 181:259-270
    morris     mu_star   Morris (1991), Technometrics 33:161-174;
                         Campolongo et al. (2007), Environ. Model. Softw. 22:1509-1518
    fast       S1, ST    Saltelli et al. (1999), Technometrics 41:39-56
    pawn       PAWN      Pianosi and Wagener (2018), Environ. Model. Softw. 108:197-207
    delta      delta     Borgonovo (2007), Reliab. Eng. Syst. Saf. 92:771-784;
                         Plischke et al. (2013), Eur. J. Oper. Res. 226:536-550
    factorial  S1, ST    exact shares of variance

    >>> sensitivity("study.zarr")["importance"].dims
    ('metric', 'factor')
    """
    study = limited(open_study(store), where)
    chosen, names = choose_method(study, method), list(dict.fromkeys(study.chosen_metrics(metrics)))
    rows, groups = usable_rows(study), chosen.factors(study)
    emulated = chosen.name == "emulator"
    shape = (len(names), len(groups))
    found: Indices = {index: np.full(shape, np.nan) for index in chosen.indices}
    if study.metadata("design")["second_order"] and chosen.name in ("sobol", "emulator"):
        found |= {index: np.full((*shape, len(groups)), np.nan) for index in ("S2", "S2_conf")}
    if emulated:
        found["left_out_r2"] = np.full(len(names), np.nan)

    if bounded := needs_bound(study, chosen):
        found["failure_bias"] = np.full(shape, np.nan)

    kinds, verdicts = [], np.empty(shape, dtype=object)
    cautions = failure_cautions(study) + ecosystem_cautions(study)
    cautions += _method_cautions(study, chosen, len(rows))
    mostly_equal = np.zeros(len(names), dtype=np.bool_)
    for n, name in enumerate(names):
        values = metric_values(study, name)
        kinds.append(classify_spread(values[study.done if emulated else rows]))
        verdicts[n] = kinds[n]
        if kinds[n] == VARIES:
            own = chosen.estimate(study, rows, values)
            if bounded and own:
                bias = failure_bias(study, chosen, values, own)
                own |= {f"{index}_conf": own[f"{index}_conf"] + bias[index] for index in bias}
                own["failure_bias"] = bias[chosen.headline]
                cautions.append(bias_caution(name, chosen, list(groups), own["failure_bias"]))
            for index, estimates in own.items():
                found[index][n] = estimates
            verdicts[n] = _verdicts(chosen, {index: found[index][n] for index in found})
            if chosen.name in ("sobol", "fast"):
                cautions += _outlier_cautions(name, values[rows], found["ST"][n])
            if is_mostly_equal(chosen.name, values[rows]):
                mostly_equal[n] = True
                cautions.append(_equal_caution(name, values[rows]))

    if emulated:
        varying = zip(names, kinds, found["left_out_r2"], strict=True)
        cautions += emulator_cautions(study, {m: r2 for m, kind, r2 in varying if kind == VARIES})
    elif study.method == "table" and not method:
        cautions.append(f"There is no S1 or ST: {why_not_emulated(study)}.")

    found["importance"] = found[chosen.headline].copy()
    found["importance_conf"] = found.get(f"{chosen.headline}_conf", np.full(shape, np.nan)).copy()
    axes = ("metric", "factor", "factor_2")
    indices = xr.Dataset(
        {index: (axes[: array.ndim], array) for index, array in found.items()}
        | {"verdict": (axes[:2], verdicts), "metric_verdict": ("metric", np.array(kinds, object))}
        | {"mostly_equal": ("metric", mostly_equal)},
        coords={"metric": names, "factor": list(groups)}
        | ({"factor_2": list(groups)} if "S2" in found else {}),
        attrs={
            "method": chosen.name,
            "importance_name": chosen.headline_name,
            "samples_used": len(rows),
            "samples_total": len(study.complete_samples),
            "selection": " ".join(describe_selection(study)),
            "cautions": cautions,
        },
    )
    if emulated and not method and study.method in CROSSED_METHODS:
        return _with_pawn(indices, sensitivity(study, names, method="pawn"))
    return indices


def _with_pawn(indices: xr.Dataset, pawn: xr.Dataset) -> xr.Dataset:
    cautions = list(dict.fromkeys(indices.attrs["cautions"] + pawn.attrs["cautions"]))
    columns = pawn[index_columns(pawn)].reindex(factor=indices["factor"])
    return indices.assign(columns.data_vars).assign_attrs(beside="pawn", cautions=cautions)


def _verdicts(method: Method, indices: dict[str, Floats]) -> list[str]:
    headline = indices[method.headline]
    noise = indices.get("noise_floor", indices.get(f"{method.headline}_conf", 0 * headline))
    verdicts = classify_indices(headline, noise, method.small * method.scale(headline))
    if "failure_bias" in indices:
        biased = indices["failure_bias"] > method.small * method.scale(headline)
        verdicts[biased & (verdicts != INFLUENTIAL)] = UNDETERMINED
    if method.name == "fast":
        # A small ST with no S1 may be other factors' harmonics.
        excess, alone = headline - noise, indices["S1"] >= method.small
        verdicts[~alone & (excess < _FAST_INTERFERENCE)] = UNDETERMINED
        verdicts[~alone & (excess < method.small)] = INDISTINGUISHABLE
    return list(verdicts.tolist())


def _method_cautions(study: Study, method: Method, samples: int) -> list[str]:
    cautions = []
    if samples < _FEW_SAMPLES.get(method.name, 0):
        cautions.append(f"With only {samples} samples, the intervals and verdicts are rough.")
    if method.name == "fast":
        cautions.append(
            "FAST gives no intervals, since one curve cannot show its own error. Use a sobol "
            "design for indices to publish."
        )
        cautions += [f"{text}." for text in study.metadata("warnings") if "FAST needs" in text]
        if any(factor.is_switch for factor in study.factors):
            cautions.append(
                "FAST assumes smooth responses: it understates S1 of a switch, and credits part "
                "of the switch's effect to the ST of other factors."
            )
    many = [factor.name for factor in study.factors if len(factor.options) > 2]
    if method.name == "morris" and many:
        cautions.append(
            f"Morris steps compare only some pairs of the options of {', '.join(many)}, so "
            "mu_star depends on the order in which they are listed; mu and sigma have no meaning."
        )
    return cautions


def _equal_caution(name: str, values: Floats) -> str:
    """Distributions that are mostly one value look alike, whatever decides the rest."""
    distinct, counts = np.unique(values, return_counts=True)
    return (
        f"{name} is {distinct[counts.argmax()]:g} in {counts.max():,} of {values.size:,} members. "
        "When most have the same value, PAWN and delta can miss the factors that decide the rest, "
        "however many samples there are. Use a sobol design, or a metric that varies in most."
    )


def _outlier_cautions(name: str, values: Floats, totals: Floats) -> list[str]:
    """Variance that rests on a few samples is poorly known, and so are its intervals."""
    if np.isnan(totals).all():
        return [f"{name} varies in too few members to give indices; raise samples."]
    squares = np.sort(((values - values.mean()) ** 2).ravel())
    if squares[-max(1, squares.size // 100) :].sum() > squares.sum() / 2:
        return [
            f"Over half the variance of {name} comes from 1% of the members, so its indices "
            "are less certain than their intervals suggest."
        ]
    return []


def index_table(indices: xr.Dataset) -> pd.DataFrame:
    """The result of `sensitivity` with a row for each metric and factor."""
    columns = index_columns(indices) + ["left_out_r2"] * ("left_out_r2" in indices)
    return indices[columns].to_dataframe(["metric", "factor"]).reset_index()


def second_order_pairs(indices: xr.Dataset) -> pd.DataFrame:
    """A table of each pair's S2 in `indices`, a result of `sensitivity`, the strongest first.

    It is empty unless the design has `second_order`.

    >>> pairs = second_order_pairs(sensitivity("study.zarr"))
    """
    columns = ["metric", "factor", "factor_2", "S2", "S2_conf", "verdict"]
    if "S2" not in indices:
        return pd.DataFrame(columns=columns)
    names, records = indices["factor"].values, []
    first, second = np.triu_indices(len(names), 1)
    for n, metric in enumerate(indices["metric"].values):
        S2, conf = (indices[index].values[n, first, second] for index in ("S2", "S2_conf"))
        verdicts = classify_indices(S2, conf, METHODS["sobol"].small)
        # No pair can matter more than either of its factors does in all.
        unimportant = indices["verdict"].values[n] == INDISTINGUISHABLE
        verdicts[unimportant[first] | unimportant[second]] = INDISTINGUISHABLE
        records += [
            (str(metric), str(names[first[p]]), str(names[second[p]]), S2[p], conf[p], verdicts[p])
            for p in np.argsort(-S2, kind="stable")
            if not np.isnan(S2[p])
        ]
    return pd.DataFrame(records, columns=columns)


def write_indices(indices: xr.Dataset, path: PathLike, *, force: bool = False) -> None:
    """As CSV. Without `force`, only an earlier table of indices may be replaced."""
    with writing(path, force=force, own_start=CSV_START) as scratch:
        write_csv(index_table(indices), scratch)


def analyze(
    store: StoreLike,
    *,
    csv: PathLike | None = None,
    metrics: Iterable[str] | None = None,
    method: str | None = None,
    where: Conditions = None,
    force: bool = False,
) -> pd.DataFrame:
    """The `sensitivity` of a `store` as a DataFrame, with a row for each metric and factor.

    `metrics`, `method` and `where` are as there, and cautions become warnings. `csv` is a file for
    the table. An earlier table of indices is replaced, and any other file only with `force`.

    >>> table = analyze("study.zarr", csv="indices.csv")
    """
    study = limited(open_study(store), where)
    if csv:
        check_target(csv, force=force, own_start=CSV_START)
    indices = sensitivity(study, metrics, method=method)
    kinds = indices["metric_verdict"].to_series()
    announce(describe_selection(study))
    announce(
        [f"{name} has no indices: {kind}" for name, kind in kinds.items() if kind != VARIES],
        indices.attrs["cautions"],
    )
    if csv:
        write_indices(indices, csv, force=force)
    return index_table(indices)
