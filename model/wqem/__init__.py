"""US EPA's Water Quality Eutrophication Model.

Tags such as W5 in comments name the corrections listed in docs/corrections.md.
"""

from ..declaration.conditions import when
from ..declaration.host import GRIDDED, ON
from ..declaration.model import Model
from . import (
    bottom_budget,
    composition,
    intake,
    outputs,
    rates,
    rivers,
    rules,
    site,
    start,
    step,
    temperature,
)
from .files import FILES
from .fractions import PARTITIONS
from .misplaced_settling import misplaced_settling
from .parameters import Parameters
from .switches import REACHES_BED
from .variables import SIDE_BRANCHES, Column, Water

WQEM = Model(
    name="wqem",
    title="WQEM",
    papers={
        "US EPA, user guide": "US EPA. Coastal Generalized Ecosystem Model (CGEM), version 1.0: "
        "user guide. Office of Research and Development."
    },
    defect_letter="W",
    cell=Water,
    column=Column,
    parameters=Parameters,
    files=FILES,
    prepare=start.prepare,
    initialise=start.initialise,
    spin_up=start.spin_up,
    sinking=start.sinking,
    temperature_factors=temperature.update_temperature_factors,
    step=step.step,
    inflows=rivers.INFLOWS,
    load_factors=rivers.load_factors,
    route_river=rivers.route,
    around_reactions=misplaced_settling,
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
    passive_tracer="TR",
    written_by_default=lambda name, p: name not in outputs.NOT_EPAS,
    reported_rates=outputs.REPORTED_RATES,
    rules=rules.RULES,
    partitions=PARTITIONS,
    cautions=rules.CAUTIONS,
    host_acts={"advection": GRIDDED | REACHES_BED, "wind_factor": when("o2_exchange", ON)},
)
