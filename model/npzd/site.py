"""Defaults and priors for a built case. The published ones are for a clear, tropical gulf."""

from ..api import KD_PER_CHL, Priors, Site, SiteDefaults
from .parameters import OFF


def site_defaults(site: Site) -> SiteDefaults:
    return {
        "NPZD attenuates light by the background and its chlorophyll.": {
            "k_w": site.attenuation,
            "k_chl1": KD_PER_CHL,
            "k_chl2": 0,
        },
        # Growth falls steeply above T_opt, and is 0 at 0 degC.
        "NPZD's algae grow best a little below the warm season's temperature, take up nutrients as "
        "fast as they grow, and can reach the density of coastal blooms.": {
            "T_opt": round(max(0.85 * site.warm + 0.15 * site.cold, 1), 1),
            "mu_maxN": 3,
            "mu_maxP": 3,
            "m_P0": 1e-4,
            "ivlev": 0.004,
        },
        "In NPZD, particles sink and decay as fast as in CGEM. Those that reach the bed decay "
        "there and return their nutrients.": {"burial": OFF, "w_POM": 2.5, "v_POM0": 0.024},
    }


PRIORS: Priors = {
    "mu_Pmax": 2,
    "I_opt": 2,
    "T_opt": 1.5,
    "m_P0": 3,
    "w_P": 3,
    "chl_to_C": 2,
    "P_to_C": 2,
    "ivlev": 2,
    "v_POM0": 3,
    "w_POM": 3,
    "v_NH40": 4,
    "K_sa": 3,
    "k_w": 1.5,
}
