"""The tables that `analyze` and `demo` print."""

import math
import textwrap
from pathlib import Path

import pandas as pd
import xarray as xr

from ..analysis.core.conditions import describe_selection
from ..analysis.core.failures import failure_pattern
from ..analysis.core.origin import posterior_cautions
from ..analysis.core.significance import INDISTINGUISHABLE, UNDETERMINED, VARIES
from ..analysis.core.study import DEPENDENT, StoreLike, Study, open_study
from ..analysis.core.subsets import SELECTION
from ..analysis.emulation.emulator import predicted_share
from ..analysis.indices import structure
from ..analysis.indices.convergence import check_precision, samples_needed
from ..analysis.indices.effects import direction, leading_curves
from ..analysis.indices.methods import METHODS, index_columns
from ..analysis.indices.sensitivity import second_order_pairs, sensitivity, write_indices
from ..analysis.reporting.metric_answers import by_interest, leaders, unsure_leader, varying
from ..analysis.summaries.uncertainty import metric_summary
from ..model.errors import announce, counted
from .display import print_table


def print_indices(
    store: StoreLike,
    metrics: list[str] | None = None,
    *,
    method: str | None = None,
    precision: float = 0.05,
    csv: Path | None = None,
    force: bool = False,
) -> None:
    study = open_study(store)
    check_precision(precision)
    if study.is_posterior and not (method or csv):  # which are refused
        _print_posterior(study, metrics)
        return
    indices = sensitivity(study, metrics, method=method)
    if csv:
        write_indices(indices, csv, force=force)
    _print_sensitivity(study, indices, precision)
    announce(cautions=indices.attrs["cautions"])


def _print_posterior(study: Study, metrics: list[str] | None) -> None:
    summary = metric_summary(study, metrics)
    rows = [
        {
            "Metric": str(name),
            "Unit": study.dataset[name].attrs.get("units", "1"),
            "Median": f"{row['median']:.4g}",
            "90% credible interval": f"{row['q05']:.4g} to {row['q95']:.4g}",
        }
        for name, row in summary.iterrows()
    ]
    title = f"{study.label}: {counted(int(study.done.sum()), 'member')} of a posterior"
    print_table(title, rows, right_aligned=("Median", "90% credible interval"))
    _print_selection(study)
    _print_failures(failure_pattern(study))
    print(f"\nThe intervals are conditional on the model's structure. No indices: {DEPENDENT}.")
    announce(cautions=posterior_cautions(study))


def _print_sensitivity(study: Study, indices: xr.Dataset, precision: float) -> None:
    about, method = indices.attrs, METHODS[indices.attrs["method"]]
    counts = method.converges and study.method != SELECTION
    used = f"{about['samples_used']} of {about['samples_total']} samples"
    print(f"{study.label}: {about['importance_name']}" + f", from {used}" * counts)
    _print_selection(study)
    _print_ranking(study, indices)
    names = indices["metric"].values.tolist()
    split = structure.variance_split(study, names) if structure.has_variance_split(study) else None
    effects = (
        structure.option_effects(study, names) if structure.has_option_effects(study) else None
    )
    pairs, needed = second_order_pairs(indices), samples_needed(indices, precision)

    for name in names:
        own = indices.sel(metric=name)
        if (kind := own["metric_verdict"].item()) != VARIES:
            print(f"\n{name} has no indices: {kind}")
            continue
        unit = study.dataset[name].attrs.get("units", "1")
        _print_factors(name + f" ({unit})" * (unit != "1"), own)
        if not math.isnan(share := float(own.get("left_out_r2", math.nan))):
            predicted = predicted_share(share)
            print(f"The emulator predicts {predicted} of the variance in left-out members.")
        for curve in leading_curves(study, indices, name).values():
            print(f"{name} {direction(curve)}.")
        if math.isinf(count := needed.sel(metric=name).item()):
            print("There is no telling how many samples would be enough.")
        elif not math.isnan(count):
            target = f"+- {precision:g}" + " of the largest mu_star" * method.has_units
            print(
                f"Enough samples for {method.headline} within {target}."
                if count <= about["samples_used"]
                else f"About {count:,.0f} samples would give {method.headline} within {target}."
            )
        _print_pairs(name, pairs[pairs["metric"] == name])
        if split is not None:
            _print_split(name, split[split["metric"] == name])
        if effects is not None:
            _print_effects(name, effects[effects["metric"] == name])
    _print_failures(failure_pattern(study))
    print(f"\n{method.legend}")
    if "beside" in about:
        print(METHODS[about["beside"]].legend)
    if own_switches := [name for name in indices["factor"].values if name not in study.groups]:
        print(f"{', '.join(own_switches)}: the part of a joint factor that needs this switch.")
    if indices["importance_conf"].notnull().any() or (
        effects is not None and effects["effect_conf"].notnull().any()
    ):
        print("+- is the half-width of a 95% interval.")


def _print_ranking(study: Study, indices: xr.Dataset) -> None:
    """The answer in a line for each metric, before the tables."""
    rows = []
    for metric in by_interest(study, indices):
        sizes = indices["importance"].sel(metric=metric).to_series()
        names = [name for name in leaders(indices, metric) if name in study.groups][:3]
        ranking = ", ".join(f"{name} {sizes[name]:.2g}" for name in names)
        if names and (unsure := unsure_leader(study, indices, metric)):
            ranking = f"perhaps {unsure} {sizes[unsure]:.2g}; surely {ranking}"
        otherwise = "no factor stands out" if metric in varying(indices) else "it does not vary"
        if (indices["verdict"].sel(metric=metric) == UNDETERMINED).all():
            otherwise = UNDETERMINED
        rows.append({"Metric": metric, "Depends most on": ranking or otherwise})
    print_table("In short", rows)


def _print_selection(study: Study) -> None:
    if text := " ".join(describe_selection(study)):
        print(textwrap.fill(text, 100, break_on_hyphens=False))


def _estimate(value: float, conf: float, form: str) -> str:
    if math.isnan(value):
        return "-"
    return f"{value:z{form}}" + ("" if math.isnan(conf) else f" +- {conf:{form}}")


def _print_factors(title: str, own: xr.Dataset) -> None:
    method = METHODS[own.attrs["method"]]
    columns = index_columns(own)
    table = own[[*columns, "verdict"]].to_dataframe()
    order = [method.headline, *["PAWN"] * ("PAWN" in columns and method.name != "pawn")]
    headings = {
        index: index.replace("noise_floor", "Noise floor")
        for index in columns
        if not index.endswith("_conf")
    }
    form = ".3g" if method.has_units else ".3f"
    rows = (
        {"Factor": str(factor)}
        | {
            heading: _estimate(row[index], row.get(f"{index}_conf", math.nan), form)
            for index, heading in headings.items()
        }
        | {"Verdict": row["verdict"]}
        for factor, row in table.sort_values(order, ascending=False).iterrows()
    )
    print_table(title, rows, right_aligned=list(headings.values()))


def _print_pairs(name: str, pairs: pd.DataFrame) -> None:
    shown = pairs[pairs["verdict"] != INDISTINGUISHABLE]
    rows = (
        {
            "Pair": f"{row.factor} with {row.factor_2}",
            "S2": _estimate(row.S2, row.S2_conf, ".3f"),
            "Verdict": row.verdict,
        }
        for row in shown.itertuples()
    )
    print_table(f"{name}: second-order indices", rows, right_aligned=("S2",))
    if rest := len(pairs) - len(shown):
        print(f"S2 is {INDISTINGUISHABLE} for {rest} of {counted(len(pairs), 'pair')}.")


def _print_split(name: str, split: pd.DataFrame) -> None:
    rows = ({"Source": row.source, "Share": f"{row.share:.1%}"} for row in split.itertuples())
    print_table(f"{name}: variance by source", rows, right_aligned=("Share",))


def _print_effects(name: str, effects: pd.DataFrame) -> None:
    rows = (
        {
            "Switch": row.switch,
            "Option": row.option,
            "Mean": f"{row.mean:.4g}",
            "Less overall mean": _estimate(row.effect, row.effect_conf, ".3g"),
        }
        for row in effects.itertuples()
    )
    print_table(f"{name}: effect of each option", rows, right_aligned=("Mean", "Less overall mean"))


def _print_failures(pattern: pd.DataFrame) -> None:
    rows = (
        {
            "Factor": row.factor,
            "Where": row.where,
            "Failed there": f"{row.failed_share_there:.1%}",
            "Elsewhere": f"{row.failed_share_elsewhere:.1%}",
            "p": f"{row.p_value:.3f}",
            "Verdict": "biases the results" if row.biased else "could be chance",
        }
        for row in pattern.head(max(1, pattern["biased"].sum())).itertuples()
    )
    print_table("Where members fail", rows, right_aligned=("Failed there", "Elsewhere", "p"))
