"""A forecast: the experiment of a calibration with the user's changes, on its posterior members."""

from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from ...model import MODELS, Members, Setup
from ...model.errors import InputError
from ...model.files import PathLike, is_url
from ...model.interface import MODEL_SOURCE, Switch, member_inputs, stored_case
from ..design.design import Design, Draws
from ..experiment.cases import CASE_OPTIONS, load_cases
from ..experiment.experiment import Experiment
from .posterior import Posterior

_ON_ANY_CASE = ("step_seconds", "output_seconds", "match_initial", *CASE_OPTIONS)
_UNLESS_GIVEN = ("reproduce_epa", "keep_defects", "stations", "regions", "output", "metrics")
_FACTORS = ("switches", "parameters")
_MOST_NAMED = 8


@dataclass(frozen=True)
class Forecast:
    posterior: Posterior
    experiment: Experiment
    setups: dict[str, Setup]
    draws: dict[str, Draws]
    on_own_case: bool
    notes: list[str]

    @classmethod
    def of(cls, asked: Experiment, store: PathLike | None = None) -> "Forecast":
        """`asked` names a posterior under [design], and is to be run into `store`."""
        source, named = asked.source, str(asked.design.store)
        with source.at("design", "store"):
            path = named if is_url(named) else source.folder / Path(named).expanduser()
            if store is not None and Path(store).resolve() == Path(path).resolve():
                raise InputError(f"{store} is the posterior itself; run into another store")
            posterior = Posterior.open(path)
        _check_no_new_factors(asked, posterior)
        with source.at("model"):
            models, chosen = _models(asked, posterior)
        with source.at("design", "samples"):
            draws = posterior.subset(chosen, asked.design.samples)
        with source.at("case"):
            case, own = _case(asked, posterior)
        sections = {name: posterior.sections.get(name) for name in _UNLESS_GIVEN}
        notes = _without_windows(asked, sections)
        sections |= {n: getattr(asked, n) for n in _UNLESS_GIVEN if n in asked.model_fields_set}
        sections |= {name: posterior.sections[name] for name in _FACTORS}
        sections |= {"name": asked.name, "model": models, "design": asked.design, "case": case}
        experiment = Experiment(source, **sections, scenarios=_scenarios(asked, posterior))
        experiment.check_places()
        if asked.on_posteriors_case and posterior.limited_case:
            experiment = experiment.on_case(posterior.limited_case)
            notes.append("the case is the calibration's copy, which no withheld observation shaped")
        return cls(posterior, experiment, load_cases(experiment), draws, own, notes)

    def identity(self, model: str) -> dict[str, Any]:
        return {
            "checksum": self.posterior.checksum,
            "probability": self.posterior.probability(model),
            "members": len(self.draws[model].log_likelihood),
        }

    def origin(self) -> dict[str, Any]:
        """What analyses need of the posterior, which may be gone by then."""
        folder = self.experiment.case_folder
        case = folder and str((self.experiment.source.folder / folder.expanduser()).absolute())
        return {"case": case, "fitted": self.posterior.fitted}

    def warnings(self, design: Design, setup: Setup, checksums: dict[str, str]) -> Iterator[str]:
        """On what differs from the calibration, so that the members may no longer fit."""
        store = self.posterior.stores[setup.model.name]
        fitted, doubt = store.record("identity"), "so the members may no longer fit"
        yield from self.posterior.doubts(setup.model.name)
        if (step := fitted["period and steps"][2]) != setup.clock.step_seconds:
            yield f"the calibration took steps of {step} s, not {setup.clock.step_seconds}, {doubt}"
        if (setup.reproduce_epa, [*setup.keep_defects]) != (
            fitted["behaviour"],
            fitted["keep_defects"],
        ):
            kept = "all" if fitted["behaviour"] else ", ".join(fitted["keep_defects"]) or "none"
            yield f"the calibration kept other defects of EPA's program ({kept}), {doubt}"
        if setup.model.origin and setup.model.origin.checksum != fitted.get(MODEL_SOURCE):
            yield f"the code of {setup.model.name} has changed since the calibration, {doubt}"
        before = store.record("input_checksums")
        changed = [name for name, own in checksums.items() if before.get(name, own) != own]
        if self.on_own_case and changed:
            yield f"the case differs from the calibration's in {_some(changed)}, {doubt}"
        if names := _other_values(setup, store.record("case")):
            yield f"the input file differs from the calibration's in {_some(names)}, {doubt}"
        for scenario, changes in design.factors.scenarios.items():
            for name in changes.keys() - next(iter(fitted["scenarios"].values()), {}).keys():
                if isinstance(setup.catalogue.setting(name).field, Switch):
                    yield f"the scenario {scenario} changes the formulation in {name}, {doubt}"


def _some(names: list[str]) -> str:
    return ", ".join(names[:_MOST_NAMED]) + " and more" * (len(names) > _MOST_NAMED)


def _check_no_new_factors(asked: Experiment, posterior: Posterior) -> None:
    """The calibration's own entries may be repeated, as in a copy of its file."""
    fitted = Experiment(case=asked.case, **{name: posterior.sections[name] for name in _FACTORS})
    for section in _FACTORS:
        for name, given in getattr(asked, section).items():
            own = getattr(fitted, section).get(name)
            if own is None or repr(own) != repr(given):
                text = (
                    f"{name} is {'not as' if own else 'not'} in the calibration, and a forecast "
                    f"takes its {section} from there; delete it, or change it under [scenarios]"
                )
                raise InputError(asked.source.problem((section, name), text))


def _models(asked: Experiment, posterior: Posterior) -> tuple[list[Any], list[str]]:
    """All of the calibration's, since the first sets the forcing; and the names of those to run."""
    fitted, named = posterior.kept.record["models"], dict[str, Any]()
    for given in asked.models if "model" in asked.model_fields_set else ():
        model = asked.load_model(given)
        if model.name not in fitted:
            raise InputError(f"the posterior is of {' and '.join(fitted)}, not {model.name}")
        named[model.name] = model if given == model.name and given not in MODELS else given
    # Loading a user's model runs its code, so a store may not be what names it.
    if unnamed := [name for name in fitted if name not in MODELS and name not in named]:
        raise InputError(
            f"{unnamed[0]} is not built in; give `model` as the calibration's experiment did"
        )
    if not (chosen := [name for name in posterior.stores if name in named or not named]):
        raise InputError(f"the posterior has members only of {' and '.join(posterior.stores)}")
    return [named.get(name, name) for name in fitted], chosen


def _case(asked: Experiment, posterior: Posterior) -> tuple[dict[str, Any], bool]:
    """The [case] to run, and whether that is the one that was fitted."""
    given, fitted = asked.case.model_dump(exclude_unset=True), dict(posterior.sections["case"])
    donor, known = fitted["match_initial"], (True, False, *MODELS, *posterior.kept.record["models"])
    if "match_initial" not in given and donor not in known and donor.lower() not in known:
        raise InputError("give match_initial as the calibration's experiment did")
    folder = "path" in fitted and posterior.located(fitted["path"])
    if asked.on_posteriors_case:
        del given["path"]
        if "path" in fitted and not (folder := folder or posterior.limited_case):
            raise InputError(
                f"the calibration's case {fitted['path']} is not where it was; give its path "
                "under [case]"
            )
    elif path := asked.case.path:
        if not folder or folder.resolve() != (asked.source.folder / path.expanduser()).resolve():
            return {key: fitted[key] for key in _ON_ANY_CASE if key in fitted} | given, False
    elif asked.case.builtin != fitted.get("builtin"):
        return {key: fitted[key] for key in _ON_ANY_CASE if key in fitted} | given, False
    for key in ("input", "initial"):  # those that are not found are in the case's folder
        if key in fitted:
            fitted[key] = posterior.located(fitted[key]) or fitted[key]
        by_model = fitted.pop(f"{key}s")
        fitted[f"{key}s"] = {m: posterior.located(file) or file for m, file in by_model.items()}
    return fitted | ({"path": folder} if folder else {}) | given, True


def _without_windows(asked: Experiment, sections: dict[str, Any]) -> list[str]:
    """The calibration's metrics with dates of their own are of no use in another period."""
    metrics, case = sections["metrics"] or {}, asked.case
    if asked.metrics is not None or (asked.on_posteriors_case and not (case.start or case.end)):
        return []
    if dated := [name for name, metric in metrics.items() if metric.keys() & {"start", "end"}]:
        sections["metrics"] = {n: m for n, m in metrics.items() if n not in dated} or None
    note = f"the calibration's metrics with dates of their own are left out: {_some(dated)}"
    return [note] * bool(dated)


def _scenarios(asked: Experiment, posterior: Posterior) -> dict[str, Any]:
    """Each on top of any change that the calibration's own baseline made."""
    fitted: dict[str, Any] = next(iter(posterior.sections["scenarios"].values()), {})
    for scenario, changes in asked.scenarios.items():
        for name in changes.keys() & fitted.keys():
            if changes[name].model_dump(exclude_none=True) == fitted[name]:
                continue
            text = (
                f"the calibration's baseline already changes {name}, and this would replace that; "
                "calibrate with it under [parameters]"
            )
            raise InputError(asked.source.problem(("scenarios", scenario, name), text))
    scenarios = asked.scenarios or ({"baseline": {}} if fitted else {})
    return {name: fitted | changes for name, changes in scenarios.items()}


def _other_values(setup: Setup, fitted: dict[str, Any]) -> list[str]:
    """The lines of the input file that differ, other than those of the period and steps."""
    now, clock = stored_case(setup, matched=False), setup.clock
    if list(now["counts"]) != list(fitted["counts"]):
        return []  # of rivers or types, so that the files cannot be laid side by side
    period = [str(clock.start), str(clock.end), clock.step_seconds, clock.output_seconds]
    texts = (
        member_inputs(
            setup.catalogue,
            {"input_file": case["input_file"], "initial_file": None},
            period,
            Members(),
            frozenset(),
            "",
        )[0].splitlines()
        for case in (now, fitted)
    )
    return [ours.partition("!")[2] for ours, theirs in zip(*texts, strict=True) if ours != theirs]
