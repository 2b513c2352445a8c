"""EMS's parameters as the rates that models have in common, as far as its forms allow."""

from typing import Any

from .parameters import Parameters


def common_rates(p: Parameters) -> dict[str, Any]:
    """Particles are the labile detritus of plankton."""
    return {
        "particle_sinking": p.sink_labile,
        "particle_decay": p.r_DetPL,
        "dissolved_decay": p.r_DOM,
        "decay_Q10": p.Q10,
    }
