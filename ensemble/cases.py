"""Loading the case that an experiment names, for each of its models."""

from pathlib import Path

from ..model import EPA_MODELS, Setup, builtin_case, get_model, load_setup
from ..model.errors import InputError
from .experiment import Experiment

_TIMES = {"start", "end", "step_seconds", "output_seconds"}
CASE_OPTIONS = ("keep_uniform", "calendar_temperature")


def matched_to(experiment: Experiment) -> str | None:
    """The model whose initial state the others are asked to take."""
    asked = experiment.case.match_initial
    name = experiment.models[0] if asked is True else asked
    return get_model(name).name if name else None


def load_cases(experiment: Experiment) -> dict[str, Setup]:
    """The first model's files set the period and the forcing; the other models follow."""
    case, source = experiment.case, experiment.source
    key: tuple[str, ...] = ("model",)
    try:
        models = [get_model(name) for name in experiment.models]
        key = ("case", "path" if case.path else "builtin")
        folder = case.path or builtin_case(case.builtin or "")
        if not (source.folder / folder.expanduser()).is_dir():
            raise InputError(f"there is no case folder {source.folder / folder}")
        key = ("case", "match_initial")
        pattern = matched_to(experiment)
    except InputError as error:
        raise InputError(source.problem(key, error)) from None

    def load(name: str, follow: Setup | None, match: str | Setup | None) -> Setup:
        return load_setup(
            Path(folder),
            name,
            input=case.input or case.inputs.get(name),
            initial=case.initial or case.initials.get(name),
            **case.model_dump(include={*_TIMES, *CASE_OPTIONS}),
            reproduce_epa=experiment.reproduce_epa,
            relative_to=source.folder,
            follow=follow,
            match_initial=match,
        )

    first, *others = (model.name for model in models)
    # The pattern's own files may be named in the experiment, so it is loaded from here.
    itself = pattern if case.match_initial is not True and pattern not in EPA_MODELS else None
    match = load(pattern, None, itself) if pattern in others and pattern else pattern
    setups = {first: load(first, None, itself if pattern == first else match)}
    for name in others:
        own_match = setups[first] if pattern == first else match
        setups[name] = load(name, setups[first], itself if pattern == name else own_match)
    return setups


def load_case(experiment: Experiment) -> Setup:
    """For work that takes one model."""
    if len(experiment.models) > 1:
        problem = f"expected one model here, found {' and '.join(experiment.models)}"
        raise InputError(experiment.source.problem(("model",), problem))
    return next(iter(load_cases(experiment).values()))
