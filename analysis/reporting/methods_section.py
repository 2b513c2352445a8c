"""The methods paragraph, and what is needed to repeat the study."""

from collections.abc import Iterable, Iterator
from pathlib import PureWindowsPath

import xarray as xr

from ...ensemble.interface import Distribution, describe_changes
from ...model.errors import counted
from ..core.columns import wet_cells
from ..core.descriptions import describe_scenario
from ..core.labels import upper_first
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
_DESIGN_PAPERS = {"lhs": "McKay et al., 1979"}
_NOT_CALIBRATED = "so the spread reflects these choices and is not a calibrated forecast."
_CALIBRATED = (
    "The members are equally weighted draws from the posterior of a calibration, so their spread "
    "is a credible interval, conditional on the model's structure, its forcing and the priors."
)
_SALIB = "SALib (Herman and Usher, 2017)"
_ESTIMATORS = {
    "emulator": "Sobol indices (Sobol, 2001) were computed from a Gaussian process (Oakley and "
    "O'Hagan, 2004) fitted to each metric and checked on left-out members; their intervals include "
    "its error.",
    "sobol": f"Sobol indices (Sobol, 2001; Saltelli et al., 2010) were estimated with {_SALIB}, "
    "with intervals from blocks of samples.",
    "morris": "Elementary effects (Morris, 1991; Campolongo et al., 2007) were computed with "
    f"{_SALIB}, with intervals from Student's t.",
    "fast": f"Extended FAST indices (Saltelli et al., 1999) were estimated with {_SALIB}.",
    "pawn": "Sensitivity was measured with the PAWN index (Pianosi and Wagener, 2018).",
    "delta": "Sensitivity was measured with the delta index (Borgonovo, 2007; Plischke et al., "
    "2013).",
}


def subtitle(study: Study) -> str:
    part = study.is_selection or "where" in study.dataset.attrs
    start, end = study.metadata("identity")["period and steps"][:2]
    changes = ""
    if study.scenarios and study.metadata("identity")["scenarios"][study.scenarios[0]]:
        how = "the response to" if study.dataset.attrs.get("response") else "with"
        changes = f", {how} {describe_scenario(study, study.scenarios[0])}"
    return (
        f"{title_of(study)}, {_behaviour(study)}, on {_place(study)} from {date(start)} to "
        f"{date(end)}{changes}. "
        f"{counted(len(study.status), 'member')} {'selected from' if part else 'in'} "
        f"{_a_design(study)}" + f" over {_what_varies(study)}" * bool(study.factors) + "."
    )


def _place(study: Study) -> str:
    case = study.metadata("experiment")["case"]
    if "builtin" in case:
        return f"the built-in, idealised {case['builtin']} case"
    return f"the case {PureWindowsPath(case['path']).name or case['path']}"


def papers_of(studies: Iterable[Study]) -> dict[str, str]:
    """Those that describe their models, by the words that cite them."""
    stores = (study for study in studies if "experiment" in study.dataset.attrs)
    return {words: paper for s in stores for words, paper in catalogue_of(s).model.papers.items()}


def _sampling(study: Study) -> str:
    """What the spread of the members stands for."""
    if study.is_posterior:
        return _CALIBRATED
    if _design(study) == "table":
        return f"The members are the rows of a table, each of equal weight, {_NOT_CALIBRATED}"
    if _design(study) == "factorial" and not study.is_selection:
        return f"Every combination of the factors' levels has the same weight, {_NOT_CALIBRATED}"
    chosen = ", before the members were selected" * study.is_selection
    return (
        "Factors were sampled independently, and a switch's options as equally likely"
        f"{chosen}, {_NOT_CALIBRATED}"
    )


def _design(study: Study) -> str:
    return str(study.dataset.attrs.get("selected_from", study.method))


def _a_design(study: Study) -> str:
    name = _DESIGN_NAMES[_design(study)]
    return f"{'an' if name[0] in 'aeiou' else 'a'} {name} design"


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
    samples, cited = study.metadata("design")["samples"], "; ".join(papers_of([study]))
    sampled = ""
    if _design(study) not in ("factorial", "table", "posterior"):
        notes = filter(None, [_DESIGN_PAPERS.get(_design(study)), f"seed {attributes['seed']}"])
        sampled = f" of {counted(samples, 'sample')} ({'; '.join(notes)})"
    members = counted(len(study.status), "member")
    if where := attributes.get("where"):
        members = f"{attributes['members_before']:,} members. Those with {where} were {members}"
    elif study.is_selection:
        members = f"a selection of {members}"
    single = " and in single precision" * (attributes.get("arithmetic") == "single")
    implemented = " as implemented" * ("model source" not in study.metadata("identity"))
    text = (
        f"{title_of(study)}{f' ({cited})' * bool(cited)} was run{implemented} in cgem-uq "
        f"{versions['cgem-uq']}, {_behaviour(study)}, on {_place(study)} ({_grid(study)}) from "
        f"{date(start)} to {date(end)}, in steps of {step} s{single}. "
        f"{upper_first(_a_design(study))}{sampled} varied {_what_varies(study)}, giving "
        f"{members}, of which {study.done.sum():,} were completed. " + _sampling(study)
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
        given = identity["scenarios"][name]
        settings = f" ({describe_changes(given)})" * bool(given)
        yield Paragraph(f"Scenario {name}: {describe_scenario(study, name)}{settings}.")
    if notes := study.metadata("notes"):
        yield Listing("Notes from planning", "\n".join(map(sentence, notes)))
    attributes = study.dataset.attrs
    yield Listing("The experiment", attributes["experiment_file"] or attributes["experiment"])
    sums, versions = study.metadata("input_checksums"), study.metadata("versions")
    rows = [{"File": name, "SHA-256": digest} for name, digest in sums.items()]
    yield Table("Checksums of the input", rows, folded=True)
    programs = ", ".join(f"{name} {version}" for name, version in versions.items())
    yield Paragraph(f"The store was created on {attributes['created'][:10]} with {programs}.")
