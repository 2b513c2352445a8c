"""A value that a user compares a stored variable with, as a number in that variable's unit."""

from ...model.interface import in_unit, scaled, split_amount, threshold_in, unit_factor
from .study import Study


def level_for(study: Study, name: str, given: float | str, what: str = "threshold") -> float:
    """`given` is a number, or text such as "2 mg/L". `what` is its name in a refusal."""
    about = study.dataset[name].attrs
    unit = about.get("units", "")
    own = about.get("model_units", unit)  # a metric's own `unit` need not name the substance
    number, stated = split_amount(given) or (None, "")
    if stated:
        return scaled(in_unit(given, own, what), 1 / unit_factor(unit, own, name))
    # Those of the store's own metrics have been through this, and a difference may be small.
    metrics = study.metadata("identity")["metrics"].values()
    settled = [m.get("threshold") for m in metrics if m.get("variable", "").lower() == name.lower()]
    is_result = about.get("role") in ("field", "metric") and not study.dataset.attrs.get("response")
    return (threshold_in if is_result and number not in settled else in_unit)(given, unit, what)
