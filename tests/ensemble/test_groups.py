"""Groups in the experiment file."""

import pytest

from cgem_uq.ensemble import InputError, plan

RANGES = {"umax": {"uniform": [0.6, 1.6]}, "mA": {"uniform": [0.05, 0.3]}, "KG1": 30}


@pytest.fixture
def planned(experiment):
    def make(groups, method="sobol", parameters=RANGES, **design):
        switches = {"light": "all", "growth": "all", "quota": [1, 3]}
        design |= {"method": method, "samples": 8}
        return plan(
            experiment(switches=switches, parameters=parameters, groups=groups, design=design)
        )

    return make


@pytest.mark.parametrize(
    ("method", "members"), [("emulator", 8), ("sobol", 8 * 5), ("morris", 8 * 4)]
)
def test_groups_size_the_design_and_are_recorded(planned, method, members):
    own = RANGES | {"mA": RANGES["mA"] | {"group": "a"}}
    found = planned({"a": ["growth", "KG1"]}, method, own)
    assert found.members == members
    described = [factor.describe().get("group") for factor in found.design.factors.varied]
    assert described == ["a", None, None, "a"]
    assert "KG1 is fixed, so it adds nothing to the group a" in found.warnings


@pytest.mark.parametrize("method", ["factorial", "lhs", "random", "table", "fast"])
def test_other_designs_refuse_groups(planned, method, tmp_path):
    (tmp_path / "t.csv").write_text("alpha\n1e-16\n")
    table = {"table": tmp_path / "t.csv"} if method == "table" else {}
    with pytest.raises(
        InputError, match=f"are for emulator, sobol and morris designs, not {method}"
    ):
        planned({"a": ["umax", "mA"]}, method, **table)


@pytest.mark.parametrize(
    ("groups", "message"),
    [
        ({"a": ["light"], "b": ["growth"]}, r"light\+growth cannot be in both a and b"),
        ({"a": ["light", "quota", "umax", "mA"]}, "every factor is in the same group"),
        ({"umax": ["mA", "quota"]}, "has the name of a factor that is not in it"),
        ({"a": ["umx"]}, "did you mean umax"),
        ({"a": ["alpha"]}, r"not under \[switches\] or \[parameters\]"),
        ({"=1+1": ["umax"]}, "expected a group name"),
        ({"a": "umax"}, "expected a list"),
    ],
)
def test_bad_groups_are_refused(planned, groups, message):
    with pytest.raises(InputError, match=message):
        planned(groups)
