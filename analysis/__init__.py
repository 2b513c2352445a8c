"""From a store to sensitivity, uncertainty, figures and reports."""

from .collinearity import best_subsets, collinearity
from .convergence import convergence
from .demo import demo
from .derived import series, with_metrics
from .ensembles import open_ensembles
from .export import export, fields_dataset, members_table
from .failures import failure_pattern
from .field_analysis import analyze_field
from .field_indices import field_indices
from .identifiability import identify
from .local_sensitivity import local_sensitivities
from .member_files import export_member
from .reporting.assemble import build_report, report
from .sensitivity import analyze, second_order_pairs, sensitivity
from .structure import option_effects, variance_split
from .uncertainty import crossing_probability, metric_summary, quantile_bands

__all__ = [
    "analyze",
    "analyze_field",
    "best_subsets",
    "build_report",
    "collinearity",
    "convergence",
    "crossing_probability",
    "demo",
    "export",
    "export_member",
    "failure_pattern",
    "field_indices",
    "fields_dataset",
    "identify",
    "local_sensitivities",
    "members_table",
    "metric_summary",
    "open_ensembles",
    "option_effects",
    "quantile_bands",
    "report",
    "second_order_pairs",
    "sensitivity",
    "series",
    "variance_split",
    "with_metrics",
]
