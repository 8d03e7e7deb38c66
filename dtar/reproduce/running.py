"""Hands the jobs to Ray in order, and stores each result as it comes."""

from collections.abc import Sequence
from dataclasses import replace

from dtar.config.plugin_names import plugin_keys
from dtar.config.schema import Config
from dtar.config.sizing import sized_fleet
from dtar.envs.domains.world import World, build_world
from dtar.errors import InputError, RunError
from dtar.network.build import Network, shell_sizes
from dtar.network.orbits.walker import walker_fleet
from dtar.parcel import Parcel
from dtar.progress import say
from dtar.reproduce.folder import TRAINED, ReproductionFolder, files_in, read_table
from dtar.reproduce.plan import Job
from dtar.reproduce.work import perform


class Networks:
    """Variants differ in their traffic only by the pattern, so each one's is made once."""

    def __init__(self, first: Network) -> None:
        self._by_pattern = {first.config.constellation.pattern: first}

    def under(self, config: Config) -> Network:
        pattern = config.constellation.pattern
        if pattern not in self._by_pattern:
            # The input files were read once, and may have changed or gone since.
            first = next(iter(self._by_pattern.values()))
            other = walker_fleet(config.constellation.walker_shells, config.constellation.terminals)
            self._by_pattern[pattern] = replace(first, config=config, constellation=other)
        built = self._by_pattern[pattern]
        network = replace(built, config=sized_fleet(config, shell_sizes(built.constellation)))
        vars(network).update(traffic=built.traffic, day_delays_ms=built.day_delays_ms)
        return network


def run_jobs(folder: ReproductionFolder, networks: Networks, jobs: Sequence[Job]) -> list[str]:
    """Needs a running Ray. Returns a sentence for each job that failed."""
    from dtar.cluster.jobs import JobPool

    pool = JobPool(folder.setup.default.reproduce.parallel)
    waiting, ended = list(jobs), 0
    failures: list[str] = []
    by_name = {job.name: job for job in jobs}
    plugins = Parcel.of(plugin_keys(folder.setup.default))
    while True:
        for job in [job for job in waiting if _is_ready(folder, job)]:
            if not pool.has_room:
                break
            waiting.remove(job)
            network = networks.under(job.config)
            world = None if job.kind == "partition" else _world(folder, network, job)
            needed = network if job.kind == "partition" or job.follows_satellites else None
            gpus = job.config.train.gpus if job.trains_agent else 0
            sized = replace(job, config=network.config)
            given = _given(folder, job)
            pool.start(job.name, perform, sized, needed, world, given, plugins, gpus=gpus)
        if not len(pool):
            # Whatever still waits has lost its partition or its policy.
            return failures
        outcome, ended = pool.next_result(), ended + 1
        assert outcome is not None
        job, count = by_name[outcome.name], f"[{ended}/{len(jobs)}]"
        if outcome.error is None:
            folder.finish(job, *outcome.value)
            say(f"{count} {job.name}: done in {outcome.value.facts['seconds']:.0f} s")
        else:
            log = folder.fail(job, outcome.traceback)
            failures.append(f"{job.name}: {_reason(outcome.error)} See {log}.")
            say(f"{count} {failures[-1]}")


def _is_ready(folder: ReproductionFolder, job: Job) -> bool:
    needed = (job.partition, *job.trainings.values())
    return job.kind == "partition" or all(map(folder.is_done, needed))


def _given(folder: ReproductionFolder, job: Job) -> dict[str, bytes]:
    return {
        place: content
        for name in job.trainings.values()
        for place, content in files_in(folder.job_path(name), TRAINED).items()
    }


def _world(folder: ReproductionFolder, network: Network, job: Job) -> World:
    satellites = read_table(folder.job_path(job.partition) / "satellites.parquet")
    return build_world(network, satellites["domain"].to_numpy(copy=True))


def _reason(error: BaseException) -> str:
    if isinstance(error, InputError | RunError):
        return str(error)
    return f"failed with {type(error).__name__}."
