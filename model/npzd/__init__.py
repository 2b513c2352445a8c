"""The quota model of the Beibu Gulf. docs/npzd.md says how its published equations were read.

Numbers such as (1-2) in comments are those of the equations. It uses nothing but the interface that
users' own models have.
"""

from ..api import GRIDDED, NEVER, Model, Supply, when
from . import composition, intake, motion, rates, site, step
from .parameters import ON, Parameters
from .variables import Column, Water

_MG = 1e6  # in a kg

NPZD = Model(
    name="npzd",
    title="NPZD",
    cell=Water,
    column=Column,
    parameters=Parameters,
    sinking=motion.sinking,
    swim=motion.migrate,
    step=step.step,
    inflows={
        "NO3": Supply("NO3", _MG),
        "NH4": Supply("NH4", _MG),
        "DIP": Supply("DIP", _MG),
        "DO": Supply("DO", _MG / 1000),
    },
    common=composition.COMMON,
    rates=rates.common_rates,
    describe=composition.describe,
    adopt=composition.adopt,
    takes=intake.TAKES,
    site_defaults=site.site_defaults,
    priors=site.PRIORS,
    elements=composition.ELEMENTS,
    host_acts={"advection": GRIDDED | when("burial", ON), "wind_factor": NEVER},
)
