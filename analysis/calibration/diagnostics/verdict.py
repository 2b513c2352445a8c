"""Is the calibrated model fit for use, and for what?"""

from collections.abc import Iterator
from dataclasses import dataclass

import pandas as pd

from ....model.errors import counted
from ....model.files import PathLike
from ...core.units import Units
from ...reporting.wording import listed, percent, sentence
from ..result import Calibration
from . import cautions
from .cautions import name_of, some_of
from .grades import FIT, MEDIAN_ONLY, NOT_FIT, NOT_VALIDATED, PATTERN_ONLY, evidence, grades
from .parameters import calibration_parameters
from .predictions import as_calibration, model_probabilities, predictions, title
from .skill import WITHHELD, skill_of

_MOST_SENTENCES = 5
_DECISIVE = 0.9  # a probability
_CLAIMS = {
    FIT: "is fit to predict {}",
    MEDIAN_ONLY: "predicts {} but with too narrow a band",
    PATTERN_ONLY: "gives only the usual pattern of {}, which past averages predict better",
    NOT_FIT: "is not fit for {}",
    NOT_VALIDATED: "is not validated for {}",
}


@dataclass(frozen=True, eq=False)
class Verdict:
    """On the `model` that has the store's members, which is "mixed" if several share them.

    sentences    at most five, in order of importance
    cautions     what could change the conclusion
    table        by model and variable: the `grade`, its `reason`, and the skill that it rests on
    skill, parameters   as from `calibration_skill` and `calibration_parameters`
    predictions  for each model, the calibration's points with the quantiles predicted there
    """

    model: str
    sentences: list[str]
    cautions: list[str]
    table: pd.DataFrame
    skill: pd.DataFrame
    parameters: pd.DataFrame
    predictions: dict[str, pd.DataFrame]

    def __repr__(self) -> str:
        return "\n".join([*self.sentences, *(f"Caution: {text}" for text in self.cautions)])


def verdict(calibration: Calibration | PathLike, *, units: str | None = None) -> Verdict:
    """The `Verdict` on a `calibration`, or on the store of one.

    Each quantity gets a grade from the withheld observations: "fit for use", "median only" (the
    bands are too narrow), "usual pattern only" (somewhat worse than the climatology), "not fit" or
    "not validated". The report and the manual give the rules. `units` is as for `build_report`.

    >>> verdict("posterior.zarr").table["grade"]  # doctest: +SKIP
    """
    calibration = as_calibration(calibration)
    predicted, parameters = predictions(calibration), calibration_parameters(calibration)
    table = grades(skill := skill_of(calibration, predicted, Units.named(units)))
    model, likeliest = next(iter(predicted)), str(model_probabilities(calibration).index[0])
    graded, points = table.xs(model), predicted[model]
    main = main_variable(graded)
    sample = graded.loc[main, "sample"]
    judged = points[points["withheld"] == (sample == WITHHELD)]
    own = parameters[parameters.index.get_level_values("model") == likeliest].droplevel("model")
    found = [
        *cautions.on_hypoxia(judged, sample),
        *cautions.on_validation(graded, points),
        *cautions.on_inference(calibration, points),
        *cautions.on_parameters(own, likeliest),
    ]
    grave = [caution.brief for caution in found if caution.brief]
    sentences = [
        _headline(model, graded, points),
        *[f"Take care: {listed(grave)}"] * bool(grave),
        f"{name_of(main)}: {evidence(graded.loc[main])}{_on_hypoxia(judged)}",
        *_on_others(graded.drop(main)),
        *_on_formulations(calibration, table, main),
        *_on_parameters(own, likeliest),
    ]
    found.sort(key=lambda caution: not caution.brief)
    texts = [caution.text for caution in found]
    texts[len(grave) : len(grave)] = calibration.cautions
    sentences = [sentence(text) for text in sentences[:_MOST_SENTENCES]]
    texts = list(dict.fromkeys(map(sentence, filter(None, texts))))
    return Verdict(model, sentences, texts, table, skill, parameters, predicted)


def doubts(calibration: Calibration) -> dict[str, str]:
    """For each model that is not wholly fit for use: a caution for all that its members predict."""
    predicted, found = predictions(calibration), {}
    table = grades(skill_of(calibration, predicted, Units()))
    for model in calibration.fits:
        graded, points = table.xs(model), predicted[model]
        claims = [
            f"it {claim.format(listed(map(name_of, own.index)))}"
            for grade, claim in _CLAIMS.items()
            if grade != FIT and len(own := graded[graded["grade"] == grade])
        ]
        sample = graded.loc[main_variable(graded), "sample"]
        judged = points[points["withheld"] == (sample == WITHHELD)]
        claims += [each.brief for each in cautions.on_hypoxia(judged, sample) if each.brief]
        if claims:
            found[model] = (
                f"the calibration's verdict on {title(model)} is that {'; '.join(claims)}. The "
                "credible intervals do not allow for that; see the posterior's report before "
                "relying on them"
            )
    return found


def main_variable(graded: pd.DataFrame) -> str:
    """Oxygen, or else the quantity that is best tested."""
    return "O2" if "O2" in graded.index else str(graded.sort_values(["tested", "n"]).index[-1])


def _headline(model: str, graded: pd.DataFrame, points: pd.DataFrame) -> str:
    names = {
        grade: listed(map(name_of, own.index))
        for grade in (graded.loc[main_variable(graded), "grade"], *_CLAIMS)
        if len(own := graded[graded["grade"] == grade])
    }
    if not graded["tested"].any():
        why = "too few" if points["withheld"].any() else "no"
        text = (
            f"Not validated: {why} observations were withheld, so nothing shows that "
            f"{title(model)} predicts what it was not fitted to"
        )
        return text + f", and it fails even on the fitted {names.get(NOT_FIT)}" * (NOT_FIT in names)
    first, *others = (_CLAIMS[grade].format(these) for grade, these in names.items())
    return "; it ".join([f"Tested on withheld observations, {title(model)} {first}", *others])


def _on_hypoxia(points: pd.DataFrame) -> str:
    observed, found, false = cautions.hypoxia_counts(points)
    return (
        f"; the model finds {found:,} of the {observed:,} below 2 mg/L, with "
        f"{counted(false, 'false alarm') if false else 'no false alarm'}"
    ) * bool(observed)


def _on_others(graded: pd.DataFrame) -> Iterator[str]:
    if len(graded) == 1:
        yield f"{name_of(graded.index[0])}: {evidence(graded.iloc[0])}"
    elif len(known := graded.dropna(subset="ratio").sort_values("ratio")):
        ratios = (
            f"{row['ratio']:.2f} for {'fitted ' * (not row['tested'])}{name_of(variable)}"
            for variable, row in known.iterrows()
        )
        yield f"The RMSE as a multiple of the climatology's is {listed(ratios)}"


def _on_formulations(calibration: Calibration, table: pd.DataFrame, main: str) -> Iterator[str]:
    models, parts = model_probabilities(calibration), []
    if len(models) > 1:
        parts.append(_favoured(models.rename(title), "models"))
        scores = table.xs(main, level="variable").loc[list(calibration.fits)]
        if scores["tested"].all() and (best := scores["rmse"].idxmin()) != models.index[0]:
            parts[0] += f", yet {title(best)} is closer to the withheld {name_of(main)}"
    own = calibration.formulations[calibration.formulations["model"] == models.index[0]]
    if len(own) > 1:
        within = own.set_index("label")["probability"] / models.iloc[0]
        parts.append(_favoured(within.sort_values(ascending=False), "formulations"))
    if parts:
        yield "The fitted observations " + f"; within {title(models.index[0])} they ".join(parts)


def chance(probability: float) -> str:
    """Never 0% or 100%, which the evidence cannot show."""
    return percent(min(max(probability, 0.001), 0.999))


def _favoured(probability: pd.Series, kind: str) -> str:
    (first, most), (second, following) = probability.head(2).items()
    if most >= _DECISIVE:
        rest = second if len(probability) == 2 else f"the {len(probability) - 1} other {kind}"
        return f"favour {first} (probability {chance(most)}) against {rest}"
    return (
        f"do not decide between the {kind}: {first} has a probability of {percent(most)}, and "
        f"{second} of {percent(following)}"
    )


def _on_parameters(parameters: pd.DataFrame, model: str) -> Iterator[str]:
    if parameters.empty:
        return
    free = list(parameters.index[parameters["unconstrained"]])
    if len(parameters) == 1:
        yield f"The observations {'say little of' if free else 'narrow'} {parameters.index[0]}"
        return
    text = (
        f"The observations narrow {len(parameters) - len(free) or 'none'} of the "
        f"{counted(len(parameters), 'parameter')} varied in {title(model)}"
    )
    if pressed := int((parameters["pressed"] != "").sum()):
        text += f" (but push {pressed} to an end of the range allowed)"
    yield text + f", and say little of {some_of(free)}" * (0 < len(free) < len(parameters))
