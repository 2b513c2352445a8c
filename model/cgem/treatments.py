"""The `sediment` switch, each option of which stands for a setting of four of EPA's."""

from typing import Any

import numpy as np

from ..lanes import Lanes, Mask

SEPARATE = ("sediment_oxygen", "sediment_nutrients", "instant_remineralisation", "diagenesis")
_TREATMENTS: dict[str, dict[str, int]] = {
    "none": {},
    "linear": {"sediment_oxygen": 1},
    "linear-and-nutrients": {"sediment_oxygen": 1, "sediment_nutrients": 1},
    "store": {"sediment_oxygen": 2},
    "polynomial": {"sediment_oxygen": 4},
    "instant": {"instant_remineralisation": 1},
    "diagenesis": {"diagenesis": 1},
}
OPTIONS = dict(enumerate(["as-set", *_TREATMENTS]))
_DIAGENESIS = list(OPTIONS.values()).index("diagenesis")


def has_diagenesis(sediment: Lanes, diagenesis: Lanes) -> Mask:
    return (sediment == _DIAGENESIS) | ((sediment == 0) & (diagenesis == 1))


def apply_treatment(p: Any) -> None:
    for option, switches in enumerate(_TREATMENTS.values(), 1):
        for name in SEPARATE:
            setattr(
                p, name, np.where(p.sediment == option, switches.get(name, 0), getattr(p, name))
            )
