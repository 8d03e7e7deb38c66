"""`dtar reproduce`: checks the request, runs the jobs that are missing, and writes the results."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from pathlib import Path

from dtar.config.loading import with_values
from dtar.config.sizing import sized_fleet
from dtar.errors import InputError
from dtar.network.build import Network, shell_sizes
from dtar.progress import say
from dtar.reproduce.analysis.outputs import write_outputs
from dtar.reproduce.folder import SETUP, ReproductionFolder
from dtar.reproduce.plan import plan_jobs
from dtar.reproduce.setup import UNUSED, Setup
from dtar.reproduce.variants import left_out, variant_of
from dtar.routers.registry import check_plugins
from dtar.runs.folder import RunFolder
from dtar.runs.inputs import Inputs, read_network
from dtar.runs.lock import locked
from dtar.runs.requests import new_folder
from dtar.stages.partitioning import Partitioning
from dtar.study.command import check_resume
from dtar.study.scheduler import check_all_done, run_jobs


def run_reproduction(
    overrides: Sequence[str],
    out: Path | None,
    address: str | None,
    resume: bool,
    show: Callable[[str], None] = print,
) -> None:
    """`show` is given the verdicts. They are written even if some jobs fail."""
    earlier = ReproductionFolder.existing(out) if out else None
    check_resume(out, resume, "reproduction" if earlier else None)
    setup, inputs = _checked(earlier, overrides)
    check_plugins(setup.default)
    with locked(path := out or new_folder("reproduce-")):
        # Only now can no other process change it, and is a killed one's last job in place.
        base = earlier.base if earlier else RunFolder.create(path / SETUP, setup.default, inputs)
        (folder := ReproductionFolder(path, base, setup)).store(setup)
        planned = plan_jobs(folder.setup, folder.done)
        jobs = [job for job in planned if not folder.is_complete(job)]
        for fault in folder.faults:
            say(f"{fault}, so its job counts as not done.")
        say(f"Folder: {path}\n{len(planned)} jobs, {len(jobs)} still to do.")
        for key in (key for key in UNUSED if key in setup.overrides):
            say(f"{key} has no effect here: {UNUSED[key]}.")
        for variant, why in left_out(setup).items():
            say(f"The variant {variant} is left out: {why}.")
        failures = run_jobs(folder, jobs, address, setup.default.reproduce.parallel)
        missing = [job.name for job in planned if not folder.is_complete(job)]
        show(write_outputs(folder, missing))
    check_all_done(failures, missing, len(planned))


def _checked(earlier: ReproductionFolder | None, overrides: Sequence[str]) -> tuple[Setup, Inputs]:
    if earlier:
        earlier.check_resumable(setup := earlier.setup.with_overrides(overrides))
        return _with_fitting_variants(setup, earlier.base.network(setup.default)), {}
    setup = Setup.of(overrides)
    network, inputs = read_network(setup.default)
    if len(network.constellation.shells) > 1:
        raise InputError("The paper's experiments are on one shell. Give or pick a single one.")
    Partitioning(network)  # It finds the mistakes that would fail every job.
    return _with_fitting_variants(replace(setup, default=network.config), network), inputs


def _with_fitting_variants(setup: Setup, network: Network) -> Setup:
    """Limits on the size of a domain may suit the domain level's many domains alone."""
    variants = setup.default.reproduce.variants
    kept = [name for name in variants if not variant_of(name).topic]
    try:
        if len(kept) < len(variants):
            sized_fleet(setup.links, shell_sizes(network.constellation))
    except InputError as error:
        if "reproduce.variants" in setup.overrides:
            raise InputError(f"At link level: {error}") from None
        say(f"The link level is left out: {error}")
        return replace(setup, default=with_values(setup.default, {"reproduce.variants": kept}))
    return setup
