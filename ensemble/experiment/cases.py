"""Loading the case that an experiment names, for each of its models."""

from dataclasses import replace

from ...model import Model, Setup, builtin_case, load_setup
from ...model.errors import InputError, suggestion
from ...model.interface import ARITHMETICS
from .experiment import Experiment
from .sections import AUTO

_TIMES = {"start", "end", "output_seconds"}
CASE_OPTIONS = ("keep_uniform", "calendar_temperature")


def _models(experiment: Experiment) -> dict[str, Model]:
    models: dict[str, Model] = {}
    for model in map(experiment.load_model, experiment.models):
        if model.name in models:
            raise InputError(f"two models are named {model.name}; give each its own name")
        models[model.name] = model
    if unknown := {*experiment.case.inputs, *experiment.case.initials} - set(models):
        raise InputError(f"[case] names a file for {unknown.pop()}, which is not a model here")
    return models


def _donor(experiment: Experiment, models: dict[str, Model]) -> Model | None:
    """The model whose initial state the others are asked to take."""
    asked = experiment.case.match_initial
    if isinstance(asked, bool) or not asked:
        return next(iter(models.values())) if asked else None
    found = models.get(asked.strip().lower()) or experiment.load_model(asked)
    return models.get(found.name, found)


def _check_arithmetic(experiment: Experiment, models: dict[str, Model]) -> None:
    if experiment.arithmetic == "double":
        return
    if experiment.reproduce_epa:
        raise InputError('reproduce_epa is a reference, which needs arithmetic = "double"')
    for model in models.values():
        if model.origin:
            raise InputError(f'{model.title} runs only with arithmetic = "double"')


def load_cases(experiment: Experiment) -> dict[str, Setup]:
    """The first model's files set the period and the forcing; the other models follow.

    An automatic step that is yet to be chosen is the case's own.
    """
    case, source = experiment.case, experiment.source
    with source.at("model"):
        models = _models(experiment)
    with source.at("arithmetic"):
        _check_arithmetic(experiment, models)
    with source.at("case", "path" if case.path else "builtin"):
        folder = experiment.case_folder or builtin_case(case.builtin or "")
        if not (wanted := source.folder / folder.expanduser()).is_dir():
            beside = (path.name for path in wanted.parent.glob("*/"))
            raise InputError(f"there is no case folder {wanted}{suggestion(wanted.name, beside)}")
    with source.at("case", "match_initial"):
        donor = _donor(experiment, models)

    def load(model: Model, follow: Setup | None, match: Model | Setup | None) -> Setup:
        if model is donor:  # one with no files keeps its declared state only if it is named
            match = None if model.files or case.match_initial is True else model
        return load_setup(
            folder,
            model,
            input=case.input or case.inputs.get(model.name),
            initial=case.initial or case.initials.get(model.name),
            step_seconds=case.step_seconds if isinstance(case.step_seconds, int) else None,
            **case.model_dump(include={*_TIMES, *CASE_OPTIONS}),
            reproduce_epa=experiment.reproduce_epa,
            keep_defects=experiment.keep_defects,
            relative_to=source.folder,
            follow=follow,
            match_initial=match,
        )

    first, *others = models.values()
    # A donor that is one of the models is loaded here, since the experiment may name its files.
    loaded = load(donor, None, None) if donor and donor.name in models else None
    match = loaded or donor
    leader = loaded if loaded and donor is first else load(first, None, match)
    setups = {first.name: leader} | {model.name: load(model, leader, match) for model in others}
    arithmetic = ARITHMETICS[experiment.arithmetic]
    return {name: replace(setup, arithmetic=arithmetic) for name, setup in setups.items()}


def load_case(experiment: Experiment) -> Setup:
    """For work that takes one model, and double precision."""
    if len(experiment.models) > 1:
        problem = f"expected one model here, found {' and '.join(experiment.models)}"
        raise InputError(experiment.source.problem(("model",), problem))
    setup = next(iter(load_cases(experiment.with_arithmetic("double")).values()))
    if experiment.case.step_seconds == AUTO:
        note = (
            f"the automatic step is for `run`; this takes the case's {setup.clock.step_seconds} s"
        )
        return replace(setup, notes=(*setup.notes, note))
    return setup
