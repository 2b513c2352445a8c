"""Light on the bed. It passes macroalgae, the seagrasses and coral, then enters the sediment."""

from ..lanes import (
    Lanes,
    Mask,
    any_lane,
    at_least,
    exp,
    in_single,
    kernel,
    lanes,
    large_kernel,
    where,
)
from . import spectra
from .constants import TINY
from .coral import cover
from .light import absorb, harvest, store_harvest, visible_share
from .parameters import Parameters
from .physics import absorbed_share, pigment_benefit
from .pools import MPB, Benthos
from .spectra import BANDS, PHOTONS
from .variables import Beam, Column


@kernel
def mean_share(x: Lanes, passed: Lanes) -> Lanes:
    """Mean light over an optical depth x, as a share of that at the top."""
    return where(x > (3e-3 if in_single() else 1e-6), (1.0 - passed) / x, 1.0 - 0.5 * x)


@large_kernel
def pass_leaves(beam: Beam, plant: int, leaf_area: Lanes) -> Lanes:
    """Returns the photons that they absorb."""
    photons = lanes(0.0)
    for band in range(BANDS if any_lane(leaf_area > 0.0) else 0):
        above = beam.down[band]
        beam.down[band] = below = above * exp(-spectra.LEAVES[plant, band] * leaf_area)
        photons += PHOTONS[band] * where(leaf_area > 0.0, above - below, 0.0)
    return photons


@kernel
def pass_coral(beam: Beam, y: Benthos, p: Parameters) -> tuple[Lanes, Lanes]:
    """Returns the photons that a symbiont absorbs, and the benefit to it of more pigment."""
    size, covered = p.symbiont, cover(y.host, p)
    path = size.path / at_least(y.symbiont.N, TINY)
    crowding = y.symbiont.N * size.cells * size.area / at_least(covered, TINY)
    photons, benefit, arrived = lanes(0.0), lanes(0.0), lanes(TINY)
    for band in range(BANDS):
        used = path * (
            spectra.SYMBIONT[band] * y.symbiont.Chl + spectra.DIADINOXANTHIN[band] * y.Xp
        )
        x = used + path * spectra.DIATOXANTHIN[band] * y.Xh
        per_x, passed = 1.0 / x, exp(-x)
        depth = crowding * absorbed_share(x, per_x, passed)
        through, arriving = exp(-depth), PHOTONS[band] * beam.down[band]
        useful = absorbed_share(used, 1.0 / used, exp(-used))
        photons += arriving * useful * mean_share(depth, through)
        benefit += arriving * pigment_benefit(x, per_x, passed)
        arrived += arriving
        beam.down[band] *= 1.0 - covered * (1.0 - through)
    return size.area * photons, benefit / arrived


@kernel
def enter_sediment(beam: Beam, column: Column, p: Parameters) -> tuple[Lanes, Lanes]:
    """Likewise for the microphytobenthos of its top layer."""
    size = p.algae[MPB].cell
    for band in range(BANDS):
        beam.absorption[band] = spectra.A_WATER[band]
    benefit = absorb(beam, MPB, column.sediment[0].MPB, size)
    for band in range(BANDS):
        x = beam.absorption[band] * p.strata[0].thickness
        beam.scalar[band] = PHOTONS[band] * beam.down[band] * mean_share(x, exp(-x))
    return harvest(beam, MPB, size), benefit


@kernel
def leaf_area(leaves: Lanes, n: int, p: Parameters) -> Lanes:
    return p.seagrasses[n].area * p.seagrasses[n].upright * leaves


@large_kernel
def light_the_bed(beam: Beam, column: Column, visible: Lanes, p: Parameters, due: Mask) -> None:
    y, light, lit = column.benthos, column.bed_light, due & (visible > 0.0)
    light.visible = where(due, visible, light.visible)
    light.visible_below = where(due, 0.0, light.visible_below)
    if not any_lane(lit):
        return
    light.MA = where(lit, pass_leaves(beam, 0, p.MA_area * y.MA), light.MA)
    light.SG = where(lit, pass_leaves(beam, 1, leaf_area(y.SG.leaves, 0, p)), light.SG)
    light.SGH = where(lit, pass_leaves(beam, 2, leaf_area(y.SGH.leaves, 1, p)), light.SGH)
    light.SGD = where(lit, pass_leaves(beam, 3, leaf_area(y.SGD.leaves, 2, p)), light.SGD)
    if any_lane(y.host > 0.0):
        photons, benefit = pass_coral(beam, y, p)
        store_harvest(light.symbiont, photons, benefit, lit & (y.host > 0.0))
    light.visible_below = where(lit, visible_share(beam), light.visible_below)
    if any_lane(column.has_sediment > 0.0):
        photons, benefit = enter_sediment(beam, column, p)
        store_harvest(light.MPB, photons, benefit, lit & (column.has_sediment > 0.0))
