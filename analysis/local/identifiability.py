"""Which parameters could be calibrated together from given outputs (Brun et al. 2001)."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass

import pandas as pd
import xarray as xr

from ...ensemble import Experiment
from ...model.errors import announce
from ...model.files import PathLike, keeping_inputs
from ..core.writing import check_target, write_csv, writing
from .collinearity import THRESHOLD, best_subsets, check_search, collinearity
from .local_sensitivity import STEP, local_sensitivities

_RANKING = ["value", "unit", "spread", "importance", "error", "difference", "verdict"]


@dataclass(frozen=True)
class Identifiability:
    """What `identify` finds: `sensitivities`, as `local_sensitivities` returns them; a `ranking`
    with a row for each parameter, the most important first; and `subsets`, as `best_subsets`
    returns them, with their collinearity at another step in `check`.
    """

    sensitivities: xr.Dataset
    ranking: pd.DataFrame
    subsets: pd.DataFrame

    def collinearity(self, parameters: Iterable[str] | None = None) -> float:
        """The index of any subset; by default, of all the parameters."""
        return collinearity(self.sensitivities["sensitivity"], parameters)


@keeping_inputs()
def identify(
    experiment: Experiment | PathLike,
    *,
    variables: Iterable[str] | None = None,
    step: float = STEP,
    threshold: float = THRESHOLD,
    top: int = 1,
    csv: PathLike | None = None,
    force: bool = False,
    progress: Callable[[float, int], None] | None = None,
) -> Identifiability:
    """Rank the parameters that an `experiment` varies, and find which can be calibrated together.

    The method is that of Brun, Reichert and Künsch (2001), Water Resour. Res. 37:1015-1030, and the
    result an `Identifiability`. See `local_sensitivities` for `variables`, `step` and `progress`,
    and `best_subsets` for `threshold` and `top`. `csv` is a file to write the ranking to, which may
    exist only with `force`.

    >>> ranking = identify("study.toml", variables=["O2:bottom"]).ranking
    """
    check_search(threshold, top)
    if csv:
        check_target(csv, force=force)
    found = local_sensitivities(experiment, variables=variables, step=step, progress=progress)
    ranking = found[_RANKING].to_dataframe().reset_index()
    ranking = ranking.sort_values("importance", ascending=False, kind="stable", ignore_index=True)
    subsets = best_subsets(found["sensitivity"], threshold, top=top)
    checks = [collinearity(found["check"], names) for names in subsets["parameters"]]
    subsets.insert(3, "check", pd.Series(checks, dtype=float))
    if not subsets["exhaustive"].all():
        size = subsets["size"][~subsets["exhaustive"]].min()
        announce(
            [
                f"from size {size} there are too many subsets to try all, so the search follows "
                "the most important; better or larger ones may exist"
            ]
        )
    if csv:
        with writing(csv, force=force) as scratch:
            write_csv(ranking, scratch)
    return Identifiability(found, ranking, subsets)
