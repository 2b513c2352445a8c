"""cgem-uq fields"""

import textwrap
from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

from .. import options

_MEANINGS = {"ST": "the factor and its interactions", "S1": "the factor, and those that go with it"}


def fields(
    store: options.StorePath,
    variable: Annotated[str, Argument(metavar="VARIABLE", help="A stored field, such as O2.")],
    output: Annotated[
        Path | None, Option("--output", "-o", metavar="FILE.nc", help="The netCDF file to write.")
    ] = None,
    below: Annotated[
        str | None,
        Option(metavar="X", help="Also find the probability of being below this: 2mg/L."),
    ] = None,
    above: Annotated[
        str | None, Option(metavar="X", help="Also find the probability of being above this.")
    ] = None,
    resamples: Annotated[
        int, Option(metavar="N", help="0 skips the intervals of a sobol design.")
    ] = 100,
    method: Annotated[
        str | None,
        Option(
            metavar="NAME",
            help="emulator or exact, for lhs, random and table designs. Others have one method.",
        ),
    ] = None,
    where: options.Where = None,
    observations: options.MisfitFiles = None,
    mapping: options.MisfitMapping = None,
    add_metric: options.AddMetrics = None,
    model: options.Model = None,
    scenario: options.Scenario = None,
    response: options.Response = False,
    force: options.Force = False,
) -> None:
    """Analyse a field through time and depth."""
    from ...analysis.summaries.field_analysis import analyze_field, leading_factors, likeliest
    from .. import analysis_flags
    from ..display import print_table

    observed = analysis_flags.observations(observations, mapping=mapping)
    source = analysis_flags.with_additions(store, model, add_metric, observed, where)
    chosen = analysis_flags.selected(source, model, scenario, response)
    result = analyze_field(
        chosen,
        variable,
        output,
        where=where,
        method=method,
        below=below,
        above=above,
        resamples=resamples,
        force=force,
    )
    index = result.attrs.get("headline", "ST")
    rows = [
        ({"Layer": row.layer} if row.layer else {})
        | {
            "From": _shown(row.start),
            "To": _shown(row.end),
            f"Leading factor ({index})": f"{row.factor} ({getattr(row, index):.2f})",
            "Next": f"{row.runner_up} ({row[-1]:.2f})" if row.runner_up else "",
        }
        for row in leading_factors(result).itertuples()
    ]
    print_table(variable, rows)
    if rows:
        print(f"\n{index}: share of variance from {_MEANINGS[index]}, over the period.")
    for remark in filter(None, map(result.attrs.get, ("selection", "accuracy"))):
        print(textwrap.fill(remark, 100, break_on_hyphens=False))
    if "varies" in result and not result["varies"].any():
        print(f"{variable} is the same in every member, to round-off, so it has no indices.")
    for name in ("probability_below", "probability_above"):
        if name in result:
            peak, place = likeliest(result[name])
            first = ", ".join(f"{axis} {_shown(label)}" for axis, label in place.items())
            found = f"at most {peak:.3g}, first at {first}" if peak else "0 everywhere"
            print(f"{result[name].attrs['long_name']}: {found}.")
    print(f"Wrote {', '.join(map(str, result))} to {output}" if output else "Save it all with -o.")


def _shown(label: Any) -> str:
    """A date to the minute, without the time if that is midnight; anything else as it is."""
    return str(label).replace("T", " ")[:16].removesuffix(" 00:00")
