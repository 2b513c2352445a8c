"""Defaults for a built case. The published ones are for a clear, tropical gulf."""

from ..api import KD_PER_CHL, Site, SiteDefaults


def site_defaults(site: Site) -> SiteDefaults:
    return {
        "NPZD attenuates light by the background and its chlorophyll.": {
            "k_w": site.attenuation,
            "k_chl1": KD_PER_CHL,
            "k_chl2": 0,
        },
    }
