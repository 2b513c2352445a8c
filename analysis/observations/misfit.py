"""How far each member is from the observations, for a condition to choose members by."""

import numpy as np
import xarray as xr

from ...model.errors import announce, counted
from ...model.interface import Observations
from ..core.ensembles import open_ensembles
from ..core.study import StoreLike, open_study
from .scoring import score


def with_misfit(store: StoreLike, observations: Observations) -> xr.Dataset:
    """The Dataset of a `store` with `misfit`: each member's `error` against the `observations`.

    That is the error by which `score` and `compare` rank members. It is the baseline's under every
    scenario, and is meant for conditions such as "misfit in lowest 10%".

    >>> scored = with_misfit("study.zarr", read_observations("cruise.csv"))
    >>> near = select(scored, where="misfit in lowest 10%")
    """
    study = open_study(store, whole=True)
    baseline = open_ensembles(study)[0]
    scores = score(observations, {baseline.label: baseline})
    if baseline.label not in scores.ranking:
        reasons = "; ".join(map(str, scores.left_out["reason"].unique()))
        raise study.error(f"no observation can be compared with its fields ({reasons})")
    used = [f"{counted(n, 'value')} of {name}" for (_, name), n in scores.skill["values"].items()]
    announce([f"misfit is to {', '.join(used)}; {len(scores.left_out):,} are left out"])
    error = scores.ranking[baseline.label]["error"].reindex(study.in_baseline)
    about = {"long_name": "Root mean square of the scaled errors against the observations"}
    return study.dataset.assign(misfit=("member", error.to_numpy(np.float64), about))
