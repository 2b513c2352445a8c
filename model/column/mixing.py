"""Vertical diffusivity from the stratification, in a case that has INPUT/Stratification.nc."""

from ..case.interpolation import Profile, value_at
from ..declaration.host import HostCell, HostParameters, Moment
from ..lanes import Lanes, Series, at_least, at_most, kernel, lanes, power, where

# Fitted to the oxygen of Chesapeake Bay; see docs/open-water.md.
REFERENCE_DIFFUSIVITY = 4e-4  # m2 s-1
REFERENCE_N2 = 1e-3  # s-2
_RENEWAL_SECONDS = 3600


@kernel
def diffusivity_at(N2: Lanes, exponent: Lanes, least: Lanes, most: Lanes) -> Lanes:
    """m2 s-1, where the squared buoyancy frequency is N2 s-2."""
    ratio = at_least(N2 * (1 / REFERENCE_N2), 1e-30)
    stable = at_most(at_least(REFERENCE_DIFFUSIVITY * power(ratio, -exponent), least), most)
    return where(N2 > 0.0, stable, most)


@kernel
def renewal_due(now: Moment) -> bool:
    """Hourly, since a power in every step is costly; counted anew each day, as a restart would."""
    steps = max(int(_RENEWAL_SECONDS / now.seconds), 1)
    return (now.step - 1) % now.steps_per_day % steps == 0


@kernel
def renew_diffusivity(layers: Series[HostCell], p: HostParameters, N2: Profile) -> None:
    for k in range(1, len(layers)):
        layers[k].stratified_diffusivity = diffusivity_at(
            lanes(value_at(N2, k)), p.mixing_exponent, p.mixing_min, p.mixing_max
        )
