from pathlib import Path

import dtar
from dtar.cluster.session.runtime_env import runtime_env


def files_in(folder):
    return {
        path.relative_to(folder): path.read_bytes()
        for pattern in ("**/*", "*/**/*")  # The second goes through the links.
        for path in folder.glob(pattern)
        if path.is_file()
    }


def test_workers_are_sent_every_source_and_nothing_compiled():
    ours = files_in(Path(dtar.__file__).parent)
    with runtime_env() as environment:
        (module,) = map(Path, environment["py_modules"])
        sent = files_in(module)

    assert module.name == "dtar"
    assert {Path("compiled.py"), Path("envs/links/engine.py")} <= set(sent)
    assert sent == {name: ours[name] for name in ours if "__pycache__" not in name.parts}
