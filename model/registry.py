"""The models that can be named in an experiment."""

from collections.abc import Iterator, MutableMapping
from importlib import import_module

from .declaration import Model
from .errors import InputError, suggestion


class _Models(MutableMapping[str, Model]):
    """Models by name. One that is given as "package:NAME" is imported when first asked for."""

    def __init__(self, **models: Model | str) -> None:
        self._models = models

    def __getitem__(self, name: str) -> Model:
        if isinstance(found := self._models[name], str):
            package, _, attribute = found.partition(":")
            model: Model = getattr(import_module(package, __package__), attribute)
            return model
        return found

    def __setitem__(self, name: str, model: Model) -> None:
        self._models[name] = model

    def __delitem__(self, name: str) -> None:
        del self._models[name]

    def __contains__(self, name: object) -> bool:
        return name in self._models

    def __iter__(self) -> Iterator[str]:
        return iter(self._models)

    def __len__(self) -> int:
        return len(self._models)

    def __repr__(self) -> str:
        return repr(dict(self))


MODELS = _Models(
    cgem=".cgem:CGEM",
    wqem=".wqem:WQEM",
    npzd=".npzd:NPZD",
)
EPA_MODELS = ("cgem", "wqem")
"""Those whose files make up a case folder."""


def epa_models() -> Iterator[Model]:
    """Each is imported only when its turn comes."""
    return (MODELS[name] for name in EPA_MODELS)


def get_model(name: str) -> Model:
    try:
        return MODELS[name.strip().lower()]
    except KeyError:
        raise InputError(
            f"there is no model {name!r}; expected one of {', '.join(MODELS)}"
            + suggestion(name, MODELS)
        ) from None
