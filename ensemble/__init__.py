"""From an experiment file, through a design, to a store of members."""

from ..model.errors import InputError, InputWarning
from .execution.choice import make_executor
from .execution.job_script import write_job_script
from .experiment.experiment import Experiment
from .experiment.templates import init
from .planning.forecast_template import init_forecast
from .planning.plan import JointPlan, Plan
from .planning.planner import check_step, plan
from .runner import run
from .store.status import Status, status
from .store.store import open_store

__all__ = [
    "Experiment",
    "InputError",
    "InputWarning",
    "JointPlan",
    "Plan",
    "Status",
    "check_step",
    "init",
    "init_forecast",
    "make_executor",
    "open_store",
    "plan",
    "run",
    "status",
    "write_job_script",
]
