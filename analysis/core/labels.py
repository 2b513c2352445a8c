"""What to call a metric, field or factor on an axis and in a sentence: by meaning, not by name."""

import re
from collections import Counter

from ...ensemble.interface import noun
from .study import Study


def label_of(study: Study, name: str) -> str:
    """Such as "Sinking speed of algae". A group keeps the name that its user gave it."""
    if any(factor.name == name for factor in study.factors):
        return upper_first(_factor_labels(study)[name])
    if name not in study.dataset.variables or name in study.groups:
        return name.replace("_", " ")
    about = study.dataset[name].attrs
    if about.get("role") in ("parameter", "switch"):
        return upper_first(_meaning(study, name))
    return str(about.get("long_name", name))


def subject_of(study: Study, name: str) -> str:
    """Its label for the middle of a sentence, such as "the formula for growth against light"."""
    label = lower_first(label_of(study, name))
    switches = [f for f in study.factors if f.is_switch and name in (f.name, *f.variables)]
    if any(not {"on", "off"} & set(factor.labels) for factor in switches):
        return f"the formula for {label}"
    return label


def factor_axis(study: Study, name: str) -> tuple[str, str]:
    """The label and unit of a factor's values, which may be multiples of the case's."""
    about = study.dataset[name].attrs if name in study.dataset else {}
    meaning, unit = about.get("long_name", ""), about.get("units", "")
    if meaning.endswith("as a factor on the case's value"):
        unit = "times the case's"
    elif meaning.startswith("Factor on "):
        unit = "as a factor"
    return label_of(study, name), unit


def lower_first(text: str) -> str:
    """Unless it begins with a symbol, an abbreviation or someone's name, as in "C:P of algae"."""
    return text[0].lower() + text[1:] if re.match(r"[A-Z][a-z]+\b(?!')", text) else text


def upper_first(text: str) -> str:
    """Unless it begins with a symbol such as pH."""
    return text[0].upper() + text[1:] if re.match(r"[a-z]+\b", text) else text


def _meaning(study: Study, name: str) -> str:
    """A factor on something is called after that, and a type by its number."""
    meaning = noun(study.dataset[name].attrs.get("long_name", name))
    meaning = "initial " * name.lower().startswith("initial_") + meaning
    return re.sub(r"^factor on (the )?", "", meaning) + "".join(
        f" {n}" for n in re.findall(r"\[.+\]$", name)
    )


def _factor_labels(study: Study) -> dict[str, str]:
    """Factors of the same meaning are told apart by their names."""
    labels = {
        factor.name: " with ".join(_meaning(study, name) for name in factor.variables)
        for factor in study.factors
    }
    counts = Counter(labels.values())
    return {name: text + f" ({name})" * (counts[text] > 1) for name, text in labels.items()}
