"""The model behind a store, from the store alone. No code that a store names is ever loaded."""

import functools

from ..model.catalogue import Catalogue
from ..model.declaration import behaviour_label
from ..model.errors import InputError
from ..model.portrait import from_portrait
from ..model.registry import MODELS
from .study import Study

_from_portrait = functools.lru_cache(maxsize=8)(from_portrait)


def catalogue_of(study: Study) -> Catalogue:
    attributes = study.dataset.attrs
    if "declaration" in attributes:
        try:
            return _from_portrait(attributes["declaration"])
        except InputError as error:
            raise study.error(str(error)) from None
    if attributes["model"] not in MODELS:
        raise study.error(f"does not describe its model, {attributes['model']!r}")
    return Catalogue(MODELS[attributes["model"]], tuple(study.record("case")["counts"]))


def is_epas(study: Study) -> bool:
    """Whether it is of one of EPA's models."""
    return "declaration" not in study.dataset.attrs


def behaviour_of(study: Study) -> str:
    stored = study.dataset.attrs["behaviour"]
    if stored not in ("epa", "corrected"):
        return "not recorded"
    return behaviour_label(is_epas(study), stored == "epa")


def title_of(study: Study) -> str:
    name: str = study.dataset.attrs["model"]
    return name.upper() if is_epas(study) else catalogue_of(study).model.title
