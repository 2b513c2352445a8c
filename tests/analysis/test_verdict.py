"""The skill, the parameters and the verdict of calibrations whose right answers are known."""

import re
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from made_calibration import made_calibration, made_points

from cgem_uq.analysis import calibration_parameters, calibration_skill, verdict

OXYGEN = "mmol-O2/m3"


def graded(calibration, variable="O2"):
    found = verdict(calibration)
    return found.table.loc[(found.model, variable), "grade"]


def test_skill_is_that_of_the_median_in_each_unit():
    made = made_calibration(misses={"cgem": 2.0})
    points = made.points.assign(model=made.fits["cgem"]["prediction"].median("draw").values)
    skill = calibration_skill(made).loc["cgem"].xs("withheld", level="sample")
    oxygen, chl = (own for _, own in points[points["withheld"]].groupby("variable"))
    error = oxygen["model"] - oxygen["value"]
    expected = {
        "n": len(oxygen),
        "bias": error.mean(),
        "rmse": np.sqrt((error**2).mean()),
        "correlation": oxygen["model"].corr(oxygen["value"]),
        "chi_square": (error**2).mean() / 25,
    }
    assert dict(skill.loc[("O2", OXYGEN), list(expected)]) == pytest.approx(expected)
    assert skill.loc[("O2", "mg/L"), "rmse"] == pytest.approx(expected["rmse"] * 32 / 1000)
    logs = np.log(chl["model"] / chl["value"])
    assert skill.loc[("chl", "log10"), "bias"] == pytest.approx(logs.mean() / np.log(10))
    assert skill.loc[("chl", "log10"), "chi_square"] == pytest.approx(((logs / 0.05) ** 2).mean())


def test_the_climatology_is_the_fitted_years_mean_by_month_and_3_m():
    made = made_calibration(made_points(["O2"], depths=range(1, 21)))
    points = made.points.assign(month=lambda t: t.time.dt.month, bin=lambda t: t.depth // 3)

    def errors(known, wanted):
        means = known.groupby(["month", "bin"])["value"].mean().rename("usual")
        return wanted.join(means, on=["month", "bin"]).eval("usual - value")

    fitted = points[~points["withheld"]]
    year = fitted["time"].dt.year
    unseen = pd.concat(errors(fitted[year != y], fitted[year == y]) for y in year.unique())
    expected = [np.sqrt((e**2).mean()) for e in (unseen, errors(fitted, points[points.withheld]))]
    found = calibration_skill(made).xs(OXYGEN, level="unit")["climatology_rmse"]
    assert list(found) == pytest.approx(expected)


def test_with_under_a_year_the_nearest_fitted_month_is_the_baseline():
    weeks = pd.date_range("2006-04-07", periods=17, freq="7D")
    made = made_calibration(made_points(["O2"], weeks, withheld_from="2006-07"))
    june = made.points.query("time.dt.month == 6").groupby("depth")["value"].mean()
    july = made.points.query("withheld")
    expected = np.sqrt(((july["depth"].map(june) - july["value"]) ** 2).mean())
    found = calibration_skill(made).loc[("cgem", "O2", "withheld", OXYGEN), "climatology_rmse"]
    assert found == pytest.approx(expected)


@pytest.mark.parametrize("censored_share", [0, 0.6])
def test_right_bands_cover_their_share_even_below_detection(censored_share):
    made = made_calibration(made_points(["chl"], depths=np.linspace(0, 1, 30), withheld_from=None))
    values = made.points["value"]
    limit = values.quantile(censored_share)
    points = made.points.assign(censored=values < limit, value=values.clip(lower=limit))
    row = calibration_skill(replace(made, points=points)).iloc[-1]
    assert [row["within_50"], row["within_90"]] == pytest.approx([0.5, 0.9], abs=0.03)
    assert row["chi_square"] < 1.1


@pytest.mark.parametrize(
    ("miss", "band", "grade", "claim"),
    [
        (0, 1, "fit for use", "CGEM is fit to predict oxygen and chlorophyll."),
        (2, 0.3, "median only", "with too narrow a band"),
        (4.8, 1, "usual pattern only", "gives only the usual pattern of"),
        (12, 1, "not fit", "CGEM is not fit for oxygen and chlorophyll."),
    ],
)
def test_the_first_sentence_gives_the_grade(miss, band, grade, claim):
    found = verdict(made_calibration(misses={"cgem": miss}, band=band))
    assert found.table.loc[("cgem", "O2"), "grade"] == grade
    assert claim in found.sentences[0]
    assert ("worse than the climatology" in " ".join(found.sentences[:3])) == (miss > 4)
    assert any("too confident" in text for text in found.cautions) == (band < 1)
    assert len(found.sentences) <= 5


@pytest.mark.parametrize(("start", "why"), [(None, "no"), ("2016-11-20", "too few")])
def test_without_enough_withheld_visits_nothing_is_validated(start, why):
    points = made_points(depths=range(20), withheld_from=start)
    found = verdict(made_calibration(points))
    assert found.sentences[0].startswith(f"Not validated: {why} observations were withheld")
    assert set(found.table["grade"]) == {"not validated"}
    poor = verdict(made_calibration(points, {"cgem": 12}))
    assert poor.sentences[0].endswith("fails even on the fitted oxygen and chlorophyll.")


def test_withheld_points_that_shaped_the_case_validate_nothing():
    made = made_calibration(made_points().assign(shaped_case=lambda t: t["variable"] == "O2"))
    assert (graded(made), graded(made, "chl")) == ("not validated", "fit for use")
    assert "withheld observations of oxygen shaped the case" in verdict(made).sentences[1]


def test_grave_faults_come_second():
    made = made_calibration(made_points().assign(conflict=lambda t: t["depth"] == 1))
    failing = made.formulations.assign(failed=300)
    found = verdict(replace(made, approximate=True, formulations=failing, cautions=["its own"]))
    assert found.sentences[1] == (
        "Take care: the posterior is approximate, 30% of the runs failed and no prior member comes "
        "near 33% of the points."
    )
    assert "Its own." in found.cautions


def test_a_model_without_the_observed_hypoxia_is_told_so():
    made = made_calibration(made_points(["O2"], depths=(1, 20, 21, 22)))
    fit = made.fits["cgem"].assign(prediction=lambda fit: fit["prediction"].clip(min=63))
    found = verdict(replace(made, fits={"cgem": fit}))
    assert "misses most of the observed hypoxia" in found.sentences[1]


def test_a_bias_that_is_much_of_the_error_is_stated():
    made = made_calibration()
    assert "on average" not in " ".join(verdict(made).sentences)
    fit = made.fits["cgem"].assign(prediction=lambda fit: fit["prediction"] + 62.5)
    sentences = verdict(replace(made, fits={"cgem": fit})).sentences
    (stated,) = re.findall(r"the model is ([\d.]+) mg/L too high on average", " ".join(sentences))
    assert float(stated) == pytest.approx(2, abs=0.1)


def test_parameters_are_flagged():
    table = calibration_parameters(made_calibration()).loc["cgem"]
    assert list(table.index[table["unconstrained"]]) == ["mA"]
    assert table.loc["umax", "width"] == pytest.approx(0.1, abs=0.01)
    assert list(table["pressed"]) == ["", "", "high", "", ""]
    assert dict(table.query("correlated")["partner"]) == {"KG1": "sink_OM1_A", "sink_OM1_A": "KG1"}
    assert table.loc["KG1", "correlation"] < -0.9


def test_a_model_without_members_is_graded_and_may_predict_better():
    found = verdict(made_calibration(misses={"cgem": 2.0, "wqem": 0.0}))
    assert found.model == "cgem"
    assert found.table.loc[("wqem", "O2"), "grade"] == "fit for use"
    assert "against WQEM, yet WQEM is closer to the withheld oxygen" in " ".join(found.sentences)


def test_members_shared_between_models_are_judged_as_the_mix():
    made = made_calibration(misses={"cgem": 0.0, "wqem": 1.0})
    members = made.members.assign(model=np.repeat(["cgem", "wqem"], [120, 80]))
    formulations = made.formulations.assign(probability=[0.6, 0.4], members=[120, 80])
    found = verdict(replace(made, members=members, formulations=formulations))
    assert found.model == "mixed"
    assert "do not decide between the models" in " ".join(found.sentences)
