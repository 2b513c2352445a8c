"""A store's scenarios and metrics in plain words."""

from ...ensemble.interface import Metric, scenario_phrase
from .stored_model import catalogue_of, output_of
from .study import Study


def describe_scenario(study: Study, name: str) -> str:
    """What it changes, for a legend or the middle of a sentence: "45% less N and P in rivers"."""
    defined = study.metadata("identity").get("scenarios") or {}
    changes = defined[study.known(name, "scenario", list(defined))]
    return scenario_phrase(changes, catalogue_of(study)) if changes else "no change"


def describe_metric(study: Study, name: str, threshold: str | None = None) -> str:
    """Its label; or else what it is, with its `threshold` written as that text, such as "2 mg/L".

    Stores of format 1 get the same wording as new ones.
    """
    about = study.dataset[name].attrs
    spec = study.metadata("identity")["metrics"].get(name)
    is_worded = study.dataset.attrs["cgem_uq_format"] > 1 and threshold is None
    if is_worded or not spec or "label" in about or study.dataset.attrs.get("response"):
        return str(about.get("long_name", name))
    output = output_of(study, spec["variable"])
    return Metric.stored(spec).describe(output.meaning, output.unit, output.layered, threshold)
