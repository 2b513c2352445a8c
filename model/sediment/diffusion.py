"""Molecular diffusion in sea water."""

from ..lanes import Lanes, kernel, polynomial
from .species import Species

KELVIN = 273.15
_CM2_PER_YEAR = 315.6  # in 1e-5 cm2 s-1
_O2_SIZE, _H2S_SIZE = 25.6**0.6, 32.9**0.6  # from molar volumes


@kernel
def viscosity(T: Lanes, S: Lanes, P: Lanes) -> Lanes:
    """Centipoise, at P atm. Fitted for 0 to 30 C."""
    fresh = polynomial(T, (1.7910, -6.144e-2, 1.451e-3, -1.6826e-5))
    pressed = P * (-1.529e-4 + 8.3885e-8 * P + T * (6.0574e-6 - 2.676e-9 * P))
    return fresh + pressed + S * polynomial(T, (2.4727e-3, 4.8429e-5, -4.7172e-6, 7.5986e-8))


@kernel
def set_diffusivities(D: Species, T: Lanes, S: Lanes, P: Lanes) -> None:
    """cm2 y-1, of the solutes."""
    fresh = viscosity(T, 0.0, 1.0)
    scale = _CM2_PER_YEAR * fresh / viscosity(T, S, P)
    gas = scale * 0.047198 * (T + KELVIN) / fresh
    D.O2, D.H2S = gas / _O2_SIZE, gas / _H2S_SIZE
    D.DOC.C = D.DOC.N = D.DOC.P = 0.5 * D.H2S
    D.NO3 = scale * (0.978 + 0.0369 * T)
    D.NH4 = scale * (0.98 + 0.04 * T)
    D.Mn = scale * (0.305 + 0.0153 * T)
    D.Fe = scale * (0.341 + 0.0151 * T)
    D.SO4 = scale * (0.5 + 0.0228 * T)
    D.DIC = D.ALK = scale * 1.5 * polynomial(T, (0.60829, 8.198e-3, 7.5334e-4, -6.347e-6))
