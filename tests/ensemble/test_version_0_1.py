"""Stores and an output file of version 0.1.0, with the values that its own analyses gave.

That version (commit e29a24d) ran the experiments in the archive. pending.zarr was stopped just
after growing from 4 samples to 6, and run.nc is `simulate` on the box from 2 to 5 May.
"""

import shlex
import tarfile

import numpy as np
import pytest
import xarray as xr
from stores import contents

from cgem_uq import analysis
from cgem_uq.ensemble import InputError, open_store, run
from support import REPOSITORY, Page

pytestmark = [
    pytest.mark.filterwarnings("ignore::cgem_uq.model.InputWarning"),
    pytest.mark.usefixtures("rough_figures"),
]


@pytest.fixture(autouse=True)
def unpacked(tmp_path, monkeypatch):
    with tarfile.open(REPOSITORY / "tests/data/version_0_1.tar.xz") as archive:
        archive.extraction_filter = getattr(tarfile, "data_filter", None)  # from Python 3.11.4
        archive.extractall(tmp_path)
    monkeypatch.chdir(tmp_path)


def test_analyses_give_the_same_values():
    indices = analysis.sensitivity("one.zarr").ST.sel(metric="mean_bottom_o2")
    np.testing.assert_allclose(indices, [0.2300664295253384, 0.4109340853629855], rtol=1e-12)
    sources = ("one.zarr", "pending.zarr", analysis.select("several.zarr", "npzd"))
    means = [analysis.metric_summary(source)["mean"]["mean_chl"] for source in sources]
    expected = [0.3167941854575184, 0.28048015524347747, 0.548635188409666]
    np.testing.assert_allclose(means, expected, rtol=1e-12)
    field = analysis.analyze_field("one.zarr", "O2", resamples=0).isel(time=-1, k=0)
    np.testing.assert_allclose(field.ST, [0.310300074871, 0.359958302905], rtol=1e-10)
    last = analysis.open_run_file("run.nc").study.dataset.isel(time=-1, k=0, member=0)
    found = [last[name].item() for name in ("production", "POC", "DOC", "mean_chl")]
    expected = [3.136896007525321, 1.9584779998154092, 0.15700616750766314, 0.3129172138439895]
    np.testing.assert_allclose(found, expected, rtol=1e-12)


@pytest.mark.parametrize(
    ("line", "said"),
    [
        ("status pending.zarr", "6 members, 4 done, 0 failed, 2 pending"),
        ("status several.zarr", "8 members, 8 done"),
        ("analyze several.zarr", "warming"),
        ("fields one.zarr O2 -o o2.nc --resamples 0", "o2.nc"),
        ("export several.zarr --model npzd -o npzd.nc", "npzd.nc"),
        ("export pending.zarr --member 5 --epa member", "--reproduce-epa -o"),
        ("compare several.zarr -o page.html", "page.html"),
    ],
)
def test_commands_read_them(command, line, said):
    outcome = command(line)
    assert outcome.code == 0 and said in outcome.out


@pytest.mark.parametrize("name", ["one", "pending", "several"])
def test_they_are_whole(command, name):
    assert command(f"status {name}.zarr --verify").code == 0


@pytest.mark.parametrize("file", ["O2/0.0.0", "mean_chl/0", "warming/0", "time/0", "dz/0.0"])
def test_a_lost_chunk_is_named(command, tmp_path, file):
    (tmp_path / "one.zarr" / file).unlink()
    outcome = command("status one.zarr --verify")
    assert outcome.code == 2 and f"{file}: this chunk is missing" in outcome.err
    with pytest.raises(InputError, match=f"{file}: this chunk is missing"):
        open_store("one.zarr").load()


def test_they_can_be_overwritten(command):
    assert command("run one.toml -o pending.zarr --overwrite --workers 1").code == 0


def test_a_report_names_the_corrections_that_were_lacking(command, tmp_path):
    assert command("report one.zarr -o page.html").code == 0
    text = " ".join(Page((tmp_path / "page.html").read_text()).text.split())
    assert "corrected except C15, C16" in text and "T13, T14" in text


def test_an_exported_member_is_repeated(command):
    line = command("export one.zarr --member 3 --epa member").out.splitlines()[-1]
    words = shlex.split(line[line.index("simulate") :])
    assert command("", *words).code == 0
    member, again = xr.open_zarr("one.zarr").isel(member=3), xr.load_dataset("member/member.nc")
    for name in ("O2", "Chla_mg_tot"):
        np.testing.assert_allclose(again[name][..., 0, 0], member[name], rtol=1e-10)


def test_a_comparison_with_a_new_store_is_cautioned():
    run("one.toml", "new.zarr", workers=1)
    cautions = " ".join(analysis.build_comparison(["one.zarr", "new.zarr"], variables=[]).cautions)
    assert "one and new differ in behaviour (corrected but keeping C15" in cautions
    assert "one is a store of cgem-uq 0.1.0" in cautions
    alike = analysis.build_comparison(["one.zarr", "run.nc"], variables=[]).cautions
    assert "behaviour" not in " ".join(alike)


@pytest.mark.parametrize(
    ("name", "line"),
    [
        ("pending", "run {0}.toml -o {0}.zarr"),
        ("pending", "job-script {0}.toml -o {0}.zarr"),
        ("one", "run {0}.toml -o {0}.zarr --retry-failed"),
        ("several", "run {0}.toml -o {0}.zarr"),
    ],
)
def test_no_member_is_added(command, tmp_path, name, line):
    experiment = tmp_path / f"{name}.toml"
    experiment.write_text(experiment.read_text().replace("samples = 4", "samples = 8"))
    before = contents(tmp_path)
    outcome = command(line.format(name))
    assert outcome.code == 2 and "Run the experiment into a new store" in outcome.err
    with pytest.raises(InputError, match=r"was begun by cgem-uq 0\.1\.0"):
        run(experiment, f"{name}.zarr")
    assert contents(tmp_path) == before
