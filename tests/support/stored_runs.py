"""Run folders in states that would take a training, or an earlier release, to reach."""

import json

import pandas as pd
import safetensors.numpy

from dtar.models.locations import SHIPPED
from dtar.runs.files import content_hash, json_bytes, table_contents


def policy_contents(scale=1):
    """The files of the shipped policy, with its weights times `scale`."""
    shipped = SHIPPED["pretrained"]
    arrays = safetensors.numpy.load_file(shipped / "weights.safetensors")
    weights = safetensors.numpy.save({name: scale * array for name, array in arrays.items()})
    description = json.loads((shipped / "policy.json").read_bytes())
    description["weights_sha256"] = content_hash(weights)
    return {"weights.safetensors": weights, "policy.json": json_bytes(description)}


def give_policy(folder, scale=1):
    """Ends the run's training stage, with `policy_contents` as its result."""
    figures = "seconds", "reward", "loss", "policy_loss", "value_loss", "explained_variance"
    curves = pd.DataFrame({"steps": [4000]} | dict.fromkeys((*figures, "entropy"), 1.0))
    files = {f"policy/{name}": content for name, content in policy_contents(scale).items()}
    folder.finish("train", files | table_contents({"training": curves}), steps=4000)


def drop_hashes(run):
    """Leaves the records as the releases without hashes wrote them."""
    record = json.loads((run / "run.json").read_bytes())
    del record["input_reading"]
    for facts in record["stages"].values():
        del facts["sha256"]
        facts.pop("policy_sha256", None)
    (run / "run.json").write_bytes(json_bytes(record))
    for file in run.glob("policy/policy.json"):
        description = json.loads(file.read_bytes())
        del description["weights_sha256"]
        file.write_bytes(json_bytes(description))


def zero_the_end(file, size=4096):
    content = file.read_bytes()
    file.write_bytes(content[:-size].ljust(len(content), b"\0"))
