import pickle
import subprocess
import sys

import pytest
import typer

import dtar
from dtar import plugins
from dtar.catalogue.routers import ROUTERS, distinct_colours, router_row
from dtar.cli.commands import app
from dtar.config.loading import load_config
from dtar.parcel import Parcel
from dtar.routers.registry import check_plugins
from tests.support.commands import settings
from tests.support.in_process import call
from tests.support.plugin_files import K_SHORTEST, given, write_package

MINE = "import dtar\n@dtar.router('mine')\nclass Mine:\n    value = 1\n"


def written(folder, text=MINE, name="my.py"):
    folder.mkdir(exist_ok=True)
    (folder / name).write_text(text)
    return folder / name


def test_every_command_takes_plugins():
    for command in typer.main.get_command(app).commands.values():
        assert sum("--plugin" in option.opts for option in command.params) == 1


def test_a_config_names_what_several_plugins_register_and_never_their_files(tmp_path):
    encoder = "import dtar\nprint('hello')\ndtar.encoder('deep')(dict)"
    files = written(tmp_path), written(tmp_path / "other", encoder), tmp_path / "my.py"
    keys = settings("evaluate.link_routers=mine", "routers.mine.k=3", "agent.encoder=deep")
    printed = call("config", *keys, *given(*files)).stdout
    assert printed.startswith("seed:") and "encoder: deep" in printed and "my.py" not in printed


@pytest.mark.parametrize(
    "key",
    [
        "evaluate.routers=[dijkstra,os:getcwd]",
        "routers.mine.k=3",
        "agent.encoder=torch.nn:Linear",
        "tune.space.agent.encoder=gat,sage",
    ],
)
def test_a_name_that_nothing_has_registered_says_what_to_give(key):
    assert "with --plugin" in call("config", *settings(key), expect=2).stderr


@pytest.mark.parametrize(
    ("text", "fault"),
    [
        ("import dtar\nimport no_such_module", "line 2: ModuleNotFoundError: No module named"),
        ("class :", "SyntaxError: invalid syntax (my.py, line 1)"),
        ("raise SystemExit(3)", "line 1: SystemExit: 3"),
        ("import dtar", "registers nothing"),
        (MINE.replace("'mine'", "'flat'"), "line 2: 'flat' is the name of a built-in router"),
        (MINE.replace("router('mine')", "encoder('gat')"), "name of a built-in encoder"),
        (MINE.replace("('mine')", ""), "dtar.router takes a name"),
        (MINE.replace("'mine'", "'v1.2'"), "without dots"),
        (MINE + MINE.replace("Mine", "Other"), "Two routers are named 'mine': Mine in"),
    ],
)
def test_a_broken_plugin_gets_one_message(tmp_path, text, fault):
    message = call("config", *given(written(tmp_path, text)), expect=2).stderr
    assert fault in " ".join(message.split()) and message.count("error:") == 1


def test_a_missing_plugin_and_two_that_clash_get_one_message(tmp_path):
    assert "No such file" in call("config", *given(tmp_path / "my.py"), expect=2).stderr
    files = written(tmp_path / "a"), written(tmp_path / "b")
    assert "Two routers are named" in call("config", *given(*files), expect=2).stderr


def test_a_package_may_use_the_decorator_too_but_no_other_may_take_its_name(tmp_path, monkeypatch):
    written(tmp_path, name="packaged_router.py")
    write_package(tmp_path, "one", "routers", "mine = packaged_router:Mine")
    write_package(tmp_path, "two", "encoders", "deep = torch_that_is_not_there:Deep")
    monkeypatch.syspath_prepend(tmp_path)
    assert load_config(None, ["agent.encoder=deep"]).agent.encoder == "deep"
    assert plugins.maker_of("router", "mine").value == 1
    plugins.registered.clear()
    plugins.load_file(written(tmp_path))
    with pytest.raises(dtar.InputError, match="Two routers are named 'mine'"):
        plugins.maker_of("router", "mine")
    with pytest.raises(dtar.InputError, match="encoder 'deep' could not be loaded from torch_that"):
        plugins.maker_of("encoder", "deep")


def test_a_key_that_a_router_does_not_take_is_found_before_any_work():
    plugins.load_file(K_SHORTEST)
    config = load_config(None, ["evaluate.link_routers=k-shortest", "routers.k-shortest.n=2"])
    with pytest.raises(dtar.InputError, match=r"under routers.k-shortest: TypeError: .* 'n'"):
        check_plugins(config)


def test_a_parcel_brings_a_plugin_and_its_neighbours_where_their_files_are_missing(tmp_path):
    text = MINE.replace("1", "__import__('beside_my_plugin.part').part.VALUE")
    written(tmp_path / "beside_my_plugin", "VALUE = 7", "part.py")
    parcels = []
    for source in text, text + "    value += 1\n":
        plugins.load_file(written(tmp_path, source))
        written(tmp_path, "An edit after the command began.")
        parcels.append(Parcel.of([("router", "mine")]))
    for file in list(tmp_path.rglob("*.py")):
        file.unlink()
    worker = (
        "import pickle, sys; from dtar import parcel, plugins\n"
        "for sent in pickle.load(sys.stdin.buffer):\n"
        "    sent.unpack(); print(plugins.maker_of('router', 'mine').value)\n"
        "print('beside_my_plugin.part' in parcel.Parcel.of(sent.keys).sources)"
    )
    printed = subprocess.check_output([sys.executable, "-c", worker], input=pickle.dumps(parcels))
    assert printed.split() == [b"7", b"8", b"True"]


def test_no_two_routers_of_a_report_share_a_colour():
    names = [*ROUTERS, *(f"mine-{number}" for number in range(30))]
    with distinct_colours():
        colours = [router_row(name).colour for name in names]
        assert colours == [router_row(name).colour for name in names]
    assert len(set(colours)) == len(names)
