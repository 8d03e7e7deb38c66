"""The folder of a study: an ordinary run for each design and seed, and the jobs that fill them."""

from contextlib import suppress
from functools import partial
from itertools import product
from pathlib import Path
from typing import cast

import pandas as pd

from dtar.config.loading import flat_values, with_values
from dtar.config.schema import Config
from dtar.config.tree import may_change
from dtar.errors import InputError
from dtar.models.identity import policy_facts
from dtar.models.locations import SHIPPED
from dtar.progress import say
from dtar.results.metrics import CAPACITY_LOSS
from dtar.runs import requests
from dtar.runs.files import content_hash, reading_record, write_json
from dtar.runs.folder import RunFolder
from dtar.runs.integrity import HASHES, files_of
from dtar.runs.layout import DESCRIPTION, WEIGHTS, Stage
from dtar.runs.lock import locked
from dtar.runs.record import is_run
from dtar.runs.transaction import replace_all
from dtar.study.designs import Demand, Design, Study
from dtar.study.scheduler import ERROR, Finished, Job, files_in
from dtar.study.work import GIVEN_POLICY, policy_in, run_stage

FORMAT, RECORD = 1, "study.json"
NOT_READ_IN_TRAINING = ("evaluate.", "routers.", "baselines.", "agent.choice")
# Rough times on the defaults. They count only until a job of that stage has ended.
EFFORT = {"partition": 10, "train": 40, "evaluate": 10, "capacity": 20, "report": 1}


def stored_demand(path: Path) -> Demand | None:
    """That of the study at `path`, or None where one can be made. Anything else is refused."""
    if not (path / RECORD).exists():
        requests.check_vacant(path, "study", RECORD, RECORD)
        return None
    with reading_record(path / RECORD, FORMAT, "study") as record:
        return Demand(*(+record["demand"][field] for field in Demand._fields))


class StudyFolder:
    def __init__(self, path: Path, study: Study) -> None:
        """Makes the runs that are missing, unless one that is there has other settings."""
        self.path, self.study = path, study
        self.runs: dict[str, Design] = {}
        for seed, design in product(study.settings.seeds, study.designs):
            config = with_values(design.config, {"seed": seed})
            self.runs[f"{design.name}/seed-{seed}"] = design._replace(config=config)
        for name, design in self.runs.items():
            try:
                if is_run(path / name):
                    requests.check_resumable(RunFolder.open(path / name), design.config, ())
            except InputError as error:
                fault = str(error).removesuffix(" It accepts only .")
                raise InputError(f"{path / name}: {fault} Give the design a new name.") from None
        write_json(path / RECORD, {"format": FORMAT, "demand": study.demand._asdict()})
        for name, design in self.runs.items():
            if not is_run(path / name):
                RunFolder.create(path / name, design.config, design.inputs, study.demand.scale)
            with locked(path / name):
                self._prepare(RunFolder.open(path / name), design)

    def stages(self, design: Design) -> list[Stage]:
        skipped = {"train": not design.trains, "capacity": not self.study.settings.capacity}
        return [cast(Stage, stage) for stage in EFFORT if not skipped.get(stage)]

    def missing(self, run: str) -> list[Stage]:
        folder, design = RunFolder.open(self.path / run), self.runs[run]
        stages = [stage for stage in self.stages(design) if not _has(folder, stage, design)]
        return list(dict.fromkeys([*stages, "report"])) if stages else []

    def plan(self) -> list[Job]:
        """A stage that runs have in common is done by the first, unless one has it already."""
        missing, jobs = {run: self.missing(run) for run in self.runs}, []
        owners = {
            _identity(stage, design): run
            for run, design in self.runs.items()
            for stage in self.stages(design)
            if stage not in missing[run]
        }
        for run, design in self.runs.items():
            needs: tuple[str, ...] = ()
            for stage in missing[run]:
                if (owner := owners.setdefault(_identity(stage, design), run)) == run:
                    work, effort = partial(run_stage, design.policy), EFFORT[stage]
                    jobs.append(Job(design.name, stage, stage, design.config, work, needs, effort))
                needs += (f"{owner}/{stage}",)
        return jobs

    def files_for(self, job: Job) -> dict[str, bytes]:
        with locked(path := self.folder_of(job)):
            folder = RunFolder.open(path)
            for run, _, name in (need.rpartition("/") for need in job.needs):
                if not folder.is_done(stage := cast(Stage, name)):
                    owner = RunFolder.open(self.path / run)
                    names = files_of(owner.path, owner.record, stage)
                    files = {name: (owner.path / name).read_bytes() for name in names}
                    facts = owner.record["stages"][stage]
                    folder.finish(stage, files, **{k: facts[k] for k in facts if k != HASHES})
            return files_in(path)

    def finish(self, job: Job, result: Finished) -> None:
        with locked(path := self.folder_of(job)):
            replace_all(path, result.files, [*result.removed, ERROR])

    def folder_of(self, job: Job) -> Path:
        return self.path / job.run

    def table(self, name: str, stage: Stage) -> pd.DataFrame:
        """That table of every run that has the stage, with `design` and `seed` in front."""
        tables = {
            (design.name, design.config.seed): folder.table(name)
            for run, design in self.runs.items()
            if stage in self.stages(design)
            and _has(folder := RunFolder.open(self.path / run), stage, design)
            and folder.has_table(name)
        }
        if not tables:
            return pd.DataFrame(columns=["design", "seed", "router", "scenario"])
        together = pd.concat(tables, names=["design", "seed", None])
        return together.reset_index(["design", "seed"]).reset_index(drop=True)

    def _prepare(self, folder: RunFolder, design: Design) -> None:
        for stage in self.stages(design):
            if folder.is_done(stage) and not folder.is_whole(stage):
                say(f"{folder.path} has lost a file of the {stage} stage, which is done again.")
                folder.reset(stage)
        if design.policy and design.policy not in SHIPPED:
            names = DESCRIPTION, WEIGHTS
            folder.write({f"{GIVEN_POLICY}/{name}": Path(design.policy, name) for name in names})


def _has(folder: RunFolder, stage: Stage, design: Design) -> bool:
    """A run is the user's too, who may have measured it again with other keys or another policy."""
    if stage not in ("evaluate", "capacity") or not folder.is_done(stage):
        return folder.is_done(stage)
    with suppress(InputError):  # It has no policy of its own yet.
        wanted = policy_facts(folder, policy_in(folder, design.policy), design.config)
        facts = {"loss": CAPACITY_LOSS} | folder.record["stages"][stage]
        return (wanted | {"overrides": {}, "loss": CAPACITY_LOSS}).items() <= facts.items()
    return False


def _identity(stage: Stage, design: Design) -> str:
    """The same for runs that can share the stage. A what-if keeps the partition, and so do they."""
    hashes = {key: content_hash(content) for key, content in design.inputs.items()}
    values = flat_values(design.config) | hashes
    if stage == "partition":
        return repr({key: values[key] for key in values if not may_change(Config, key, "train")})
    if stage == "train":
        return repr({k: values[k] for k in values if not k.startswith(NOT_READ_IN_TRAINING)})
    return f"{design.name}/{design.config.seed}/{stage}"
