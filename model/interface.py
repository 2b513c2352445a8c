"""What `ensemble`, `analysis` and `cli` use of this folder, besides the names in `__init__`.

They import nothing else of it but `errors`, `files` and `builder`, which is slow to import.
"""

from .builder.builtin import BUILTIN_CASES
from .case.amounts import in_unit, plain_unit, scaled, split_amount, threshold_in, unit_factor
from .case.clock import DAY, SAMPLE_SECONDS
from .case.dates import US_ZONES, ZONE, Stamp, parse_date, parse_stamp, parse_zone
from .case.grid import Grid
from .case.netcdf import is_netcdf, open_raw
from .case.provenance import CASE_RECORD, Provenance, Shaping, as_attribute, from_attributes
from .case.text import plain_number
from .column.sampling import INTEGRAL
from .declaration.bottom_budget import PROCESSES, SUBSTANCES
from .declaration.catalogue import Catalogue, Entry, Output, Setting
from .declaration.common import COMMON, HYPOXIA, RATES, USUAL_METRICS, USUAL_OUTPUTS, Composition
from .declaration.conditions import NEVER
from .declaration.fields import ForcingFactor, ForcingOffset, Parameter, Switch, sample_sum_of
from .declaration.model import SwitchRule, behaviour_label
from .declaration.serialise import catalogue_from_json, declaration_json
from .defects import ALL_DEFECTS, Defect, Kept, defect_names, parse_defects, recorded_defects
from .epa_stream import write_run
from .inputs.input_file import read_input_file
from .inputs.setup import MODEL_SOURCE
from .lanes import ARITHMETICS, DOUBLE, WIDTH, Lanes
from .members.ranks import ALONE, Ranks
from .members.settings import Change, Tie, rebalancing_notes
from .members.specialisation import Shared, repays_values, shared_by
from .members.workspace import Workspace
from .mpi.launcher import launch, refuse_copies
from .mpi.library import fitting_launcher, world
from .observations.headings import quantity_named
from .observations.options import Options as ReadingOptions
from .observations.options import overridden
from .observations.quantities import SUPPORTING
from .observations.reader import Measurements, read_observations
from .observations.records import MAX_DISTANCE, Observations, Reason, line_ranges
from .output.epa_layout import bed_axes
from .output.epa_output import check_outputs
from .output.forcing_summary import forcing_summary
from .output.member_inputs import member_inputs, member_rates, stored_case
from .output.recognition import recognise_model
from .overview import check_case, overview
from .parsing.schema import (
    Amount,
    Count,
    Date,
    Limit,
    Number,
    Section,
    Whole,
    describe_errors,
    lower_keys,
    validated,
)
from .parsing.source import Source
from .parsing.table import Table, read_table
from .registry.lookup import names_a_file
from .registry.reference import indices_key
from .registry.user_files import installed_models
from .registry.user_pickling import pickle_model, unpickle_model
from .single_run import Progress, Recorder, RunOptions, SingleRun
from .solver.advice import advise, why_inert
from .solver.batch import Snapshot
from .solver.bed_use import bed_notes, check_bed, empty_output_warnings
from .solver.bottom_budgets import BottomBudgets
from .solver.health import IMPOSSIBLE
from .solver.priors import Prior, usual_priors
from .solver.watching import BUFFER_BYTES, Indices, Values
