"""What is known of the calibration behind a posterior or a forecast."""

from pathlib import Path
from typing import Any

from ...ensemble.interface import Posterior
from ...model.errors import InputError
from ...model.files import is_url, store_around
from .study import Study


def origin_of(study: Study) -> dict[str, Any]:
    """The folder of its `case` or None, and what was `fitted`, as `Posterior` has it.

    It is empty for any other design, and for a Dataset that is parted from its store.
    """
    if study.posterior:
        return dict(study.metadata("origin"))
    posterior = _own_posterior(study)
    return {"case": posterior.case_folder, "fitted": posterior.fitted} if posterior else {}


def calibration_doubts(study: Study) -> list[str]:
    """The verdict on a calibration's own members. A forecast has it among its warnings."""
    posterior = _own_posterior(study)
    return posterior.doubts(study.dataset.attrs["model"]) if posterior else []


def posterior_cautions(study: Study) -> list[str]:
    """For a posterior or a forecast: the verdict, and what was warned of when it was run."""
    warnings = study.metadata("warnings") if study.is_posterior else []
    return [*calibration_doubts(study), *(text for text in warnings if "will fail" not in text)]


def _own_posterior(study: Study) -> Posterior | None:
    try:
        return Posterior.open(store) if (store := calibrated_store(study)) else None
    except InputError:  # one model's part, copied out of its store
        return None


def calibrated_store(study: Study) -> str | Path | None:
    """The whole store that a calibration's own members were opened from, if that is known."""
    source = study.dataset.encoding.get("source")
    if not (source and study.is_posterior) or study.posterior:
        return None
    if is_url(source):
        return str(source).removesuffix(f"/{study.dataset.attrs['model']}")
    return store_around(Path(source)) or str(source)
