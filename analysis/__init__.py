"""From a store to sensitivity, uncertainty, figures and reports.

A `store` is the path of one, or the Dataset that it opens as. `sources` are as `open_comparison`
takes them, or its result. In the examples, study.zarr is the store of the experiment study.toml,
which varies the switch quota and the parameters umax and mA, stores O2 and has a scenario "cut";
estuary.zarr is of a grid, and run.nc is an output file of `simulate`.
"""

from .calibration.calibrate import calibrate, calibration_work
from .calibration.diagnostics.parameters import calibration_parameters
from .calibration.diagnostics.skill import calibration_skill
from .calibration.diagnostics.verdict import verdict
from .calibration.planning import plan_calibration
from .calibration.result import open_calibration
from .case_page.page import build_case, plot_case
from .comparison.compare import build_comparison, compare
from .comparison.comparison import open_comparison
from .comparison.differences import metric_differences
from .comparison.fields import field_skill, field_summary, seasonal_differences
from .comparison.hypoxia import hypoxia, hypoxia_summary
from .comparison.maps import compared_hypoxia_map, compared_maps
from .comparison.processes import bottom_budgets, common_rates
from .comparison.responses import scenario_responses
from .comparison.run_files import open_run_file
from .comparison.variance import variance_shares
from .core.derived_metrics import series, with_metrics
from .core.ecosystem import ecosystem_cautions, ecosystem_pattern
from .core.ensembles import open_ensembles
from .core.failures import failure_pattern
from .core.selection import select
from .emulation.emulator import emulate
from .exports.export import export, fields_dataset, members_table
from .exports.member_files import export_member
from .indices.convergence import convergence
from .indices.effects import effect_curves
from .indices.field_indices import field_indices
from .indices.precision import run
from .indices.sensitivity import analyze, second_order_pairs, sensitivity
from .indices.structure import option_effects, variance_split
from .local.collinearity import best_subsets, collinearity
from .local.identifiability import identify
from .local.local_sensitivity import local_sensitivities
from .observations import read_observations, score, with_misfit
from .reporting.load_answers import describe_load_reduction
from .run_page.page import plot_run
from .study_page.demo import demo
from .study_page.report import build_report, report
from .summaries.field_analysis import analyze_field, leading_factors
from .summaries.load_reduction import load_reduction
from .summaries.maps import field_maps, hypoxia_map, index_maps
from .summaries.uncertainty import crossing_probability, metric_summary, quantile_bands

__all__ = [
    "analyze",
    "analyze_field",
    "best_subsets",
    "bottom_budgets",
    "build_case",
    "build_comparison",
    "build_report",
    "calibrate",
    "calibration_parameters",
    "calibration_skill",
    "calibration_work",
    "collinearity",
    "common_rates",
    "compare",
    "compared_hypoxia_map",
    "compared_maps",
    "convergence",
    "crossing_probability",
    "demo",
    "describe_load_reduction",
    "ecosystem_cautions",
    "ecosystem_pattern",
    "effect_curves",
    "emulate",
    "export",
    "export_member",
    "failure_pattern",
    "field_indices",
    "field_maps",
    "field_skill",
    "field_summary",
    "fields_dataset",
    "hypoxia",
    "hypoxia_map",
    "hypoxia_summary",
    "identify",
    "index_maps",
    "leading_factors",
    "load_reduction",
    "local_sensitivities",
    "members_table",
    "metric_differences",
    "metric_summary",
    "open_calibration",
    "open_comparison",
    "open_ensembles",
    "open_run_file",
    "option_effects",
    "plan_calibration",
    "plot_case",
    "plot_run",
    "quantile_bands",
    "read_observations",
    "report",
    "run",
    "scenario_responses",
    "score",
    "seasonal_differences",
    "second_order_pairs",
    "select",
    "sensitivity",
    "series",
    "variance_shares",
    "variance_split",
    "verdict",
    "with_metrics",
    "with_misfit",
]
