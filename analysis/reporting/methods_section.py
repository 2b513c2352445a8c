"""The methods paragraph, and what is needed to repeat the study."""

from collections.abc import Iterator
from pathlib import PureWindowsPath

import xarray as xr

from ...ensemble.interface import Distribution, describe_changes
from ...model.errors import counted
from ..core.columns import wet_cells
from ..core.stored_model import catalogue_of, defect_ids, is_epa_model, title_of
from ..core.study import Study
from .document import Block, Listing, Paragraph, Table
from .wording import date, listed, pretty_unit, sentence

_DESIGN_NAMES = {
    "factorial": "full factorial",
    "emulator": "space-filling",
    "lhs": "Latin hypercube",
    "random": "random",
    "table": "tabulated",
    "sobol": "Sobol",
    "morris": "Morris",
    "fast": "extended FAST",
    "posterior": "posterior",
}
_NOT_CALIBRATED = (
    "Factors were treated as independent, and a switch's options as equally likely, so the "
    "spread reflects these choices and is not a calibrated forecast."
)
_CALIBRATED = (
    "The members are equally weighted draws from the posterior of a calibration, so their spread "
    "is a credible interval, conditional on the model's structure, its forcing and the priors."
)
_ESTIMATORS = {
    "emulator": "Sobol indices were computed from a Gaussian process fitted to each metric and "
    "checked on left-out members; their intervals include its error.",
    "sobol": "Sobol indices were estimated with SALib, with intervals from blocks of samples.",
    "morris": "Elementary effects were computed with SALib, with intervals from Student's t.",
    "fast": "Extended FAST indices were estimated with SALib.",
    "pawn": "Sensitivity was measured with the PAWN index.",
    "delta": "Sensitivity was measured with the delta index.",
}


def subtitle(study: Study) -> str:
    part = study.is_selection or "where" in study.dataset.attrs
    return (
        f"{title_of(study)}, {_behaviour(study)}. {counted(len(study.status), 'member')} "
        f"{'selected from' if part else 'in'} a {_DESIGN_NAMES[_design(study)]} design over "
        f"{_what_varies(study)}."
    )


def _design(study: Study) -> str:
    return str(study.dataset.attrs.get("selected_from", study.method))


def _what_varies(study: Study) -> str:
    switches = sum(len(factor.variables) for factor in study.factors if factor.is_switch)
    parameters = sum(not factor.is_switch for factor in study.factors)
    counts = ((switches, "switch"), (parameters, "parameter"))
    return listed(counted(count, noun) for count, noun in counts if count) or "nothing"


def _behaviour(study: Study) -> str:
    epa = study.dataset.attrs["behaviour"] == "epa"
    ids = defect_ids(study)
    kept = f"{listed(ids)} in cgem-uq's list of corrections"
    if not is_epa_model(study):
        parts = ["its declared defaults", catalogue_of(study).model.departures]
        if ids:
            parts.append(
                "the defects of EPA's transport and forcing" + f" numbered {kept}" * (not epa)
            )
        return f"with {listed(filter(None, parts))}"
    if epa:
        return "reproducing EPA's program, defects included"
    return "with the known defects of EPA's program corrected" + f" except {kept}" * bool(ids)


def _grid(study: Study) -> str:
    if limits := study.describe_limits():
        return f"stored for {limits}"
    layers, columns = counted(study.dataset.sizes["k"], "layer"), wet_cells(study).any("k").sum()
    return layers if columns == 1 else f"{counted(int(columns), 'column')} of up to {layers}"


def methods_paragraph(study: Study, indices: xr.Dataset | None) -> str:
    attributes, versions = study.dataset.attrs, study.metadata("versions")
    start, end, step, _ = study.metadata("identity")["period and steps"]
    case, samples = study.metadata("experiment")["case"], study.metadata("design")["samples"]
    place = (
        f"the built-in, idealised {case['builtin']} case"
        if "builtin" in case
        else f"the case {PureWindowsPath(case['path']).name or case['path']}"
    )
    sampled = ""
    if _design(study) not in ("factorial", "table", "posterior"):
        sampled = f" of {counted(samples, 'sample')} (seed {attributes['seed']})"
    members = counted(len(study.status), "member")
    if where := attributes.get("where"):
        members = f"{attributes['members_before']:,} members. Those with {where} were {members}"
    elif study.is_selection:
        members = f"a selection of {members}"
    implemented = " as implemented" * ("model source" not in study.metadata("identity"))
    text = (
        f"{title_of(study)} was run{implemented} in cgem-uq {versions['cgem-uq']}, "
        f"{_behaviour(study)}, on {place} ({_grid(study)}) from "
        f"{date(start)} to {date(end)}, in steps of {step} s. "
        f"A {_DESIGN_NAMES[_design(study)]} design{sampled} varied {_what_varies(study)}, giving "
        f"{members}, of which {study.done.sum():,} were completed. "
        + (_CALIBRATED if study.is_posterior else _NOT_CALIBRATED)
    )
    if indices is not None:
        exact = "The variance was split exactly between the factors."
        text += " " + _ESTIMATORS.get(indices.attrs["method"], exact)
    return text


def _fixed_values(study: Study) -> Iterator[str]:
    """A switch's option is given by name, as in the table of factors."""
    fixed = study.metadata("identity")["fixed values"]
    switches = catalogue_of(study).switches if fixed else {}
    for name, (value, relative) in fixed.items():
        option = switches[name].options.get(value) if name in switches else None
        yield f"{name} = {option or f'{value:g}'}" + " times the case's value" * relative


def provenance_blocks(study: Study, scenarios: list[str] | None = None) -> Iterator[Block]:
    """`scenarios` are those to describe, if not the study's own."""
    rows = []
    for factor, record in zip(study.factors, study.metadata("factors"), strict=True):
        about = study.dataset[factor.variables[0]].attrs
        meanings = (study.dataset[name].attrs["long_name"] for name in factor.variables)
        spread = ", ".join(factor.labels)
        if not spread and (given := record.get("distribution")):
            spread = str(Distribution(**given))
        rows.append(
            {
                "Factor": factor.name,
                "Meaning": "; ".join(meanings),
                "Prior" if study.is_posterior else "Varied over": spread or "from the table",
                "Unit": pretty_unit(about.get("units", "")),
            }
        )
    yield Table("The factors.", rows)
    if values := list(_fixed_values(study)):
        yield Paragraph(f"Fixed for all members: {', '.join(values)}.")
    identity = study.metadata("identity")
    followers: dict[str, list[str]] = {}
    for name, tie in identity["ties"].items():
        followers.setdefault(tie[0], []).append(name)
    if ties := [f"{listed(names)} to {leader}" for leader, names in followers.items()]:
        yield Paragraph(f"Tied: {'; '.join(ties)}.")
    for name in scenarios or study.scenarios:
        yield Paragraph(f"Scenario {name}: {describe_changes(identity['scenarios'][name])}.")
    if notes := study.metadata("notes"):
        yield Listing("Notes from planning", "\n".join(map(sentence, notes)))
    attributes = study.dataset.attrs
    yield Listing("The experiment", attributes["experiment_file"] or attributes["experiment"])
    sums, versions = study.metadata("input_checksums"), study.metadata("versions")
    rows = [{"File": name, "SHA-256": digest} for name, digest in sums.items()]
    yield Table("Checksums of the input", rows, folded=True)
    programs = ", ".join(f"{name} {version}" for name, version in versions.items())
    yield Paragraph(f"The store was created on {attributes['created'][:10]} with {programs}.")
