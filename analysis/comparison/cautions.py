"""What could make a comparison unfair, or its numbers misleading."""

from collections.abc import Iterator

import numpy as np

from ...model.errors import counted
from ...model.interface import COMMON, plain_unit
from ..core.columns import centre, kept_ends
from ..core.origin import calibration_doubts
from ..core.samples import unfinished
from ..core.stored_model import behaviour_of, defect_ids, has_behaviour
from ..core.units import Units
from ..reporting.uncertainty_section import cautions_on_means
from ..reporting.wording import date, listed, number, quantity, sentence
from .comparison import Comparison
from .differences import median_and_range
from .processes import common_rates, rate_gaps
from .run_files import has_areas, is_run_file
from .sources import Side

_OWN_FILES = ("input file", "initial conditions")  # these differ between models by nature
_FEW_MEMBERS, _MATCHED, _SAME_PLACE = 10, 0.01, 0.01  # members; a share; degrees


def cautions(comparison: Comparison) -> list[str]:
    found = [caution for side in comparison.sides.values() for caution in _side_cautions(side)]
    found += [sentence(n) for side in comparison.sides.values() for n in side.study.profile_notes]
    first, *others = comparison.sides.values()
    if limits := first.study.describe_limits():
        outcome = "what is said of them holds only there"
        if first.study.kept_layers and not kept_ends(first.study):
            outcome = "they are not compared; `cgem-uq report` draws them"
        found.append(f"Fields are stored only for {limits}, so {outcome}.")
    if len(comparison.alignment.area) > 1 and not has_areas(first.study):
        found.append(
            f"The file of {first.label} does not hold the areas of its columns, so each counts the "
            "same in shares of the area."
            + " So it does in means, and there is no hypoxic area."
            * (not comparison.alignment.has_areas)
        )
    for side in others:
        found += _pair_cautions(first, side, comparison.units)
    if others:
        found += _small_ensembles(comparison)
        found += _left_out(comparison)
        found += _fixed_thickness(comparison)
    calibrated = [label for label, side in comparison.sides.items() if side.study.is_posterior]
    if calibrated and len(calibrated) < len(comparison.sides):
        found.append(
            f"Only {listed(calibrated)} was calibrated, so only its spread is a credible interval."
        )
    if len(comparison.models) > 1 and len(calibrated) < len(comparison.sides):
        found.append(_on_rates(comparison))
    return list(dict.fromkeys(found))


def _on_rates(comparison: Comparison) -> str:
    rates = common_rates(comparison)
    if rates["label"].nunique() == len(comparison.sides) and rate_gaps(rates).empty:
        return (
            "Growth, sinking and decay are about as fast in each model, but other rates may not "
            "be, so see the table of rates before putting a difference down to structure."
        )
    return (
        "Each model runs with its own parameter values, and the default values differ as much as "
        "the equations do. Unless rates such as sinking and decay have been matched, a difference "
        "between the models is not evidence about their structure."
    )


def _side_cautions(side: Side) -> Iterator[str]:
    for scenario, ensemble in side.ensembles.items():
        study = ensemble.study
        if not study.done.all():
            text = f"{side.label}{f' under {scenario}' * bool(side.changes)}: {unfinished(study)}. "
            used = int(study.representative.sum())
            text += f"Its spread is that of {used:,} of {counted(study.done.size, 'member')}"
            if scenario in side.changes:
                dropped = int((~side.paired(scenario)).sum())
                text += f", and its response leaves out {counted(dropped, 'pair')}"
            yield text + "; this biases the result if those left out differ from the rest."
    yield from cautions_on_means(side.study)
    for warning in [*calibration_doubts(side.study), *side.study.metadata("warnings")]:
        if "will fail" not in warning:
            yield f"{side.label}: {warning.rstrip('.')}."


def _pair_cautions(first: Side, side: Side, units: Units) -> Iterator[str]:
    pair, studies = f"{first.label} and {side.label}", (first.study, side.study)
    yield from _behaviour_cautions(first, side)
    sums = [study.metadata("input_checksums") for study in studies]
    shared = (name for name in sums[0] if name in sums[1] and name not in _OWN_FILES)
    forcing = (name for name in shared if name.endswith((".nc", ".dat", ".txt")))
    if differing := [name for name in forcing if sums[0][name] != sums[1][name]]:
        yield f"{pair} were run on different forcing: the checksums of {listed(differing)} differ."
    places = np.array([centre(study) for study in studies])
    if np.abs((places[0] - places[1] + 180) % 360 - 180).max() > _SAME_PLACE:
        where = " against ".join(f"{north:.2f}° N, {east:.2f}° E" for north, east in places)
        yield f"{pair} are at different places: {where}."
    starts = [np.datetime64(study.metadata("identity")["period and steps"][0]) for study in studies]
    if starts[0] != starts[1]:
        yield (
            f"{pair} start at different times ({date(starts[0])} and {date(starts[1])}), so one "
            "has run for longer when the comparison begins."
        )
    elif gaps := list(_initial_differences(first, side, units)):
        yield f"{pair} do not start with the same amounts: total {listed(gaps)}."
    for name in first.ensembles:
        if name in side.ensembles and first.definition(name) != side.definition(name):
            yield f"{pair} define the scenario {name} differently."


def _behaviour_cautions(*sides: Side) -> Iterator[str]:
    studies = [side.study for side in sides]
    if not all(map(has_behaviour, studies)):
        return
    same_model = len({study.dataset.attrs["model"] for study in studies}) == 1
    behaviours = {study.dataset.attrs["behaviour"] for study in studies}
    ours, theirs = (set(defect_ids(study)) for study in studies)
    # Two models have only the forcing and transport in common.
    if len(behaviours) > 1 or any(same_model or name.startswith("T") for name in ours ^ theirs):
        yield (
            f"{sides[0].label} and {sides[1].label} differ in behaviour "
            f"({'; against '.join(map(behaviour_of, studies))}), so part of their difference "
            "can come from the defects of EPA's program."
        )
    older = [
        side.label
        for side in sides
        if not is_run_file(side.study) and "keep_defects" not in side.study.dataset.attrs
    ]
    if len(older) == 1:
        yield (
            f"{older[0]} is a store of cgem-uq 0.1.0, whose metrics are of the stored records "
            "only, and whose equations can differ from those of later versions."
        )


def _initial_differences(first: Side, side: Side, units: Units) -> Iterator[str]:
    totals = _initial_totals(first), _initial_totals(side)
    for element in (element for element in totals[0] if element in totals[1]):
        ours, theirs = (total[element] for total in totals)
        gap = max(ours["q05"] - theirs["q95"], theirs["q05"] - ours["q95"])
        if gap > _MATCHED * abs(ours["median"]):
            factor, unit = units.of(f"mmol-{element}/m2")
            second = quantity(factor * theirs["median"], plain_unit(unit))
            yield f"{element} is {number(factor * ours['median'])} against {second}"


def _initial_totals(side: Side) -> dict[str, dict[str, float]]:
    """By element, in mmol m-2."""
    data = side.study.dataset
    if is_run_file(side.study):
        start = data.isel(time=0)
        return {
            name.removeprefix("total_"): median_and_range(
                np.ravel((start[name] * start["dz"] * start["area"]).sum() / start["area"].sum())
                / start[name].attrs.get("shown_factor", 1)
            )
            for name in side.study.fields
            if name.startswith("total_")
        }
    initial = data["budget"].sel(term="initial").isel(member=side.study.done).load()
    return {str(e): median_and_range(initial.sel(element=e).values) for e in data["element"].values}


def _small_ensembles(comparison: Comparison) -> Iterator[str]:
    sizes = {label: side.study.representative.sum() for label, side in comparison.sides.items()}
    if single := [label for label, size in sizes.items() if size == 1]:
        yield (
            f"{listed(single)} {'is a single run' if len(single) == 1 else 'are single runs'}, "
            "with no spread to judge a difference by."
        )
    if few := [label for label, size in sizes.items() if 1 < size < _FEW_MEMBERS]:
        yield f"With fewer than {_FEW_MEMBERS} members, the spread of {listed(few)} is rough."


def _fixed_thickness(comparison: Comparison) -> Iterator[str]:
    geometry = comparison.alignment.geometry
    files = [label for label, own in geometry.items() if own.is_file]
    if files and any((np.ptp(g.dz, axis=0) > _MATCHED * g.dz[0]).any() for g in geometry.values()):
        yield (
            f"The layers' thickness changes, but is known only at the start for {listed(files)}. "
            "There, metrics over depth or volume and rates from running totals are approximate."
        )


def _left_out(comparison: Comparison) -> Iterator[str]:
    reasons: dict[str, list[str]] = {}
    for metric, reason in comparison.why_not_compared.items():
        reasons.setdefault(reason, []).append(metric)
    for reason, metrics in reasons.items():
        if reason:
            yield f"Metrics not compared, since {reason}: {listed(metrics)}."
    stored = {label: comparison.stored(side.baseline) for label, side in comparison.sides.items()}
    for label, side in comparison.sides.items():
        others = [fields for name, fields in stored.items() if name != label]
        lacking = [n for n in others[0] if n not in stored[label] and all(n in o for o in others)]
        if lacking and is_run_file(side.study):
            hint = " Its input file (--input) may supply the parameters that they need."
            hint *= not side.study.metadata("run_file")["input"]
            hint *= not all(name in COMMON and COMMON[name].interval_mean for name in lacking)
            yield f"Not compared, as the file of {label} cannot give them: {listed(lacking)}.{hint}"
    if not comparison.quantities:
        yield "No stored field is shared, so only metrics are compared."
