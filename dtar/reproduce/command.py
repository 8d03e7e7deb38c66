"""`dtar reproduce`: checks the request, runs the jobs that are missing, and writes the results."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from pathlib import Path

from dtar.cluster.session.startup import ray_session
from dtar.config.loading import with_values
from dtar.errors import InputError, RunError
from dtar.network.build import Network
from dtar.progress import say
from dtar.reproduce.analysis.outputs import write_outputs
from dtar.reproduce.folder import ReproductionFolder
from dtar.reproduce.link_variants import LINK_VARIANTS
from dtar.reproduce.plan import Job, left_out, plan_jobs
from dtar.reproduce.running import Networks, run_jobs
from dtar.reproduce.setup import UNUSED, Setup
from dtar.routers.registry import check_plugins
from dtar.runs.inputs import Inputs, read_network
from dtar.runs.layout import RAY_LOG
from dtar.runs.lock import locked
from dtar.runs.requests import new_folder
from dtar.stages.partitioning import Partitioning


def run_reproduction(
    overrides: Sequence[str],
    out: Path | None,
    address: str | None,
    resume: bool,
    show: Callable[[str], None] = print,
) -> ReproductionFolder:
    """`show` is given the verdicts. They are written even if some jobs fail."""
    if resume and out is None:
        raise InputError("--resume needs the folder to go on with: add --out FOLDER.")
    earlier = ReproductionFolder.existing(out) if out else None
    setup, network, inputs = _checked(earlier, overrides, resume)
    check_plugins(setup.default)
    planned = plan_jobs(setup)
    path, failures = out or new_folder("reproduce-"), []
    with locked(path):
        if earlier:
            # Only now can no other process change it, and is a killed one's last job in place.
            earlier = ReproductionFolder(path, earlier.base, earlier.setup)
            for fault in earlier.damaged.values():
                say(f"{fault}, so its job counts as not done.")
        jobs = [job for job in planned if not (earlier and earlier.is_complete(job))]
        if earlier:
            jobs = list(map(earlier.with_stored_baselines, jobs))
        _describe(path, setup, planned, jobs)
        if jobs:
            one_job = jobs[0].config.train
            with ray_session(address, path / RAY_LOG, one_job, learner_here=False):
                folder = _prepared(path, earlier, setup, inputs)
                failures = run_jobs(folder, Networks(network), jobs)
        else:
            folder = _prepared(path, earlier, setup, inputs)
        missing = [job.name for job in planned if not folder.is_complete(job)]
        show(write_outputs(folder, missing))
    if failures:
        raise RunError(
            f"{len(missing)} of {len(planned)} jobs are not done; the others are kept, and "
            f"--resume tries these again. The first to fail was {failures[0]}"
        )
    return folder


def _checked(
    earlier: ReproductionFolder | None, overrides: Sequence[str], resume: bool
) -> tuple[Setup, Network, Inputs]:
    if earlier is None:
        setup = Setup.of(overrides)
        network, inputs = read_network(setup.default)
        if len(network.constellation.shells) > 1:
            raise InputError("The paper's experiments are on one shell. Give or pick a single one.")
        Partitioning(network)  # It finds the mistakes that would fail every job.
        sized = replace(setup, default=network.config)
        return _with_fitting_variants(sized, network), network, inputs
    if not resume:
        raise InputError(
            f"{earlier.path} already holds a reproduction. "
            "Use --resume to go on with it, or give --out a new folder."
        )
    setup = earlier.setup.with_overrides(overrides)
    earlier.check_resumable(setup)
    network = earlier.base.network(setup.default)
    return _with_fitting_variants(setup, network), network, {}


def _with_fitting_variants(setup: Setup, network: Network) -> Setup:
    """Limits on the size of a domain may suit the domain level's many domains alone."""
    variants = setup.default.reproduce.variants
    kept = [name for name in variants if name not in LINK_VARIANTS]
    if len(kept) == len(variants):
        return setup
    try:
        Networks(network).under(setup.links)
    except InputError as error:
        if "reproduce.variants" in setup.overrides:
            raise InputError(f"At link level: {error}") from None
        say(f"The link level is left out: {error}")
        return replace(setup, default=with_values(setup.default, {"reproduce.variants": kept}))
    return setup


def _prepared(
    path: Path, earlier: ReproductionFolder | None, setup: Setup, inputs: Inputs
) -> ReproductionFolder:
    if earlier is None:
        return ReproductionFolder.create(path, setup, inputs)
    earlier.store(setup)
    return earlier


def _describe(path: Path, setup: Setup, planned: Sequence[Job], to_do: Sequence[Job]) -> None:
    asked = setup.default.reproduce
    seeds = "seeds" if len(asked.seeds) > 1 else "seed"
    budgets = f"{asked.steps:,} steps for {seeds} {', '.join(map(str, asked.seeds))}"
    if asked.full_steps > asked.steps:
        budgets += f", and {asked.full_steps:,} for seed {asked.seeds[0]}"
    if any(job.kind == "link-agent" for job in planned):
        budgets += f". At link level, {asked.link_budget:,} for each seed"
    say(f"Folder: {path}\n{len(planned)} jobs, {len(to_do)} still to do: {budgets}.")
    for key, reason in UNUSED.items():
        if key in setup.overrides:
            say(f"{key} has no effect here: {reason}.")
    for variant, why in left_out(setup).items():
        say(f"The variant {variant} is left out: {why}.")
