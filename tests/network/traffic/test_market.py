"""`traffic.countries` and `ground.gateway_countries`."""

import pytest

from dtar.errors import InputError
from dtar.network.inspection import notes
from dtar.network.traffic.cities import world_cities
from dtar.network.traffic.countries import country_of

CITIES = """name,lat,lon,population,country
Lima,-12,-77,9,Peru
Recife,-8,-35,4,Brazil
Oslo,59.9,10.7,1,NO
Manaus,-3,-60,2,BRA
Alder,44,-110,3,Norland
Buoy,5,-30,0,
"""
GATEWAYS = """name,lat,lon,country,capacity_gbps
Cusco,-13,-72,PE,1
Goonhilly,50,-5,UK,2
Luz,-19,-45,BR,3
Chalfont,51,0,GB,4
"""


@pytest.mark.parametrize("country", ["BR", "br", "Bra", "BRAZIL", "[Brasil, BR]"])
def test_the_built_in_cities_and_hubs_have_countries(network_of, country):
    network = network_of(
        "ground.gateways=builtin",
        f"traffic.countries={country}",
        f"ground.gateway_countries={country}",
    )
    assert len(network.cities) == world_cities().countries.count("BR") == 34
    assert network.cities.names[0] == "São Paulo" and network.gateways.names == ("São Paulo",)
    assert notes(network)[0].endswith("keeps 34 of the 1,000 built-in cities: Brazil (BR).")


@pytest.mark.parametrize(
    ("countries", "names"),
    [
        ("BR", ("Recife", "Manaus")),
        ("NO", ("Oslo",)),
        ("norway,pe", ("Lima", "Oslo")),
        ("NORLAND", ("Alder",)),
    ],
)
def test_a_table_may_write_its_countries_in_any_way(network_of, countries, names):
    network = network_of(f"traffic.countries={countries}", cities=CITIES)
    assert network.cities.names == names
    assert "Those with no country were left out too: 1." in notes(network)[0]


def test_other_names_lead_to_the_same_country():
    names = "Türkiye", "turkey", "Côte d'Ivoire", "Korea, South", "U.S.A.", "NA", "Netherlands"
    assert [country_of(name).code for name in names] == ["TR", "TR", "CI", "KR", "US", "NA", "NL"]


def test_each_key_filters_its_own_table(network_of):
    market = network_of("traffic.countries=BR", cities=CITIES, gateways=GATEWAYS)
    assert len(market.gateways) == 4
    assert any("3 of 4. To leave them out, set ground.gateway_c" in note for note in notes(market))
    landing = network_of(
        "ground.gateway_countries=United Kingdom", cities=CITIES, gateways=GATEWAYS
    )
    assert (len(landing.cities), landing.gateways.names) == (6, ("Goonhilly", "Chalfont"))
    assert landing.gateway_capacities_gbps.tolist() == [2, 4]


@pytest.mark.parametrize(
    ("setting", "files", "message"),
    [
        ("traffic.countries=BR,Brazl", {}, r"'Brazl' is .* no country .* mean Brazil \(BR\)\?"),
        ("traffic.countries=Tuvalu", {}, r"none of the built-in cities is in Tuvalu \(TV\)"),
        ("traffic.countries=QQ", {"cities": CITIES}, r"They are in 'Brazil \(BR\)', 'Peru"),
        ("traffic.countries=BR,", {"cities": CITIES}, "'' is the code or the name of no country"),
        ("traffic.countries=no", {}, "For Norway, write NO"),
        ("traffic.countries=BR", {"cities": "lat,lon\n1,2\n"}, "cities.csv have no country"),
        ("traffic.countries=FJ", {"cities": CITIES[:-1] + "FJ"}, "has a population of 0"),
        ("ground.gateway_countries=CL", {"gateways": GATEWAYS}, "gateways.csv is in Chile"),
        ("ground.gateway_countries=BR", {"gateways": "lat,lon\n1,2\n"}, "headed country"),
        ("ground.gateway_countries=BR", {}, "there are no gateways"),
    ],
    ids=range(10),
)
def test_a_country_that_matches_nothing_is_refused(network_of, setting, files, message):
    with pytest.raises(InputError, match=f"^{setting.partition('=')[0]}.*{message}"):
        network_of(setting, **files)


def test_demand_keeps_the_rows_within_the_countries_and_its_numbers_and_day(network_of):
    rows = "1,3,10,0\nManaus,gateway,20,0\nLuz,1,30,1\n0,1,15,1\nLima,Cusco,25,2\n"
    network = network_of(
        "traffic.countries=BR",
        "ground.gateway_countries=BR",
        cities=CITIES,
        gateways=GATEWAYS,
        demand="from,to,gbps,step\n" + rows,
    )
    names, demand = (*network.cities.names, *network.gateways.names, "any"), network.demand
    ends = [(names[a], names[b]) for a, b in zip(demand.source, demand.destination, strict=True)]
    assert ends == [("Recife", "Manaus"), ("Manaus", "any"), ("Luz", "Recife")]
    assert network.demand_model.totals(network.config.routing.steps).tolist() == [30, 30, 0]
    assert any("outside traffic.countries was left out: 40% of" in note for note in notes(network))


@pytest.mark.parametrize(
    ("setting", "message"),
    [
        ("ground.gateway_countries=BR", "gateway_countries leaves out: 'Cusco'"),
        ("traffic.countries=BR", "leaves no demand"),
    ],
)
def test_demand_that_the_countries_cannot_hold_is_refused(network_of, setting, message):
    with pytest.raises(InputError, match=message):
        network_of(setting, cities=CITIES, gateways=GATEWAYS, demand="from,to,gbps\nLima,Cusco,1\n")
