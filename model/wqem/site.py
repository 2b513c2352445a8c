"""Defaults for real water. EPA's example has no exchange with the air or the bed."""

from ..declaration.host import ON
from ..declaration.site import KD_PER_CHL, Site, SiteDefaults
from .switches import Attenuation, BedOxygen


def site_defaults(site: Site) -> SiteDefaults:
    return {
        "WQEM exchanges oxygen with the air, and attenuates light by the background and its "
        "chlorophyll.": {
            "o2_exchange": ON,
            "attenuation": Attenuation.CHLOROPHYLL,
            "KE": site.attenuation,
            "KECHL": 1e6 * KD_PER_CHL,
        },
        "WQEM's diatoms grow best between the seasons and its greens in the warm one.": {
            "TMD": round((site.cold + site.warm) / 2, 1),
            "TMG": site.warm,
            **dict.fromkeys(("KTGD1", "KTGD2", "KTGG1"), round(4 * site.growth_curvature, 5)),
        },
        "WQEM's plankton have Redfield's ratios, a mole of silicon for one of nitrogen in diatoms, "
        "and a usual share of chlorophyll.": {
            "ANCP": 0.176,
            "APCP": 0.024,
            "ASCD": 0.35,
            "CCHLD": 50,
            "CCHLG": 50,
        },
        # Its own `settling` would bury all phosphorus and silica, and caps the use of oxygen.
        "In WQEM, particles sink and decay as fast as in CGEM. Those that reach the bed decay "
        "there and return their nutrients, and older deposits use oxygen too.": {
            "sediment_oxygen": BedOxygen.LINEAR,
            **{f"V{pool}O{X}": 1.16e-4 for pool in "LR" for X in "CNP"},
            **{f"KL{X}": 6.7e-7 for X in "CNP"},
        },
    }
