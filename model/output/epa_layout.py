"""The names, dimensions and attributes that EPA's program gives to its output."""

from collections.abc import Iterable
from typing import Any

import numpy as np
from numpy.typing import NDArray
from xarray import Variable

from ..case.provenance import as_attribute
from ..declaration.catalogue import Output
from ..declaration.serialise import declaration_json
from ..defects import Defect
from ..inputs.setup import Setup
from ..single_run import SingleRun

MAP = ("latitude", "longitude")
OUTSIDE_WATER = -9999.0


def cf_attributes(meaning: str, unit: str) -> dict[str, str]:
    return {"long_name": meaning, "units": unit}


def time_units(reference_year: int) -> str:
    return f"Seconds since {reference_year:04d}-01-01 00:00:00Z"


def record_seconds(setup: Setup, daily: bool) -> NDArray[np.int64]:
    """The times that label the records, or the days."""
    clock = setup.clock
    steps = clock.output_steps(daily)
    if Defect.T10 in setup.kept and not daily:
        return clock.ends(0) + np.arange(len(steps)) * clock.output_seconds
    return clock.ends(steps)


def record_shape(setup: Setup, output: Output) -> tuple[int, ...]:
    """(column[, k]): the shape of one record before it is spread over the grid."""
    if output.axis:
        return setup.grid.columns, len(setup.bed.depths)
    return setup.grid.wet.shape[: 1 + output.layered]


def vertical_axis(output: Output, layer: str = "k") -> tuple[str, ...]:
    return (output.axis.name,) if output.axis else (layer,) * output.layered


def on_grid(setup: Setup, output: Output, values: NDArray[np.float64]) -> NDArray[np.float64]:
    """(..., *record_shape) as (..., *vertical_axis, j, i), with NaN outside the water."""
    turned = values.swapaxes(-1, -2) if output.axis else values
    return setup.grid.spread(turned, layered=output.layered)


def bed_axes(setup: Setup, outputs: Iterable[Output]) -> dict[str, Variable]:
    """The coordinate of any profiles in the bed."""
    return {
        axis.name: Variable(
            (axis.name,),
            setup.bed.depths,
            cf_attributes(axis.meaning, axis.unit) | {"positive": "down"},
        )
        for output in outputs
        if (axis := output.axis)
    }


def fixed_variables(setup: Setup) -> dict[str, Variable]:
    """Those that have no time axis, with NaN outside the water."""
    grid = setup.grid
    thickness = setup.forcing.thickness(np.zeros(1, dtype=np.int64))[0]
    longitude = np.where(grid.longitude_map > 180, grid.longitude_map - 360, grid.longitude_map)

    def layered(values: NDArray[np.float64], meaning: str, unit: str) -> Variable:
        return Variable(
            ("k", *MAP), grid.spread(values, layered=True), cf_attributes(meaning, unit)
        )

    mask = layered(np.ones_like(thickness), "1 in water, 0 elsewhere", "1")
    variables = {
        "LONGXY": Variable(MAP, longitude, cf_attributes("Longitude", "degrees_east")),
        "LATIXY": Variable(MAP, grid.latitude_map, cf_attributes("Latitude", "degrees_north")),
        "h": layered(thickness.cumsum(axis=1), "Depth of the layer's floor at the start", "m"),
        "dz": layered(thickness, "Layer thickness at the start", "m"),
        "fm": mask.fillna(0.0),
    }
    if setup.catalogue.files.writes_area:
        area = grid.spread(grid.area, layered=False)
        variables["Area"] = Variable(MAP, area, cf_attributes("Area", "m2"))
    return variables


def rates_axes(longitude: Variable, latitude: Variable) -> dict[str, Variable]:
    """The coordinates of the file of daily rates, which follow the grid's first row and column."""
    return {"longitude": longitude[0], "latitude": latitude[:, 0]}


def global_attributes(run: SingleRun) -> dict[str, Any]:
    setup, clock = run.setup, run.setup.clock
    return (
        {
            "Run_Identifier": setup.input.title,
            "source": f"{setup.model.title} in cgem-uq, which is not an EPA product",
            "behaviour": "epa" if setup.reproduce_epa else "corrected",
            "keep_defects": ",".join(setup.keep_defects),
            "iYr0": clock.reference_year,
            "start": clock.start.isoformat(),
            "end": clock.end.isoformat(),
            "nstep": clock.steps,
            "dT": clock.step_seconds,
            "dT_out": clock.output_seconds,
        }
        | as_attribute(setup.provenance)
        | ({"declaration": declaration_json(setup.catalogue)} if setup.model.origin else {})
        | {
            name: values[0] if len(values) == 1 else np.array(values)
            for name, values in run.parameters().items()
        }
    )
