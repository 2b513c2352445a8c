"""NPZD's parameters as the rates that models have in common, as far as its forms allow."""

from typing import Any

import numpy as np

from .parameters import ON, Parameters
from .variables import MG_C, MG_N, MG_P, MMOL_O2

_T = 20.0  # degC


def common_rates(p: Parameters) -> dict[str, Any]:
    uses = np.where(p.sediment_fluxes == ON, "uses oxygen", "uses no oxygen")
    return {
        "half_N": [p.k_NH4 / MG_N, p.k_NO3 / MG_N],
        "half_P": p.k_DIP / MG_P,
        "least_C_to_N": MG_N / MG_C / (p.N_to_C * p.Q_Nmax),
        "most_C_to_N": MG_N / MG_C / p.N_to_C,
        "C_to_chl": 1 / p.chl_to_C,
        "grazing": p.mu_Z0 * np.exp(p.beta_Z * _T),
        "grazer_loss": MG_C * p.m_Z0 * np.exp(p.beta_mZ * _T),
        "algal_sinking": p.w_P,
        "particle_sinking": p.w_POM,
        "particle_decay": p.v_POM0 * np.exp(p.beta_POM * _T),
        "dissolved_decay": p.v_DOM0 * np.exp(p.beta_DOM * _T),
        "decay_Q10": np.exp(10 * p.beta_POM),
        "half_O2": MMOL_O2 * p.DO_POM,
        "particle_fate": "CO₂ and nutrients",
        "bed": np.char.add(uses, np.where(p.burial == ON, " and buries what settles", "")),
    }
