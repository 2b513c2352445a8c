"""Salinity carried as a passive tracer on a built grid, beside the source model's own."""

import numpy as np

from cgem_uq.model.loading.load import load_setup
from cgem_uq.model.members.settings import Members
from cgem_uq.model.solver.batch import Batch


def carried_salinity(folder, held, every):
    """Root mean square errors of the tracer, and of the starting salinity left as it was.

    The tracer starts as the case's salinity. Each `every` seconds it is set to that again in the
    columns `held`, a mask (j, i) such as the boundary cells; the other water cells are scored.
    """
    setup = load_setup(folder, output_seconds=every, keep_uniform=False)
    batch, grid = Batch(setup, Members()), setup.grid
    water, place = batch.workspace.water, batch.workspace.layout.place
    steps, is_held = setup.clock.record_steps, held[grid.j, grid.i][:, None] & grid.wet
    salinity, scored = setup.forcing.values("salinity", steps), grid.wet & ~is_held
    water.Tr, errors = place(salinity[0]), []
    for now, snapshot in zip(salinity, batch.run([setup.catalogue.outputs["Tr"]]), strict=True):
        tracer = snapshot.values["Tr"][0]
        errors.append([(tracer - now)[scored], (salinity[0] - now)[scored]])
        water.Tr = place(np.where(is_held, now, tracer))
    assert not batch.failures
    return np.sqrt(np.mean(np.square(errors[1:]), axis=(0, 2)))
