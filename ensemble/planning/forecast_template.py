"""Starting the experiment file of a forecast, with cuts in the loads that its case has."""

from pathlib import Path

from ...model.errors import InputError
from ...model.files import PathLike
from ..experiment.experiment import Experiment
from ..experiment.loads import loads_of
from ..experiment.metrics import usual_metrics
from ..experiment.templates import write_new
from ..experiment.toml_text import as_toml, path_from
from .forecast import Forecast

_CUTS = (10, 20, 30, 45, 60, 80)  # percent


def init_forecast(
    path: PathLike, posterior: PathLike = "posterior.zarr", *, case: PathLike | None = None
) -> list[Path]:
    """Write an experiment that runs a `posterior` under cuts in N and P. Returns the file, listed.

    `path` is the .toml file to write, which must not exist. `case` is another case folder than the
    calibration's own. The loads cut are those that the case has: of rivers, of the water outside,
    or both.

    >>> written = init_forecast("forecast.toml", "posterior.zarr")  # doctest: +SKIP
    """
    if (target := Path(path)).suffix.lower() != ".toml":
        raise InputError(f"{target}: expected the name of a .toml file to write")
    if not Path(posterior).exists():
        raise InputError(f"{posterior}: no such store; name that of a calibration with --posterior")
    design = {"method": "posterior", "store": posterior}
    forecast = Forecast.of(Experiment(design=design, case={"path": case} if case else {}))
    setups = [forecast.setups[model] for model in forecast.draws]
    loads = loads_of(setups)
    scenarios = [
        f"cut_{cut} = {{ {', '.join(f'{name} = {1 - cut / 100:g}' for name in loads)} }}"
        for cut in _CUTS
    ]
    about = "on the loads; leave out the _P entries to cut nitrogen alone"
    if not loads:
        about, scenarios = "the case has no load to cut", ["warmer = { warming = 2 }"]
    then = "load-reduction" if loads else "compare"
    own, clock = setups[0].catalogue.common.get("O2"), setups[0].clock
    oxygen = own.name if own and len(forecast.setups) == 1 else "O2"
    lines = [
        "# Runs the members of a calibration, each with its own model, formulation and parameters.",
        f"# After `cgem-uq run FILE -o forecast.zarr`, use `cgem-uq {then} forecast.zarr`.",
        f"name = {as_toml(target.stem)}",
        "",
        "[design]",
        'method = "posterior"',
        f"store = {as_toml(path_from(target, posterior))}",
        "# samples = 128              # an even subset of the members; all by default",
        "",
        "[case]                       # what is not given here is as in the calibration",
        f"path = {as_toml(path_from(target, case))}" if case else '# path = "another_case"',
        f"# start = {clock.start:%Y-%m-%d}",
        f"# end = {clock.end:%Y-%m-%d}",
        "",
        f"[scenarios]                  # {'factors ' * bool(loads)}{about}",
        "baseline = {}",
        *scenarios,
    ]
    if own:
        lines += [
            "",
            "[output]                     # `compare --observations` needs every layer",
            f'variables = ["{oxygen}"]',
            'layers = ["surface", "bottom"]',
            'precision = "single"',
        ]
    fitted = forecast.experiment.metrics
    if own and fitted is not None and all(m.threshold is None for m in fitted.values()):
        lines += ["", "[metrics]                    # the calibration's count no harm"]
        for name, metric in usual_metrics(setups[0].grid.columns, {"O2": oxygen}).items():
            lines.append(f"{name} = {as_toml(metric.model_dump(exclude_defaults=True))}")
    return write_new({target: "\n".join(lines) + "\n"})
