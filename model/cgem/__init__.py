"""US EPA's Coastal Generalized Ecosystem Model.

Tags such as C7 or T11 in comments name the corrections listed in docs/corrections.md.
"""

from ..declaration.conditions import when
from ..declaration.host import GRIDDED, ON
from ..declaration.model import Inflow, Model
from . import (
    bottom_budget,
    composition,
    intake,
    outputs,
    rates,
    reactions,
    rules,
    site,
    start,
    step,
)
from .diagenesis.declaration import SEDIMENT
from .files import FILES
from .parameters import Parameters
from .switches import AS_SET, POLYNOMIAL, SEPARATE, CO2Exchange
from .variables import SIDE_BRANCHES, Column, Water

CGEM = Model(
    name="cgem",
    title="CGEM",
    papers={
        "Eldridge and Roelke, 2010": "Eldridge, P. M. and Roelke, D. L. (2010). Origins and scales "
        "of hypoxia on the Louisiana shelf: importance of seasonal plankton dynamics and river "
        "nutrients and discharge. Ecological Modelling 221, 1028-1042. "
        "doi:10.1016/j.ecolmodel.2009.04.054",
        "US EPA, guide to model theory": "US EPA. Coastal General Ecosystem Model (CGEM): guide to "
        "model theory and formulations, version 1.0. Office of Research and Development.",
    },
    defect_letter="C",
    cell=Water,
    column=Column,
    parameters=Parameters,
    counts=lambda size: (size.phytoplankton, size.zooplankton, 0, size.rivers),
    files=FILES,
    prepare=start.prepare,
    initialise=start.initialise,
    spin_up=start.spin_up,
    sinking=start.sinking,
    temperature_factors=reactions.update_temperature_factors,
    step=step.step,
    pack=step.pack,
    unpack=step.unpack,
    opening_diagnostics=True,
    inflows={
        "NO3": Inflow("NO3", 1e6 / 14.01),
        "NH4": Inflow("NH4", 1e6 / 14.01),
        "DIP": Inflow("PO4", 1e6 / 30.97),
        "DO": Inflow("O2", 1e6 / 32.0),
    },
    forgets_deposition=True,
    restore=start.restore,
    bed=SEDIMENT,
    side_branches=SIDE_BRANCHES,
    common=outputs.COMMON,
    rates=rates.common_rates,
    substances=bottom_budget.substances,
    describe=composition.describe,
    adopt=composition.adopt,
    takes=intake.TAKES,
    site_defaults=site.site_defaults,
    priors=site.PRIORS,
    elements=outputs.ELEMENTS,
    passive_tracer="Tr",
    written_by_default=outputs.written_by_epa,
    usual_outputs=outputs.USUAL_OUTPUTS,
    reported_rates=outputs.REPORTED_RATES,
    rules=rules.RULES,
    switch_rules=rules.SWITCH_RULES,
    duplicates=rules.DUPLICATES,
    cautions=rules.CAUTIONS,
    host_acts={
        "advection": GRIDDED | POLYNOMIAL | when("diagenesis", ON),
        **dict.fromkeys(SEPARATE, when("sediment", AS_SET)),
        "wind_factor": when("o2_exchange", ON) | when("co2_exchange", CO2Exchange.WIND),
    },
)
