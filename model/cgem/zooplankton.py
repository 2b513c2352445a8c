"""Grazing, and the growth and death of zooplankton. None of it depends on temperature."""

from typing import NamedTuple

from ..host import Moment
from ..lanes import Lanes, at_least, at_most, kernel, lanes
from .matter import Matter, no_matter, plus
from .parameters import GrazerTraits, Parameters
from .phytoplankton import FEWEST
from .variables import Water


class GrazerRates(NamedTuple):
    """Summed over types, in mmol m-3 d-1."""

    respired: Matter
    particulate: Matter
    dissolved: Matter
    silica: Lanes  # released mole for mole with the nitrogen of faeces


@kernel
def graze(water: Water, p: Parameters, Z: Lanes, traits: GrazerTraits) -> Matter:
    """What one type catches. The cells are added to each prey's `grazed`."""
    edible_volume = lanes(0.0)
    for i in range(len(water.algae)):
        edible_volume += traits.diet[i].ediblevector * water.algae[i].A * p.algae[i].volcell
    clearance = Z * traits.Zumax / (traits.ZKa + edible_volume)
    caught = no_matter()
    for i in range(len(water.algae)):
        alga, prey = water.algae[i], p.algae[i]
        cells = clearance * at_least(traits.diet[i].ediblevector * (alga.A - prey.Athresh), 0.0)
        alga.grazed += cells
        caught = plus(caught, Matter(prey.Qc, alga.Qn, alga.Qp), cells)
    return caught


@kernel
def soluble_share(water: Water, p: Parameters) -> Lanes:
    """The share of sloppy feeding that dissolves: QminN/Qn, averaged over all cells."""
    if len(water.algae) == 1:
        return p.algae[0].QminN / water.algae[0].Qn
    soluble, cells = lanes(0.0), lanes(0.0)
    for i in range(len(water.algae)):
        alga = water.algae[i]
        soluble += alga.A * p.algae[i].QminN / alga.Qn
        cells += alga.A
    return soluble / cells


@kernel
def feed_grazers(water: Water, p: Parameters, now: Moment) -> GrazerRates:
    """Advance every type. Call it before the phytoplankton move on."""
    for i in range(len(water.algae)):
        water.algae[i].grazed = 0.0
    respired, spilled = no_matter(), no_matter()
    particulate, dissolved = no_matter(), no_matter()
    silica = lanes(0.0)
    for j in range(len(water.grazers)):
        Z, traits = water.grazers[j].Z, p.grazers[j]
        body = Matter(traits.ZQc, traits.ZQn, traits.ZQp)
        caught = graze(water, p, Z, traits)
        assimilated = caught * traits.assimilated_share
        growth = at_most(assimilated.N * traits.per_ZQn, assimilated.P * traits.per_ZQp)
        egested = Matter(
            at_least(assimilated.C - growth * body.C, 0.0),
            at_least(assimilated.N - growth * body.N, 0.0),
            at_least(assimilated.P - growth * body.P, 0.0),
        )
        faeces = plus(egested, caught, traits.unassimilated_share)
        respiration = traits.Zrespg * growth + traits.Zrespb * Z
        deaths = traits.Zm * Z * Z
        water.grazers[j].Z = at_least(Z + now.days * (growth - respiration - deaths), FEWEST)

        respired = plus(respired, body, respiration)
        spilled = plus(spilled, caught, traits.Zslop)
        silica += faeces.N
        particulate = plus(particulate, body, deaths)
        if j == 0:  # only the first type makes pellets
            particulate += faeces
        else:
            dissolved += faeces
    if len(water.grazers) == 1:
        particulate = dissolved = particulate * 0.5
    soluble = soluble_share(water, p)
    return GrazerRates(
        respired,
        plus(particulate, spilled, 1.0 - soluble),
        plus(dissolved, spilled, soluble),
        silica,
    )
