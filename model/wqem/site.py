"""Defaults and priors for real water. EPA's example has no exchange with the air or the bed."""

from ..declaration.host import ON
from ..declaration.priors import Priors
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
            **dict.fromkeys(("KTGD1", "KTGD2", "KTGG1"), site.growth_curvature),
        },
        "WQEM's plankton have Redfield's share of nitrogen, a mole of silicon for one of nitrogen "
        "in diatoms, and a usual share of chlorophyll.": {
            "ANCP": 0.176,
            "ASCD": 0.35,
            "CCHLD": 50,
            "CCHLG": 50,
        },
        "WQEM's algae sink at 0.5 m/d and can use scarce phosphate, its zooplankton saturate only "
        "in blooms, and ammonium is oxidised as fast as in CGEM.": {
            **dict.fromkeys(("VDIA", "VGRE"), 6e-6),
            **dict.fromkeys(("KHPD", "KHPG"), 1.5e-6),
            "KSZ": 5e-4,
            "NTM": 1.6e-10,
        },
        # Its own `settling` would bury all phosphorus and silica, and caps the use of oxygen.
        "In WQEM, particles sink and decay as fast as in CGEM. Those that reach the bed decay "
        "there and return their nutrients, and older deposits use oxygen too.": {
            "sediment_oxygen": BedOxygen.LINEAR,
            **{f"V{pool}O{X}": 2.9e-5 for pool in "LR" for X in "CNP"},
            **{f"KL{X}": 1.1e-6 for X in "CNP"},
            "KDC": 2e-7,
        },
    }


PRIORS: Priors = {
    ("PMD", "PMG"): 2,
    ("BMRD", "BMRG"): 3,
    ("VDIA", "VGRE"): 3,
    ("CCHLD", "CCHLG"): 2,
    "ANCP": 1.5,
    "APCP": 2.5,
    "CGZ": 2,
    ("KLC", "KLN", "KLP", "KRC", "KRN", "KRP"): 3,
    ("KDC", "KDN", "KDP"): 4,
    ("VLOC", "VLON", "VLOP", "VROC", "VRON", "VROP"): 3,
    "NTM": 3,
    ("KE", "aw490"): 1.5,
}
