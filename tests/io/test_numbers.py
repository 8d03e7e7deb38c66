import pytest

from dtar.io.numbers import NumberError, parse_number


@pytest.mark.parametrize(
    "text", ["1234.5", "1234,5", "1,234.5", "1.234,5", "1\xa0234,5", "1'234.5", "1,2345E+03"]
)
def test_each_notation_gives_the_same_number(text):
    assert parse_number(text) == 1234.5


def test_three_digits_after_a_mark_follow_the_decimal_mark():
    assert [parse_number(text, lambda: ",") for text in ("1,234", "1.234")] == [1.234, 1234]
    assert [parse_number(text, lambda: ".") for text in ("1,234", "1.234")] == [1234, 1.234]
    with pytest.raises(NumberError, match="reads two ways"):
        parse_number("1,234", lambda: None)


@pytest.mark.parametrize("text", ["", "nan", "inf", "1e999", "1_000", "1,2,3", "1.2.3", "12 km"])
def test_what_is_no_finite_number_is_refused(text):
    with pytest.raises(NumberError):
        parse_number(text)


def test_a_superscript_is_an_exponent_of_ten_or_the_mark_of_a_footnote():
    assert [parse_number(text) for text in ("10⁶", "500000¹", "1 200.5²")] == [1e6, 5e5, 1200.5]


def test_a_superscript_sign_belongs_to_the_exponent():
    assert [parse_number(text) for text in ("10⁻³", "10⁺²")] == [0.001, 100]


@pytest.mark.parametrize("text", ["5⁻¹", "2⁺³", "5⁻", "10⁻"])
def test_a_superscript_sign_is_no_footnote(text):
    with pytest.raises(NumberError, match="not a finite number"):
        parse_number(text)
