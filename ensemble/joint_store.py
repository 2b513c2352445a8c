"""The store of an experiment on several models: a group for each, itself a complete store."""

import json
from pathlib import Path

import numpy as np
import xarray as xr

from .plan import JointPlan
from .store import FORMAT_VERSION, consolidate
from .store_layout import appearing, create


def create_joint(plan: JointPlan, path: Path) -> None:
    names = [part.setup.model.name for part in plan.parts]
    with appearing(path) as scratch:
        about = {
            "cgem_uq_format": FORMAT_VERSION,
            "name": plan.experiment.name,
            "models": json.dumps(names),
            "comment": "Each model is in the group of its name; use group= or open_datatree.",
        }
        root = xr.Dataset(coords={"model": np.array(names, dtype=object)}, attrs=about)
        root.to_zarr(scratch, zarr_format=2, consolidated=False)
        for name, part in zip(names, plan.parts, strict=True):
            create(part, scratch / name)
        consolidate(scratch)
