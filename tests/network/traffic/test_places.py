import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from dtar.errors import InputError
from dtar.network.traffic.cities import Cities, world_cities
from dtar.network.traffic.places import find_place

HYPHENATED = {
    "São-Paulo": ["sao paulo", "SÃO PAULO"],
    "Mumbai-(Bombay)": ["Mumbai", "bombay", "Mumbai (Bombay)"],
    "Ciudad-de-México-(Mexico-City)": ["Mexico City"],
    "New-York-Newark": ["New York"],
    "Los-Angeles-Long-Beach-Santa-Ana": ["Los Angeles"],
    "Xi'an--Shaanxi": ["Xian", "Xi'an, Shaanxi"],
    "Łódź": ["lodz"],
    "Córdoba": ["Córdoba"],
    "Cordoba": ["Cordoba"],
}
CITIES = Cities(tuple(HYPHENATED), *np.zeros((3, len(HYPHENATED))))


@pytest.mark.parametrize(
    ("text", "name"), [(text, name) for name, texts in HYPHENATED.items() for text in texts]
)
def test_a_city_is_found_by_the_name_that_people_use(text, name):
    assert find_place(text, CITIES).name == name


@pytest.mark.parametrize("text", ["York", "Los", "Santa Ana", "", "cordoba"])
def test_a_fragment_or_a_name_that_fits_two_picks_no_city(text):
    with pytest.raises(InputError, match="named"):
        find_place(text, CITIES)


def test_a_misspelt_name_gets_a_suggestion():
    with pytest.raises(InputError, match="Did you mean 'Manila'"):
        find_place("Manilla", world_cities())


@pytest.mark.parametrize(
    ("name", "choices"),
    [("Hyderabad", ["Hyderabad, IN", "Hyderabad, PK"]), ("Suzhou", ["Suzhou #1", "Suzhou #2"])],
)
def test_a_shared_name_offers_choices_that_each_find_one_city(name, choices):
    with pytest.raises(InputError, match=".*".join(choices)):
        find_place(name, world_cities())
    assert len({find_place(choice, world_cities()) for choice in choices}) == 2


@pytest.mark.parametrize(
    "text", ["-33.9,-70.5", " -33.9, 289.5 ", "(-33.9, -70.5)", "33.9°S, 70.5°W", "-33,9;-70,5"]
)
def test_coordinates_are_a_place(text):
    assert find_place(text, CITIES) == ("-33.9,-70.5", -33.9, -70.5)


@pytest.mark.parametrize(("text", "message"), [("120,30", "latitude '120'"), ("12", "not a place")])
def test_wrong_coordinates_are_explained(text, message):
    with pytest.raises(InputError, match=message):
        find_place(text, CITIES)


@settings(derandomize=True, deadline=None, database=None)
@given(st.text(max_size=12) | st.text("0129.,;-#() NEaé", max_size=8))
def test_any_text_gives_a_place_or_a_clear_error(text):
    try:
        assert abs(find_place(text, CITIES).latitude_deg) <= 90
    except InputError as error:
        assert "itude" in str(error)
