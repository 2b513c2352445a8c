"""cgem-uq export"""

import itertools
from pathlib import Path
from typing import Annotated

from typer import Option

from .. import options


def export(
    store: options.StorePath,
    output: Annotated[
        Path | None,
        Option(
            "--output",
            "-o",
            metavar="FILE",
            help="A .csv or .parquet table of members and metrics, or a .nc file with the fields.",
        ),
    ] = None,
    epa: Annotated[
        Path | None,
        Option(
            metavar="DIR",
            help="Instead, write one --member, or a posterior's best, here as EPA's input files.",
        ),
    ] = None,
    member: Annotated[
        list[str] | None, Option(metavar="N,A-B,...", help="Members, from 0; all by default.")
    ] = None,
    variables: options.Variables = None,
    model: options.Model = None,
    force: options.Force = False,
) -> None:
    """Write a table, netCDF, or a member as EPA's files."""
    from ...analysis.exports.export import export as export_store
    from ...analysis.exports.member_files import export_member
    from ...ensemble import open_store
    from ...model.errors import InputError
    from .. import flags

    source = open_store(store, model) if model else store
    members = flags.members(member) if member else None
    if output and not epa:
        names = flags.names(variables)
        print(
            f"wrote {export_store(source, output, variables=names, members=members, force=force)}"
        )
        return
    if output or not epa:
        raise InputError("expected either -o FILE (.csv, .parquet or .nc) or --epa DIR")
    chosen = list(itertools.islice(members or (), 2))
    if len(chosen) > 1 or variables:
        raise InputError("--epa needs exactly one --member, and takes no --variable")
    files = export_member(source, chosen[0] if chosen else None, epa, force=force)
    for path in files.written:
        print(f"wrote {path}")
    print(f"to repeat the run: {files.command}")
