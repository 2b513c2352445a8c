"""The sensitivity of values derived from a field, such as its mean over time or columns."""

import numpy as np
import xarray as xr
from scipy.stats import norm, rankdata

from ..core.samples import Floats
from ..core.streaming import on_axes_of, output_count, slabs
from ..core.study import Study
from ..core.usable_members import representative
from .field_indices import field_indices, field_method


def derived_indices(study: Study, derived: xr.DataArray, resamples: int = 0) -> xr.Dataset:
    """`field_indices` of something derived from a field, member by member."""
    name = str(derived.name)
    design = study.dataset.drop_dims([axis for axis in study.dataset.dims if axis != "member"])
    design = design.drop_vars([n for n, c in design.coords.items() if "member" not in c.dims])
    dataset = design.assign({name: derived.assign_attrs(role="field")})
    return field_indices(Study(dataset, study.label), name, resamples=resamples)


def parameters_only(study: Study) -> bool:
    """Whether its indices of fields would give all the variance to the parameters as a whole."""
    return field_method(study) == "exact" and not any(f.is_switch for f in study.factors)


def rank_correlations(study: Study, derived: xr.DataArray) -> xr.DataArray:
    """(factor, ...): the size of Spearman's correlation with each parameter.

    It is NaN where chance would give as much to one of the parameters one time in 20.
    """

    def scores(values: Floats) -> Floats:
        ranks = rankdata(values, axis=0) - (len(values) + 1) / 2
        return np.asarray(ranks / np.sqrt((ranks**2).sum(axis=0)))

    chosen, names = representative(study), [factor.name for factor in study.factors]
    found = np.empty((len(names), output_count(derived)))
    with np.errstate(all="ignore"):  # what is constant has no correlation
        factors = scores(np.column_stack([study.values(f)[chosen] for f in study.factors]))
        for cut, slab in slabs(derived, chosen):
            found[:, cut] = np.abs(factors.T @ scores(slab))
        chance = norm.isf(0.025 / len(names)) / np.sqrt(chosen.sum() - 1)
    found[found <= (0 if study.method == "factorial" else chance)] = np.nan
    return on_axes_of(derived, found, factor=names)
