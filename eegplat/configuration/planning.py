"""All that a sweep will launch, composed and checked before any of it runs."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import groupby

from eegplat.configuration.composition import EACH_CHANNEL, ChannelsOf, Composer
from eegplat.configuration.job import Job
from eegplat.configuration.launching import Multirun
from eegplat.configuration.searching import Search
from eegplat.configuration.sweep_axes import FEW_JOBS, Space, refuse_too_many


@dataclass(frozen=True)
class Plan:
    """The jobs are numbered through the `grids`, and then through the trials of the `searches`."""

    grids: Sequence[tuple[Multirun, Sequence[Job]]]
    searches: Sequence[Search]

    @property
    def known_jobs(self) -> list[Job]:
        """Every job of the grids, and a few that the searches may try."""
        return [
            *(job for _, jobs in self.grids for job in jobs),
            *(job for search in self.searches for job in search.probes),
        ]

    @property
    def total(self) -> int | None:
        """None if a sweeper does not say how many trials it wants."""
        trials = [search.n_trials for search in self.searches]
        return (
            None if None in trials else sum(len(jobs) for _, jobs in self.grids) + sum(filter(None, trials))
        )


def plan_sweep(composer: Composer, channels_of: ChannelsOf) -> Plan:
    """Neighbouring recipes with equal Hydra settings are launched together."""
    grids, count = [], 0
    listed = [space for space in composer.spaces if not space.hydra.searches]
    limit = min(space.max_jobs for space in composer.spaces)
    for expanded in (False, True):  # `each_channel` has to read the cohort, so it comes second
        most = sum(_size(composer, space, channels_of if expanded else None) for space in listed)
        if most > FEW_JOBS:
            refuse_too_many(most, limit)
    for _, group in groupby(listed, lambda space: space.hydra):
        spaces, jobs = list(group), list[Job]()
        for space in spaces:
            jobs += composer.jobs_in(space, count + len(jobs), channels_of)
        grids.append((Multirun(composer, spaces[0], jobs[0]), jobs))
        count += len(jobs)
    searched = [space for space in composer.spaces if space.hydra.searches]
    plan = Plan(grids, [Search(composer, space, channels_of, place) for place, space in enumerate(searched)])
    refuse_too_many(plan.total or count, limit)
    return plan


def _size(composer: Composer, space: Space, channels_of: ChannelsOf | None) -> int:
    """The most jobs that a space can have. The channels are those of its first job."""
    if channels_of and any(EACH_CHANNEL in text for text in space.options.values()):
        return composer.with_channels(space, channels_of).size
    return space.size
