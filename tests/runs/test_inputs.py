import pytest

from dtar.errors import InputError
from dtar.network.traffic.readers import ground as reader
from dtar.runs.folder import RunFolder
from dtar.stages import pipeline, starting
from tests.support.in_process import call
from tests.support.link_runs import partitioned
from tests.support.stored_runs import drop_hashes

THREE = "name,latitude,longitude,population\nA,10,10,5\nB,20,100,5\nC,-20,-60,5\n"
FOUR = THREE + "D,40,-100,5\n"


@pytest.fixture
def cities(tmp_path):
    (tmp_path / "cities.csv").write_text(THREE)
    return tmp_path / "cities.csv"


def change_after(monkeypatch, module, name, change):
    original = getattr(module, name)
    monkeypatch.setattr(module, name, lambda *given: (original(*given), change())[0])


def test_a_file_that_changes_after_it_was_read_is_stored_as_read(cities, tmp_path, monkeypatch):
    change_after(monkeypatch, starting, "_describe", lambda: cities.write_text(FOUR))
    run = partitioned(tmp_path / "run", f"traffic.cities={cities}").path
    assert (run / "inputs/cities.csv").read_text() == THREE != cities.read_text()
    assert len(RunFolder.open(run).network().cities) == 3


def test_a_file_that_changes_while_it_is_read_is_read_again(cities, tmp_path, monkeypatch, capsys):
    changes = [FOUR]
    change_after(
        monkeypatch, reader, "read_cities", lambda: changes and cities.write_text(changes.pop())
    )
    run = partitioned(tmp_path / "run", f"traffic.cities={cities}").path
    assert (run / "inputs/cities.csv").read_text() == FOUR
    assert " 4 cities" in capsys.readouterr().err


def test_a_file_that_keeps_changing_is_refused(cities, tmp_path, monkeypatch):
    change_after(
        monkeypatch, reader, "read_cities", lambda: cities.write_text(cities.read_text() + "\n")
    )
    with pytest.raises(InputError, match=f"{cities} keeps changing"):
        partitioned(tmp_path / "run", f"traffic.cities={cities}")
    assert not (tmp_path / "run").exists()


def test_only_a_run_of_an_earlier_release_takes_its_cells_at_face_value(cities, tmp_path):
    cities.write_text(THREE.replace("latitude", "latitude (°S)"), encoding="utf-8")
    run = partitioned(tmp_path / "run", f"traffic.cities={cities}").path
    assert RunFolder.open(run).network().outdated is None
    drop_hashes(run)
    assert "A new run reads them differently" in RunFolder.open(run).network().outdated


@pytest.mark.parametrize("command", ["train", "evaluate", "capacity"])
def test_each_command_on_such_a_run_says_so_first(command, cities, tmp_path, monkeypatch, capsys):
    def stop(*_):
        raise InputError("The network is read.")

    cities.write_text(THREE.replace("latitude", "latitude (°S)"), encoding="utf-8")
    run = partitioned(tmp_path / "run", f"traffic.cities={cities}").path
    monkeypatch.setattr(pipeline, "routable_world", stop)
    for times in 0, 1:
        if times:
            drop_hashes(run)
        said = call(command, run, expect=2).stderr
        assert "The network is read." in said
        assert said.count("A new run reads them differently") == times


def test_a_run_keeps_its_gateways_and_their_countries(cities, tmp_path):
    gateways = tmp_path / "ground" / cities.name
    gateways.parent.mkdir()
    gateways.write_text(text := "name,lat,lon,country,capacity_gbps\nG,5,5,NG,2\nH,9,9,NO,3\n")
    files = f"traffic.cities={cities}", f"ground.gateways={gateways}"
    run = partitioned(tmp_path / "run", *files, "ground.gateway_countries=NO").path
    gateways.unlink()
    folder = RunFolder.open(run)
    assert (run / folder.portable_config.ground.gateways).read_text() == text
    network = folder.network()
    assert (len(network.cities), network.gateways.names) == (3, ("H",))
    assert network.gateway_capacities_gbps.tolist() == [3]
