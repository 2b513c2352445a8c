"""Single runs against results computed with EPA's program in double precision."""

import pytest

from cgem_uq.model import simulate, write_netcdf
from support import SHARED, describe_run, errors_against, needs_shared, reference_runs

pytestmark = [needs_shared, pytest.mark.filterwarnings("ignore::cgem_uq.model.InputWarning")]

# The others in this family need deposition or a grid that this version does not run.
GRID_RUNS = [
    "box_salinity",
    "box_series_lag",
    "box_solar",
    "box_temperature",
    "box_wind",
    "pizza_1d",
]
WITH_RIVERS = {"column_rivers", "grid_burial", "grid_droop_remin"}
GRIDS = SHARED / "reference" / "grids"
FOLDERS = reference_runs("cgem") + [GRIDS / name for name in GRID_RUNS]
FOLDERS += [folder for folder in reference_runs("wqem") if folder.name not in WITH_RIVERS]
RUNS = [(folder, behaviour) for folder in FOLDERS for behaviour in ("epa", "corrected")]
RUNS.append((GRIDS / "pizza_1d_sinking_only", "epa"))  # it has no corrected twin


@pytest.mark.parametrize(
    ("folder", "behaviour"), RUNS, ids=[f"{f.parent.name}/{f.name}-{how}" for f, how in RUNS]
)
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

    assert (folder / f"{behaviour}.nc").exists()
    for reference in folder.glob(f"*{behaviour}.nc"):
        assert tmp_path / reference.name in written
        errors = errors_against(tmp_path / reference.name, reference)
        label = f"{run['model']} {folder.name}/{reference.name}"
        print(f"\n{label}: largest error {max(errors.values()):.1e}")
        assert {name: e for name, e in errors.items() if not e <= run["rtol"]} == {}
