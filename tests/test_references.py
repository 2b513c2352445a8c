"""Single runs against results computed with EPA's program in double precision."""

import pytest

from cgem_uq.model import simulate, write_netcdf
from support import describe_run, errors_against, needs_shared, reference_runs

pytestmark = [needs_shared, pytest.mark.filterwarnings("ignore::cgem_uq.model.InputWarning")]


@pytest.mark.parametrize("behaviour", ["epa", "corrected"])
@pytest.mark.parametrize("folder", reference_runs("cgem"), ids=lambda folder: folder.name)
def test_matches_reference(folder, behaviour, tmp_path):
    run = describe_run(folder)
    result = simulate(
        run["case"],
        run["model"],
        input=run["input"],
        initial=run["initial"],
        reproduce_epa=behaviour == "epa",
    )
    written = write_netcdf(result, tmp_path / f"{behaviour}.nc", tmp_path / f"rates_{behaviour}.nc")

    for reference in folder.glob(f"*{behaviour}.nc"):
        assert tmp_path / reference.name in written
        errors = errors_against(tmp_path / reference.name, reference)
        assert {name: e for name, e in errors.items() if not e <= run["rtol"]} == {}
