"""TensorBoard logs."""

import shutil
import time
from collections.abc import Mapping, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Self

from tensorboardX.event_file_writer import EventsWriter
from tensorboardX.proto.event_pb2 import Event
from tensorboardX.proto.summary_pb2 import Summary

from dtar.runs.files import writing

Row = Mapping[str, float]
NAMES = {"reward": "rollout/reward_per_flow", "seconds": "time/seconds"}


class TensorBoardLog:
    """Replaces the log in `folder` by `history`, so that a resume shows no step twice."""

    def __init__(self, folder: Path, history: Sequence[Row] = ()) -> None:
        self._folder = folder
        with writing(folder):
            shutil.rmtree(folder, ignore_errors=True)
            folder.mkdir(parents=True, exist_ok=True)
            # SummaryWriter writes in a thread, whose death on a full disk blocks its caller.
            self._writer = EventsWriter(str(folder / "events"))
        for row in history:
            self.add_iteration(row, seconds_ago=history[-1]["seconds"] - row["seconds"])

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        # Every event was flushed, so a failure here has been reported already.
        with suppress(OSError):
            self._writer.close()

    def add_iteration(self, row: Row, seconds_ago: float = 0) -> None:
        """`row` is one of `training.parquet`."""
        named = {NAMES.get(name, f"train/{name}"): row[name] for name in row if name != "steps"}
        self.add(int(row["steps"]), named, seconds_ago)

    def add(self, steps: int, figures: Row, seconds_ago: float = 0) -> None:
        values = [Summary.Value(tag=name, simple_value=value) for name, value in figures.items()]
        event = Event(step=steps, wall_time=time.time() - seconds_ago, summary={"value": values})
        with writing(self._folder):
            self._writer.write_event(event)
            self._writer.flush()
