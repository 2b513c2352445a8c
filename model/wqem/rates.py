"""WQEM's parameters as the rates that models have in common."""

from typing import Any

import numpy as np

from ..case.clock import DAY
from ..declaration.common import RATE_TEMPERATURE as T
from ..declaration.host import ON
from ..lanes import Lanes
from ..processes.kinetics import bell
from .parameters import Parameters
from .switches import BedOxygen, Kinetics, Settled
from .units import KG_C, KG_N, KG_O2, KG_P


def _daily(rate: Lanes, coefficient: Lanes, reference: Lanes) -> Lanes:
    return DAY * rate * np.exp(coefficient * (T - reference))


def _bed(p: Parameters) -> Any:
    treatments = {
        "remineralises at once": p.settling == Settled.REMINERALISED,
        "buries what settles": p.settling == Settled.BURIED,
        "uses oxygen": p.sediment_oxygen != BedOxygen.OFF,
        "releases nutrients": p.sediment_nutrients == ON,
    }
    return np.select(list(treatments.values()), list(treatments), "takes nothing")


def common_rates(p: Parameters) -> dict[str, Any]:
    """Lists are of diatoms and greens, or of labile and refractory carbon.

    Decay is that in water without algae, which speed it.
    """

    def by_kinetics(monod: list[Lanes], droop: list[Lanes]) -> list[Lanes]:
        pairs = zip(droop, monod, strict=True)
        return [np.where(p.kinetics == Kinetics.DROOP, *pair) for pair in pairs]

    return {
        "growth": [
            DAY * p.PMD * bell(T, p.TMD, p.KTGD1, p.KTGD2),
            DAY * p.PMG * bell(T, p.TMG, p.KTGG1, p.KTGG2),
        ],
        "algal_loss": [_daily(p.BMRD, p.KTBD, p.TRD), _daily(p.BMRG, p.KTBG, p.TRG)],
        "half_N": [K / KG_N for K in by_kinetics([p.KHND, p.KHNG], [p.KHINTND, p.KHINTNG])],
        "half_P": [K / KG_P for K in by_kinetics([p.KHPD, p.KHPG], [p.KHINTPD, p.KHINTPG])],
        "least_C_to_N": [KG_N / KG_C / Q for Q in by_kinetics([p.ANCP] * 2, [p.QMAXND, p.QMAXNG])],
        "most_C_to_N": [KG_N / KG_C / Q for Q in by_kinetics([p.ANCP] * 2, [p.QMINND, p.QMINNG])],
        "C_to_chl": [p.CCHLD, p.CCHLG],
        "grazing": _daily(p.CGZ, np.log(p.ZTHET), p.TZREF),
        "half_grazing": p.KSZ / KG_C,
        "grazer_loss": DAY * KG_C * p.ZDTH,
        "algal_sinking": [DAY * p.VDIA, DAY * p.VGRE],
        "particle_sinking": [DAY * p.VLOC, DAY * p.VROC],
        "particle_decay": [_daily(K, p.KTHDR, p.TRHDR) for K in (p.KLC, p.KRC)],
        "dissolved_decay": _daily(p.KDC, p.KTMNL, p.TRMNL),
        "decay_Q10": np.exp(10 * p.KTHDR),
        "half_O2": p.KHODOC / KG_O2,
        "nitrification": DAY * p.NTM / KG_N * bell(T, p.TMNT, p.KTNT1, p.KTNT2),
        "denitrification": DAY * p.KDENITR,
        "particle_fate": "dissolved matter",
        "bed": _bed(p),
    }
