"""Gateways as the ends of a demand file's rows."""

import pytest

from dtar.errors import InputError
from dtar.network.inspection import notes

CITIES = "name,lat,lon\nAlder,10,100\nLondon,51.5,0\n"
GATEWAYS = "id,name,lat,lon\n7,London,51,-1\n8,Goonhilly,50,-5\nGW-9,Gateway East,20,110\n"
ALDER, LONDON, LONDON_GATEWAY, GOONHILLY, EAST, ANY = range(6)


@pytest.fixture
def read(network_of):
    def network(rows, header="from,to,gbps\n", **files):
        return network_of(**{"cities": CITIES, "gateways": GATEWAYS} | files, demand=header + rows)

    return network


def entries(network):
    demand = network.demand
    rows = zip(demand.source, demand.destination, demand.volume, strict=True)
    return [row for row in rows if row[2]]


@pytest.mark.parametrize(
    ("end", "site"),
    [
        ("gateway", ANY),
        ("Any Gateway", ANY),
        ("goonhilly", GOONHILLY),
        ("gateway Goonhilly", GOONHILLY),
        ("Gateway: London", LONDON_GATEWAY),
        ("gateway 7", LONDON_GATEWAY),
        ("GW-9", EAST),
        ("Gateway East", EAST),
        ("London", LONDON),
        ("1", LONDON),
    ],
)
def test_an_end_is_a_city_a_gateway_or_any(read, end, site):
    network = read(f"Alder,{end},3\n{end},Alder,5\n")
    assert network.any_gateway == ANY
    assert entries(network) == [(ALDER, site, 3), (site, ALDER, 5)]


def test_a_shared_name_is_the_citys_and_a_note_says_how_to_name_the_gateway(read):
    said = " ".join(notes(read("Alder,London,3\n")))
    assert "read as the city: 'London'. For the gateway, write 'gateway London'." in said
    assert "no row of it has a gateway" in said
    assert "as the city" not in " ".join(notes(read("Alder,gateway London,3\n")))


def test_a_city_called_gateway_keeps_its_rows_until_there_are_gateways(read, network_of):
    cities = CITIES.replace("London", "Gateway")
    for literal in False, True:
        alone = network_of(cities=cities, demand="from,to,gbps\nAlder,gateway,3\n", literal=literal)
        assert entries(alone) == [(0, 1, 3)]
    network = read("Alder,Gateway,3\nAlder,Gateway #1,4\n", cities=cities)
    assert entries(network) == [(0, ANY, 3), (0, 1, 4)]
    assert "write 'Gateway #1'" in " ".join(notes(network))


def test_a_matrix_and_json_may_have_gateways(read):
    matrix = ",Alder,gateway,Goonhilly\nAlder,,1,2\ngateway,3,,\nGoonhilly,4,0,0\n"
    expected = [(ALDER, ANY, 1), (ALDER, GOONHILLY, 2), (ANY, ALDER, 3), (GOONHILLY, ALDER, 4)]
    network = read(matrix, header="")
    assert entries(network) == expected
    assert (network.demand.source[network.demand.destination > LONDON] <= LONDON).all()
    assert entries(read('{"G-1_gateway": 6}', header="")) == [(LONDON, ANY, 6)]


@pytest.mark.parametrize(
    ("row", "message"),
    [
        ("gateway,gateway", "'gateway' and 'gateway' are both gateways"),
        ("gateway,Goonhilly", "'gateway' and 'Goonhilly' are both gateways"),
        ("Goonhilly,gateway London", "'Goonhilly' and 'London' are both gateways"),
        ("Alder,Goonhily", "no city or gateway is named 'Goonhily'. Did you mean 'Goonhilly'"),
        ("Alder,internet", "no city or gateway .* For any gateway, write gateway"),
        ("Alder,gateway Alder", "no gateway is named 'Alder'. The gateways are 'London', "),
        ("Alder,8", "no city has the id '8'.* write 'gateway 8'"),
    ],
)
def test_a_wrong_end_is_named_with_its_line(read, row, message):
    with pytest.raises(InputError, match=f"line 3: {message}"):
        read(f"Alder,London,1\n{row},2\n")


@pytest.mark.parametrize("end", ["gateway", "gateway London"])
def test_without_gateways_the_message_names_their_key(network_of, end):
    with pytest.raises(InputError, match=r"line 2: .* no gateways\. Set ground\.gateways"):
        network_of(cities=CITIES, demand=f"from,to,gbps\nAlder,{end},1\n")
