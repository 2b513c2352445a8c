"""Which members an analysis of fields uses, and saying so when some are left out."""

import numpy as np
from numpy.typing import NDArray

from ...model.errors import announce
from .samples import unfinished
from .study import Study


def representative(study: Study) -> NDArray[np.bool_]:
    """`Study.representative`, with a caution if that is not everyone."""
    if not study.done.any():
        raise study.error(f"no member is done ({unfinished(study)})")
    if study.done.all():
        return study.done
    chosen = study.representative
    announce(
        cautions=[
            f"distributions are of {chosen.sum()} of {len(chosen)} members ({unfinished(study)}); "
            "they are biased if those left out differ from the rest"
        ]
    )
    return chosen
