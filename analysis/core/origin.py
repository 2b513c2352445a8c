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
    if not (study.is_posterior and (source := study.dataset.encoding.get("source"))):
        return {}
    if is_url(source):
        source = source.removesuffix(f"/{study.dataset.attrs['model']}")
    try:
        posterior = Posterior.open(
            source if is_url(source) else store_around(Path(source)) or source
        )
    except InputError:  # one model's part, copied out of its store
        return {}
    return {"case": posterior.case_folder, "fitted": posterior.fitted}
