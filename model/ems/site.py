"""Defaults and priors for a built case. CSIRO's are for the Great Barrier Reef."""

import math

import numpy as np

from ..declaration.priors import Priors
from ..declaration.site import Site, SiteDefaults
from . import spectra
from .light import _G1, _G2
from .switches import Cdom

_CDOM, _MINERAL, _CDOM_SLOPE = 0.1, 0.001, 0.012  # the defaults of a_cdom, mineral and S_cdom
_COSINE = 0.85  # of the beam in the water, under a sun 45 degrees high


def _turbidity_for(Kd: float, depth: float) -> float:
    """The factor on CDOM and minerals for this Kd, down to a tenth of the light or the bed."""
    z, factors = min(math.log(10) / max(Kd, 1e-3), depth), np.geomspace(1e-3, 1e3, 400)
    per_factor = _CDOM * np.exp(-_CDOM_SLOPE * (spectra.WAVELENGTH - 443))
    a = spectra.A_WATER + factors[:, None] * (per_factor + _MINERAL * spectra.A_MINERAL)
    b = spectra.B_WATER + factors[:, None] * _MINERAL * spectra.B_MINERAL
    photons = spectra.VISIBLE * spectra.SUN * spectra.PHOTONS
    K = np.sqrt(a * (a + (_G1 * _COSINE - _G2) * b)) / _COSINE
    left = np.exp(-z * K) @ photons / photons.sum()
    return float(np.interp(Kd * z, -np.log(np.maximum(left, 1e-300)), factors))


def site_defaults(site: Site) -> SiteDefaults:
    factor = float(f"{_turbidity_for(site.attenuation, site.depth):.3g}")
    return {
        "In EMS, constant CDOM and minerals in their default proportion give the background "
        "attenuation.": {
            "cdom": Cdom.CONSTANT,
            "a_cdom": factor * _CDOM,
            "mineral": factor * _MINERAL,
        },
        "EMS's zooplankton die faster than on a reef, so that algae can reach the density of "
        "coastal blooms, and its large algae sink slowly, as nothing lifts them from the bed.": {
            "Z_mQ[1]": 1,
            "Z_mQ[2]": 0.6,
            "sink[2]": 0.5,
        },
        "EMS's refractory matter, which takes all that is measured, lasts for months.": {
            "r_DetR": 0.01,
            "r_DOM": 0.005,
        },
    }


PRIORS: Priors = {
    "umax": 2,
    "mL": 3,
    "sink[2]": 3,
    "Z_mQ": 3,
    "r_DetPL": 3,
    "r_DetR": 3,
    "r_DOM": 4,
    "sink_labile": 3,
    "r_nit": 3,
    "r_denit": 3,
    ("mineral", "a_cdom"): 1.5,
}
