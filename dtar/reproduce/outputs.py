"""Writes everything that is computed from the stored jobs."""

from dtar.reproduce.folder import ReproductionFolder
from dtar.reproduce.results import COLUMNS, gathered
from dtar.runs.files import write_table


def write_outputs(folder: ReproductionFolder) -> str:
    jobs = folder.finished_jobs()
    for name in COLUMNS:
        write_table(folder.path / f"{name}.parquet", gathered(folder, jobs, name))
    return f"Episodes: {folder.path / 'episodes.parquet'}"
