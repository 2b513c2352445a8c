"""What a model may know of a real water body, to choose defaults that suit it."""

import math
from collections.abc import Mapping
from typing import NamedTuple, TypeAlias


class Site(NamedTuple):
    """The water of a built case, for `site_defaults`.

    >>> def site_defaults(site):
    ...     return {"Algae grow best in summer.": {"T_opt": site.warm}}
    """

    cold: float  # degC: the top layer is colder for a tenth of the time
    warm: float  # and warmer for a tenth
    salinity: float  # the top layer's mean
    depth: float  # m, the mean
    attenuation: float  # m-1, of visible light by all but algae

    @property
    def growth_curvature(self) -> float:
        """degC-2 in a bell about `warm` that halves growth at `cold`, or 10 degrees below."""
        return round(math.log(2) / max(self.warm - self.cold, 10) ** 2, 5)


KD_PER_CHL = 0.017
"""m2 mg-1: the algae's share of attenuation, which `Site.attenuation` leaves out."""
SiteDefaults: TypeAlias = Mapping[str, Mapping[str, float]]
"""Switches and parameters by name, in groups under a sentence that says why."""
