"""What is known of the calibration behind a posterior or a forecast."""

from pathlib import Path
from typing import Any

from ...ensemble.interface import Posterior, is_url
from ...model.errors import InputError
from ...model.files import store_around
from .study import Study


def origin_of(study: Study) -> dict[str, Any]:
    """The folder of its `case` or None, and what was `fitted`, as `Posterior` has it.

    It is empty for any other design, and for a Dataset that is parted from its store.
    """
    if study.posterior:
        return dict(study.metadata("origin"))
    if not (store := calibrated_store(study)):
        return {}
    try:
        posterior = Posterior.open(store)
    except InputError:  # one model's part, copied out of its store
        return {}
    return {"case": posterior.case_folder, "fitted": posterior.fitted}


def calibrated_store(study: Study) -> str | Path | None:
    """The whole store that a calibration's own members were opened from, if that is known."""
    source = study.dataset.encoding.get("source")
    if not (source and study.is_posterior) or study.posterior:
        return None
    if is_url(source):
        return str(source).removesuffix(f"/{study.dataset.attrs['model']}")
    return store_around(Path(source)) or str(source)
