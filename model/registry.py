"""The models that can be named in an experiment."""

from .cgem import CGEM
from .declaration import Model
from .errors import InputError, suggestion
from .wqem import WQEM

MODELS: dict[str, Model] = {model.name: model for model in (CGEM, WQEM)}


def get_model(name: str) -> Model:
    try:
        return MODELS[name.strip().lower()]
    except KeyError:
        raise InputError(
            f"there is no model {name!r}; expected one of {', '.join(MODELS)}"
            + suggestion(name, MODELS)
        ) from None
