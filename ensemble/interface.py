"""What `analysis` uses of this folder, besides the names in `__init__`."""

from .design.design import Draws, make_design
from .design.factors import Factors, Range, resolve_factors
from .design.salib_designs import FAST_HARMONICS, salib_problem
from .design.table_columns import RELATIVE
from .design.table_sources import relative_factors
from .evaluation import batching
from .evaluation import ecosystem as ecosystem_rules
from .evaluation.evaluator import BOTTOM_BUDGET, BOTTOM_STOCK, RESERVED_NAMES, Evaluator, Results
from .evaluation.placing import DEPTH_MARGIN, NEAR_BED, WaterColumns, place
from .evaluation.points import Points, places_in, points_at
from .execution.choice import ExecutorChoice
from .execution.job_script import Work
from .execution.stopping import StopSignals
from .experiment.calibration import CalibrationSection, ObservationsSection, StatedError
from .experiment.cases import CASE_OPTIONS, load_case, load_cases
from .experiment.distributions import Distribution
from .experiment.metrics import Metric, over_layers, usual_metrics
from .experiment.over_time import OverTime
from .experiment.scenarios import BASELINE, describe_changes
from .experiment.sections import DesignSection
from .experiment.wording import carried, noun, scenario_phrase
from .planning.disk_space import check_disk_space
from .planning.planner import plan_members
from .planning.posterior import Posterior
from .planning.problems import load_experiment
from .planning.rounding import check_rounding
from .planning.store_identity import identity
from .planning.store_matching import check_new_store
from .rounds import Rounds
from .runner import Progress, Runnable, progress_line, run_on, run_pending
from .store.attachment import Attachment, kept_case, read_attachment
from .store.chunks import DONE, FAILED, PENDING
from .store.forcing import unpacked_forcing
from .store.location import folder_to_write
from .store.locking import creation_lock_file, locked, rounds_folder
from .store.store import FORMAT_VERSION, models_in, open_whole_store, stored_members
