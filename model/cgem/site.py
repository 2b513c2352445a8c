"""Defaults and priors for real water. EPA's example is not meant to run through the seasons."""

import math

import numpy as np

from ..declaration.priors import Priors
from ..declaration.site import KD_PER_CHL, Site, SiteDefaults
from ..processes.optics import inherent_transmission
from .switches import BedOxygen, Temperature, Uptake

_USUAL_CHL, _USUAL_SUN = 10.0, 0.7  # mg m-3, and the cosine of the zenith angle
_CLEAREST = 0.015  # m-1, the absorption of sea water


def _absorption_for(Kd: float, chlorophyll: float, depth: float) -> float:
    """m-1 at 490 nm that gives this mean attenuation, down to a tenth of the light or the bed."""
    z = min(math.log(10) / max(Kd, 1e-3), depth)
    absorption = np.geomspace(_CLEAREST, 200, 400)
    light = inherent_transmission(absorption, np.array(chlorophyll), z, _USUAL_SUN)
    return float(np.interp(Kd * z, -np.log(np.maximum(light, 1e-300)), absorption))


def site_defaults(site: Site) -> SiteDefaults:
    clear, green = (
        _absorption_for(site.attenuation + KD_PER_CHL * chl, chl, site.depth)
        for chl in (1e-6, _USUAL_CHL)
    )
    return {
        "In CGEM, the water's own absorption stands for all but algae, CDOM included.": {
            "aw490": round(clear, 4),
            "astar490": round(max(green - clear, 0) / _USUAL_CHL, 4),
            "initial_CDOM": 0,
        },
        "CGEM's algae stand for the whole community: they grow best in the warm season and little "
        "slower in the cold one, need no silica, and have a usual share of chlorophyll.": {
            "temperature": Temperature.OPTIMUM,
            "Tref": site.warm,
            # Its factor also slows growth in dim light, which in nature hardly feels the cold.
            "KTg1": site.growth_curvature / 4,
            "umax": 3,
            "alpha": 6e-16,
            "CChla": 50,
            "Ksi": 0,
            "vmaxSi": 0,
        },
        "CGEM's algae hold from about a quarter to 1.5 times Redfield's share of N and P, and take "
        "up less as they fill.": {
            "uptake": Uptake.GEIDER,
            "QminN": 2e-9,
            "QmaxN": 1e-8,
            "vmaxN": 5e-8,
            "QminP": 1e-10,
            "QmaxP": 6.4e-10,
            "vmaxP": 3e-9,
        },
        "CGEM's zooplankton eat at most 6 and 16 times their carbon a day, not hundreds of times, "
        "and its algae die slowly enough to last a winter.": {
            "Zumax[1]": 2e7,
            "Zumax[2]": 1.28e5,
            "ZKa": 2.8e11,  # 50 mmol C m-3 of algae
            "Zm[1]": 1e-5,  # 0.1 d-1 at 3 mmol C m-3
            "Zm[2]": 2.5e-8,
            "mA": 0.05,
        },
        "In CGEM, dead particles are fine and fresh, so they sink slowly and decay in the water, "
        "and ammonium is oxidised as fast as in estuaries.": {
            "sink_OM1_A": 2.5,
            "sink_OM1_Z": 2.5,
            "KG1": 50,
            "nitmax": 1,
        },
        "In CGEM, particles that reach the bed decay there and return their nutrients, older "
        "deposits use oxygen too, and dissolved matter lasts for months.": {
            "sediment_oxygen": BedOxygen.LINEAR,
            "KG2": 6,
        },
    }


PRIORS: Priors = {
    "umax": 2,
    "mA": 3,
    "sink_A": 3,
    "CChla": 2,
    "QminN": 2,
    "QminP": 2,
    "Zumax": 2,
    "KG1": 3,
    "KG2": 5,
    ("sink_OM1_A", "sink_OM1_Z"): 3,
    "nitmax": 3,
    ("aw490", "Kw"): 1.5,
}
