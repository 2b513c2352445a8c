"""How temperature, nutrients and light limit the growth of one phytoplankton type."""

from typing import NamedTuple

from ..declaration.host import Moment, keeps
from ..defects import Defect
from ..lanes import Lanes, any_lane, at_least, at_most, in_single, kernel, lanes, tanh, where
from ..processes.kinetics import bell, exponential, monod, reciprocals
from ..processes.seawater.density import KELVIN
from .parameters import AlgaTraits
from .switches import Light, Quota, Temperature
from .variables import Alga, Water

_BOLTZMANN = 8.6173303e-5  # eV K-1
_ABOVE, _ABOVE_IN_SINGLE = 1 + 1e-14, 1 + 1e-6  # so that Qmin / Q stays below 1 after rounding
_SATURATING_DOSE = 1e30  # in place of a division by zero
_NO_LIMIT = 9999.0  # EPA's factor for a nutrient that is not needed

# The WQEM options have these in place of parameters.
WQEM_TREF, WQEM_KTG1, WQEM_KTG2 = 17.0, 0.0035, 0.001  # degC, degC-2, degC-2
WQEM_KN, WQEM_KP, _WQEM_KSI = 1.13, 0.51, 1.13  # half-saturations, mmol m-3
_WQEM_LIGHT_SLOPE = 1.93e-16  # cm2 s quanta-1


class NutrientFactors(NamedTuple):
    """None of these is kept within 0 to 1."""

    N: Lanes
    P: Lanes
    Si: Lanes
    least: Lanes


@kernel
def temperature_factor(T: Lanes, traits: AlgaTraits, option: Lanes) -> Lanes:
    factor = lanes(0.0)
    if any_lane(option == Temperature.SIGMOIDAL):  # the curve of Eldridge and Roelke (2010)
        factor = 0.7 + 0.3 / (1.0 + 9.0 * exponential(-0.775, T - traits.Tref))
    if any_lane(option == Temperature.OPTIMUM):  # Cerco and Noel (2004)
        peaked = bell(T, traits.Tref, traits.KTg1, traits.KTg2)
        factor = where(option == Temperature.OPTIMUM, peaked, factor)
    if any_lane(option == Temperature.ARRHENIUS):  # Geider et al. (1997)
        warmer = (T - traits.Tref) / (_BOLTZMANN * (T + KELVIN) * (traits.Tref + KELVIN))
        factor = where(option == Temperature.ARRHENIUS, exponential(traits.Ea, warmer), factor)
    if any_lane(option == Temperature.WQEM):
        factor = where(option == Temperature.WQEM, bell(T, WQEM_TREF, WQEM_KTG1, WQEM_KTG2), factor)
    return factor


@kernel
def quota_factor(
    Q: Lanes, per_Q: Lanes, Qmin: Lanes, Qmax: Lanes, KQ: Lanes, option: Lanes
) -> Lanes:
    """The curve of Droop (1973), Nyholm (1978) or Flynn (2003)."""
    reserve, capacity = Q - Qmin, Qmax - Qmin
    droop = reserve * per_Q
    if not any_lane((option == Quota.NYHOLM) | (option == Quota.FLYNN)):
        return droop
    numerator = where(option == Quota.FLYNN, 1.0 + KQ, 1.0) * reserve
    denominator = where(option == Quota.NYHOLM, capacity, reserve + KQ * capacity)
    return where(option == Quota.DROOP, droop, numerator / denominator)


@kernel
def cache_quota_terms(water: Water, alga: Alga, traits: AlgaTraits, day: bool, now: Moment) -> None:
    """The quotients that several processes share. Silica can limit nothing unless it is `day`."""
    own = traits.scratch
    own.Qn, own.Qp = alga.Qn, alga.Qp
    if not keeps(now, Defect.C15):  # a quota stays below its minimum while the water is empty
        above = _ABOVE_IN_SINGLE if in_single() else _ABOVE
        own.Qn = at_least(alga.Qn, above * traits.QminN)
        own.Qp = at_least(alga.Qp, above * traits.QminP)
    own.per_Qn, own.per_Qp = reciprocals(own.Qn, own.Qp)
    own.fSi = where(traits.Ksi == 0.0, 1.0, monod(water.Si, traits.Ksi)) if day else lanes(1.0)


@kernel
def nutrient_factors(water: Water, traits: AlgaTraits, option: Lanes) -> NutrientFactors:
    """After `cache_quota_terms`."""
    own = traits.scratch
    fN = quota_factor(own.Qn, own.per_Qn, traits.QminN, traits.QmaxN, traits.KQn, option)
    fP = quota_factor(own.Qp, own.per_Qp, traits.QminP, traits.QmaxP, traits.KQp, option)
    fSi = own.fSi
    external = option == Quota.WQEM
    if any_lane(external):
        fN = where(external, monod(water.NO3 + water.NH4, WQEM_KN), fN)
        fP = where(external, monod(water.PO4, WQEM_KP), fP)
        fSi = where(external, where(traits.Ksi == 0.0, _NO_LIMIT, monod(water.Si, _WQEM_KSI)), fSi)
    return NutrientFactors(fN, fP, fSi, at_most(at_most(fN, fP), fSi))


@kernel
def light_factor(E: Lanes, nutrients: Lanes, traits: AlgaTraits, option: Lanes) -> Lanes:
    dose = traits.light_slope * E
    if any_lane(option == Light.NUTRIENT_DEPENDENT):  # Flynn (2003)
        scaled = where(nutrients > 0.0, dose / nutrients, where(E > 0.0, _SATURATING_DOSE, 0.0))
        dose = where(option == Light.NUTRIENT_DEPENDENT, scaled, dose)
    factor = 1.0 - exponential(-1.0, dose)
    if any_lane(option == Light.PHOTOINHIBITION):  # Platt et al. (1980)
        inhibited = factor * exponential(-traits.inhibition_slope, E)
        factor = where(option == Light.PHOTOINHIBITION, inhibited, factor)
    if any_lane(option == Light.WQEM):
        factor = where(option == Light.WQEM, tanh(_WQEM_LIGHT_SLOPE * E), factor)
    return factor
