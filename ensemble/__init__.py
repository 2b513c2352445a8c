"""From an experiment file, through a design, to a store of members."""

from ..model.errors import InputError, InputWarning
from .experiment import Experiment
from .plan import JointPlan, Plan, plan
from .runner import run
from .store import Status, open_store, status
from .templates import init

__all__ = [
    "Experiment",
    "InputError",
    "InputWarning",
    "JointPlan",
    "Plan",
    "Status",
    "init",
    "open_store",
    "plan",
    "run",
    "status",
]
