"""CGEM's parameters as the rates that models have in common."""

from typing import Any

import numpy as np

from ..declaration.common import RATE_TEMPERATURE
from ..declaration.host import ON
from .limitation import WQEM_KN, WQEM_KP, temperature_factor
from .parameters import Parameters
from .switches import BedOxygen, Chlorophyll, Quota, apply_treatment

_Q10 = 2 ** ((RATE_TEMPERATURE - 25) / 10)


def _bed(p: Parameters) -> Any:
    apply_treatment(p)
    treatments = {
        "has diagenesis": p.diagenesis == ON,
        "remineralises at once": p.instant_remineralisation == ON,
        "uses oxygen": p.sediment_oxygen != BedOxygen.OFF,
        "releases nutrients": p.sediment_nutrients == ON,
    }
    return np.select(list(treatments.values()), list(treatments), "takes nothing")


def common_rates(p: Parameters) -> dict[str, Any]:
    """Dead matter is that of plankton. NaN where a member's formulation has no such number."""
    algae = [(a, temperature_factor(RATE_TEMPERATURE, a, p.temperature)) for a in p.algae]
    external, fixed = p.quota == Quota.WQEM, p.chlorophyll == Chlorophyll.FIXED
    meals = [(z, a, z.diet[i].ediblevector) for z in p.grazers for i, a in enumerate(p.algae)]
    return {
        "growth": [a.umax * fT for a, fT in algae],
        "algal_loss": [a.mA + a.respb * fT for a, fT in algae],
        "half_N": [np.where(external, WQEM_KN, a.Kn) for a in p.algae],
        "half_P": [np.where(external, WQEM_KP, a.Kp) for a in p.algae],
        "least_C_to_N": [np.where(p.quota == Quota.DROOP, np.nan, a.Qc / a.QmaxN) for a in p.algae],
        "most_C_to_N": [a.Qc / a.QminN for a in p.algae],
        "C_to_chl": [np.where(fixed, a.CChla, np.nan) for a in p.algae],
        "grazing": [z.Zumax * a.Qc / (a.volcell * z.ZQc) for z, a, _ in meals],
        "half_grazing": [z.ZKa * a.Qc / (a.volcell * edible) for z, a, edible in meals],
        "grazer_loss": [z.Zm / z.ZQc for z in p.grazers],
        "algal_sinking": [a.sink_A for a in p.algae],
        "particle_sinking": [p.sink_OM1_A, p.sink_OM1_Z],
        "particle_decay": p.KG1 * _Q10 / 365,
        "dissolved_decay": p.KG2 * _Q10 / 365,
        "decay_Q10": 2.0,
        "half_O2": p.KO2,
        "nitrification": p.nitmax * _Q10,
        "denitrification": p.KG2 * _Q10 / 365,
        "particle_fate": "CO₂ and nutrients",
        "bed": _bed(p),
    }
