"""cgem-uq status"""

import json
from typing import Annotated

from typer import Option

from .. import options


def status(
    store: options.StorePath,
    as_json: options.Json = False,
    verify: Annotated[
        bool, Option("--verify", help="Read every chunk, and name any that is lost or altered.")
    ] = False,
) -> None:
    """Show how many members are done, failed and pending."""
    from ... import ensemble
    from ..experiment_tables import print_status

    found = ensemble.status(store, verify=verify)
    if as_json:
        counts = ("members", "done", "failed", "pending")
        summary = {k: getattr(found, k) for k in ("name", *counts, "causes", "failures", "running")}
        if found.models:
            summary["models"] = {
                name: {k: getattr(part, k) for k in counts} for name, part in found.models.items()
            }
        print(json.dumps(summary, indent=2))
    else:
        print_status(found)
        if verify:
            print("  no chunk was found lost or damaged")
