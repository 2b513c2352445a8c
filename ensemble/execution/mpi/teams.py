"""Ranks that share each member's grid. A team's first rank writes and reports for it."""

import contextlib
import functools
import sys
from collections.abc import Callable, Iterator

from ....model.interface import ALONE, Ranks
from ...evaluation.evaluator import Results
from ..worker import Task, Worker
from .channel import Channel


class Abandoned(Exception):
    """Raised inside a task to end it before it writes anything."""


@functools.cache
def team_of(channel: Channel, size: int) -> Ranks:
    """This rank's team of `size` consecutive ranks, all of which must ask for it."""
    if size == 1:
        return ALONE
    first = channel.rank - channel.rank % size
    ranks = channel.comm.Get_group().Incl(list(range(first, first + size)))
    return Ranks(channel.comm.Create_group(ranks))


@contextlib.contextmanager
def _all_or_none(team: Ranks) -> Iterator[None]:
    """If the block fails on one rank the others abandon the task, so that none is left waiting."""
    try:
        yield
    except Exception:
        team.any(True)
        raise
    if team.any(False):
        raise Abandoned


def perform_together(
    channel: Channel,
    team: Ranks,
    worker: Callable[[], Worker],
    task: Task,
    progress: Callable[[float], None],
) -> Results:
    """`worker` and `progress` may raise on any of the ranks."""
    with _all_or_none(team):
        own = worker()
    in_step = False

    def count(members: float) -> None:
        nonlocal in_step
        in_step = True
        with _all_or_none(team):
            progress(members)
        in_step = False

    def abort_if_out_of_step(error: Exception) -> None:
        if team.size > 1 and not in_step:  # the others may be waiting for this rank's halo
            reason = str(error) or type(error).__name__
            print(f"error: rank {channel.rank}: {reason}; run again to go on", file=sys.stderr)
            channel.comm.Abort(1)

    return own.perform(task, count, team, abort_if_out_of_step)
