"""The ecosystem models, and running them on an EPA case folder.

`simulate` makes one run. `MODELS` is a dict of the built-in models by name: "cgem", "wqem", "npzd"
and "ems". `cgem_uq.model.api` has what a model of your own needs.
"""

from .builder.builtin import builtin_case, write_builtin_case
from .cgem import CGEM
from .declaration.model import Model
from .ems import EMS
from .errors import InputError, InputWarning, RunFailure
from .inputs.setup import Setup
from .loading.load import load_setup
from .members.settings import Members
from .npzd import NPZD
from .output.epa_output import write_netcdf
from .registry.lookup import EPA_MODELS, MODELS, get_model
from .registry.reference import describe_model
from .simulation import simulate
from .solver.batch import Batch
from .wqem import WQEM

MODELS.update(cgem=CGEM, wqem=WQEM, npzd=NPZD, ems=EMS)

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
