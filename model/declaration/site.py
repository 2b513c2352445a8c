"""What a model may know of a real water body, to choose defaults that suit it."""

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
    layers: int  # in the deepest column


SiteDefaults: TypeAlias = Mapping[str, Mapping[str, float]]
"""Switches, parameters and initial values by name, in groups under a sentence that says why."""
