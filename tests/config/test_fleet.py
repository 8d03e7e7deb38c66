import pytest

from dtar.config.loading import load_config
from dtar.config.sizing import ShellSize, sized, sized_fleet, sized_if_known, sized_shells
from dtar.errors import InputError
from tests.support.orbit_files import CASES

SHELLS = [ShellSize(1584, 72), ShellSize(288, 12), ShellSize(10, 1)]
ELEMENTS = f"constellation.elements={CASES / 'omm.kvn'}"


def test_each_shell_is_sized_as_it_would_be_alone_also_once_the_total_is_stored():
    alone = [sized(load_config(), shell.satellites, shell.planes) for shell in SHELLS]
    domains = [config.partition.domains for config in alone]
    fleet = sized_fleet(load_config(), SHELLS)
    assert fleet.partition.domains == sum(domains)
    assert fleet.routing.max_hops == max(config.routing.max_hops for config in alone)
    assert [own.partition.domains for own in sized_shells(fleet, SHELLS)] == domains
    assert sized_fleet(fleet, SHELLS) == fleet


def test_a_given_total_is_shared_by_satellites_and_each_shell_gets_two():
    configs = sized_shells(load_config(None, ["partition.domains=28"]), SHELLS)
    assert [config.partition.domains for config in configs] == [22, 4, 2]


@pytest.mark.parametrize(
    ("overrides", "message"),
    [
        (["constellation.shell=every"], "an inclination from 0 to 180, or all"),
        (["constellation.shell=181", ELEMENTS], "an inclination from 0 to 180, or all"),
        (["constellation.shell_altitude_km=550"], "shell_altitude_km picks from a file"),
        (["constellation.shell=all", "constellation.shell_altitude_km=550", ELEMENTS], "cannot go"),
        (["constellation.shells=[{}]", ELEMENTS], "cannot go with elements"),
        (["constellation.shells=[]"], "constellation.shells"),
        (["constellation.shells=[{plains: 3}]"], "constellation.shells.plains"),
        (["constellation.shells=[{}, {planes: 1, per_plane: 1}]"], "in each shell"),
        (["constellation.shells=[{planes: 300}, {planes: 300}]"], "in all together"),
        (["constellation.shells=[{}, {}]", "partition.domains=3"], "each has at least 2"),
        (["constellation.shells=[{}, {planes: 1}]", "partition.min_size=13"], "In shell 1, "),
    ],
)
def test_a_fleet_that_cannot_be_built_is_told_why(overrides, message):
    with pytest.raises(InputError, match=message):
        sized_if_known(load_config(None, overrides))
