"""The model behind a store, from the store alone. No code that a store names is ever loaded."""

from ...model import MODELS
from ...model.errors import InputError
from ...model.interface import (
    Catalogue,
    Kept,
    Output,
    behaviour_label,
    catalogue_from_json,
    defect_names,
    recorded_defects,
)
from .study import Study


def catalogue_of(study: Study) -> Catalogue:
    attributes = study.dataset.attrs
    if "declaration" in attributes:
        try:
            return catalogue_from_json(attributes["declaration"])
        except InputError as error:
            raise study.error(str(error)) from None
    if attributes["model"] not in MODELS:
        raise study.error(f"does not describe its model, {attributes['model']!r}")
    return Catalogue(MODELS[attributes["model"]], tuple(study.metadata("case")["counts"]))


def output_of(study: Study, variable: str) -> Output:
    """That which a metric's `variable` stands for."""
    catalogue = catalogue_of(study)
    return catalogue.common.get(variable) or catalogue.output(variable)


def is_epa_model(study: Study) -> bool:
    """Whether it is of one of EPA's models."""
    return "declaration" not in study.dataset.attrs


def defects_of(study: Study) -> Kept:
    return recorded_defects(study.dataset.attrs, _letter(study), study.label)


def defect_ids(study: Study) -> list[str]:
    """Of the kept defects that concern its model."""
    return defect_names(defects_of(study), _letter(study))


def _letter(study: Study) -> str:
    name = study.dataset.attrs["model"]  # a stored declaration has no letter
    return MODELS[name].defect_letter if name in MODELS else ""


def has_behaviour(study: Study) -> bool:
    return study.dataset.attrs["behaviour"] in ("epa", "corrected")


def behaviour_of(study: Study) -> str:
    if not has_behaviour(study):
        return "not recorded"
    return behaviour_label(catalogue_of(study).model, defects_of(study))


def title_of(study: Study) -> str:
    name: str = study.dataset.attrs["model"]
    return name.upper() if is_epa_model(study) else catalogue_of(study).model.title
