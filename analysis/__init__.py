"""From a store to sensitivity, uncertainty, figures and reports."""

from .collinearity import best_subsets, collinearity
from .comparison.assemble import build_comparison, compare
from .comparison.fields import field_skill, field_summary, seasonal_differences
from .comparison.hypoxia import hypoxia, hypoxia_summary
from .comparison.lineup import open_comparison
from .comparison.maps import compared_hypoxia_map, compared_maps
from .comparison.responses import scenario_responses
from .comparison.run_files import open_run_file
from .comparison.spreads import metric_differences
from .comparison.variance import variance_shares
from .convergence import convergence
from .demo import demo
from .derived import series, with_metrics
from .drawing.assemble import plot_run
from .ensembles import open_ensembles
from .export import export, fields_dataset, members_table
from .failures import failure_pattern
from .field_analysis import analyze_field, leading_factors
from .field_indices import field_indices
from .identifiability import identify
from .load_reduction import load_reduction
from .local_sensitivity import local_sensitivities
from .maps import field_maps, hypoxia_map, index_maps
from .member_files import export_member
from .observations import read_observations, score
from .reporting.assemble import build_report, report
from .selection import select
from .sensitivity import analyze, second_order_pairs, sensitivity
from .structure import option_effects, variance_split
from .uncertainty import crossing_probability, metric_summary, quantile_bands

__all__ = [
    "analyze",
    "analyze_field",
    "best_subsets",
    "build_comparison",
    "build_report",
    "collinearity",
    "compare",
    "compared_hypoxia_map",
    "compared_maps",
    "convergence",
    "crossing_probability",
    "demo",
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
    "open_comparison",
    "open_ensembles",
    "open_run_file",
    "option_effects",
    "plot_run",
    "quantile_bands",
    "read_observations",
    "report",
    "scenario_responses",
    "score",
    "seasonal_differences",
    "second_order_pairs",
    "select",
    "sensitivity",
    "series",
    "variance_shares",
    "variance_split",
    "with_metrics",
]
