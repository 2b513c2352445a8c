"""Exchange across the bed, and mixing between the layers of sediment."""

from ..lanes import Lanes, kernel
from .boxes import Box
from .parameters import Stratum
from .pools import POOLS, SOLUTES


@kernel
def per_pore_water(box: Box) -> Lanes:
    """m-1: the reciprocal of the water under a square metre."""
    return box.per_thickness * box.per_porosity


@kernel
def exchange_solutes(above: Box, below: Box, speed: Lanes) -> None:
    """`speed` is in m d-1."""
    gain, loss = speed * per_pore_water(above), speed * per_pore_water(below)
    for slot in range(SOLUTES, POOLS):
        excess = below.now[slot] - above.now[slot]
        above.rate[slot] += gain * excess
        below.rate[slot] -= loss * excess


@kernel
def mix(above: Box, below: Box, lower: Stratum) -> None:
    exchange_solutes(above, below, lower.solute_mixing)
    speed = lower.particle_mixing
    gain, loss = speed * above.per_thickness, speed * below.per_thickness
    for slot in range(SOLUTES):
        excess = below.now[slot] - above.now[slot]
        above.rate[slot] += gain * excess
        below.rate[slot] -= loss * excess
