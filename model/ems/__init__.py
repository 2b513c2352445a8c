"""The biogeochemistry of CSIRO's Environmental Modelling Suite, vB3p0 (Baird et al. 2020).

It is written from the published equations, and is not a CSIRO product. See docs/ems.md.
"""

from ..declaration.conditions import Condition, when
from ..declaration.host import ON
from ..declaration.model import Caution, Inflow, Model, Rule, SwitchRule
from ..defects import Defect
from . import bed, budgets, composition, intake, rates, site, start, step
from .failures import failures
from .parameters import COUNTS, Parameters
from .pools import BENTHOS
from .variables import SIDE_BRANCHES, Column, Water

_FROM_RIVERS = {"NO3": "NO3", "NH4": "NH4", "DON": "DOR_N"}
_FROM_RIVERS |= {"DIP": "PO4", "DOP": "DOR_P", "DO": "Oxygen"}
_SWITCH_OF = {"MA": "macroalgae", "SG": "seagrass", "CH": "coral", "CS": "coral"}
_IN_A_BOX = Condition("the grid has no transport", lambda run: not run.transport)


def _is_written(name: str, p: Parameters) -> bool:
    """What lives on the bed is left out unless it is switched on."""
    switch = _SWITCH_OF.get(name[:2]) if any(name == row[0] for row in BENTHOS) else None
    return not switch or bool(getattr(p, switch).any())


EMS = Model(
    name="ems",
    title="EMS",
    papers={
        "Baird et al., 2020": "Baird, M. E. et al. (2020). CSIRO Environmental Modelling Suite "
        "(EMS): scientific description of the optical and biogeochemical models (vB3p0). "
        "Geoscientific Model Development 13, 4503-4553. doi:10.5194/gmd-13-4503-2020"
    },
    departures="six corrections to CSIRO's code",
    defect_letter="E",
    kept_defaults={Defect.E1: {"tolerance": 0.01}},
    cell=Water,
    column=Column,
    parameters=Parameters,
    counts=lambda size: (*COUNTS, size.rivers),
    prepare=start.prepare,
    initialise=start.initialise,
    spin_up=start.spin_up,
    step=step.step,
    opening_diagnostics=True,
    inflows={nutrient: Inflow(state, 1e6) for nutrient, state in _FROM_RIVERS.items()},
    failures=failures,
    bed=bed.SEDIMENT,
    side_branches=SIDE_BRANCHES,
    common=composition.COMMON,
    rates=rates.common_rates,
    describe=composition.describe,
    adopt=composition.adopt,
    takes=intake.TAKES,
    site_defaults=site.site_defaults,
    priors=site.PRIORS,
    elements=budgets.ELEMENTS,
    written_by_default=_is_written,
    rules=(
        Rule(
            "labile_to_DetR + labile_to_DOM must be at most 1",
            lambda p: p.labile_to_DetR + p.labile_to_DOM <= 1,
        ),
    ),
    switch_rules=(
        SwitchRule(
            "seagrass needs sediment_layers, for its roots",
            ("seagrass", "sediment_layers"),
            lambda seagrass, sediment: seagrass <= sediment,
        ),
    ),
    cautions=(
        Caution(
            "there is no seagrass, because a grid without transport has no sediment",
            when("seagrass", ON) & _IN_A_BOX,
        ),
    ),
    host_acts={"wind_factor": when("o2_exchange", ON) | when("co2_exchange", ON)},
)
