"""Advance a batch of members through one case."""

from .batch import Batch
from .builtin import builtin_case, write_builtin_case
from .declaration import Model
from .epa_output import write_netcdf
from .errors import InputError, InputWarning, RunFailure
from .loading import load_setup
from .reference import describe_model
from .registry import EPA_MODELS, MODELS, get_model
from .settings import Members
from .setup import Setup
from .simulation import simulate

__all__ = [
    "EPA_MODELS",
    "MODELS",
    "Batch",
    "InputError",
    "InputWarning",
    "Members",
    "Model",
    "RunFailure",
    "Setup",
    "builtin_case",
    "describe_model",
    "get_model",
    "load_setup",
    "simulate",
    "write_builtin_case",
    "write_netcdf",
]
