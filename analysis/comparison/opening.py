"""The figure that a comparison opens with."""

from ...model.interface import HYPOXIA
from ..observations import Scores
from ..observations.answers import main_variable
from ..observations.figures import draw_observed
from ..reporting import style
from ..reporting.document import Picture
from .comparison import Comparison
from .fields import field_summary
from .figures import mark_hypoxia, unit_label


def opening_picture(comparison: Comparison, drawn: list[str], scores: Scores | None) -> Picture:
    """Any observations, and the first fields: of each source, or of a lone one's scenarios."""
    observed = main_variable(scores) if scores and len(scores.points) else None
    fields = [name for name in drawn if name != observed][: 1 if observed else 2]
    shown = {label: (label, None) for label in comparison.sides}
    if not comparison.others and not observed:
        first = comparison.first
        scenarios = [first.baseline.scenario, *comparison.paired_scenarios()]
        shown = {comparison.change(name): (first.label, name) for name in scenarios}  # type: ignore[misc]
    colours = style.colours_of(list(shown))
    figure, axes = style.panels(len(fields) + bool(observed), 2, 2.1)
    legend = colours | (draw_observed(axes[0], scores, observed) if scores and observed else {})
    for panel, name in zip(axes[bool(observed) :], fields, strict=True):
        # Oxygen matters most at the bed, and the rest where the light is.
        place = comparison.alignment.places[-1 if name == "O2" else 0]
        for label, source in shown.items():
            bands = field_summary(comparison, name, *source)["series"].sel(layer=place)
            style.draw_bands(panel, bands["time"].values, bands.values, colours[label], 6)
        panel.set_ylabel(unit_label(comparison, name))
        panel.set_title(f"{place.capitalize()} layer" * (place != "mean"))
    for panel, name in zip(axes, filter(None, [observed, *fields]), strict=True):
        if name == "O2":
            mark_hypoxia(panel, comparison.oxygen(HYPOXIA))
    style.legend_below(figure, legend)
    by_area = ", as means by area" * (len(comparison.alignment.area) > 1 and bool(fields))
    caption = f"Through the run{by_area}: {style.BANDS_CAPTION}."
    return Picture("overview", figure, caption + " Dots are observations." * bool(observed))
