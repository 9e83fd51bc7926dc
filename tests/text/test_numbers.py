import pytest
from hypothesis import given
from hypothesis import strategies as st

from bbopt.text.duration import format_duration, parse_duration
from bbopt.text.encoding import decode
from bbopt.text.numbers import NotANumber, decimal_mark, parse_number


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("1.0D+03", 1000),
        ("0.57-104", 0.57e-104),
        ("0.57+104", 0.57e104),
        ("-.5E-3", -0.0005),
        ("+5.", 5),
        ("12.7 kg", 12.7),
        ("12.7kg", 12.7),
        ("1.5eV", 1.5),
        ("3 dB", 3),
        ("3dB", 3),
        ("1.25, drag = 3", 1.25),
        ("1.25.", 1.25),
        ("\u22122.5", -2.5),
        ('"2.5"', 2.5),
        ("12,7", 12.7),
        ("0,125", 0.125),
        ("1,5E+03", 1500),
        ("1,234.5", 1234.5),
        ("1.234,5", 1234.5),
        ("1,234,567", 1234567),
        ("1\u00a0234,5", 1234.5),
        ("1'234.5", 1234.5),
        ("1.234", 1.234),
        ("12 345 iterations", 12),
        ("1 234,5", 1234.5),
    ],
)
def test_numbers_as_simulators_print_them(text, value):
    assert parse_number(text) == value


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("NaN", "is NaN"),
        ("-nan(ind)", "is -nan"),
        ("+Infinity", "is \\+Infinity"),
        ("-1.#IND00", "IND"),
        ("*****", "too wide"),
        ("", "is missing"),
        ("1e999", "too large"),
        ("1.5e+", "not a number"),
        ("1.5e", "not a number"),
        ("12:30", "not a number"),
        ("1/2", "not a number"),
        ("2024-01-02", "not a number"),
        ("100-200", "not a number"),
        ("0x1F", "not a number"),
        ("1.5 x 10^3", "not a number"),
        ("1.2.3", "not one number"),
        ("1.5,2.5", "not one number"),
        ("1,234", "may mean 1.234 or 1234"),
        ("12 345", "one number or several"),
        ("1 234.5", "one number or several"),
        ("1.5 e-3", "not a number"),
        ("1.5\u00b710^3", "not a number"),
        ("4.7k", "scale factor"),
        ("information", "not a number"),
    ],
)
def test_what_is_in_doubt_is_refused(text, cause):
    with pytest.raises(NotANumber, match=cause):
        parse_number(text)


def test_other_cells_settle_the_decimal_mark():
    assert parse_number("1,234", decimal_mark(["7", "1,234", "0,5"])) == 1.234
    for text, others in (("1.234", ["0,5"]), ("1,234", ["0.5"])):
        with pytest.raises(NotANumber, match="or 1234"):
            parse_number(text, decimal_mark(others))
    assert decimal_mark(["7", "1,234", "steel"]) is None


@given(st.floats(allow_nan=False, allow_infinity=False), st.sampled_from("eEdD"), st.sampled_from(["", " m/s", ";"]))
def test_any_float_is_read_back(value, letter, unit):
    assert parse_number(f"{value:.17e}".replace("e", letter) + unit) == value


@given(st.text("0123456789.,+-eEdD*nainf# '\u0663\u00b2", max_size=12))
def test_any_text_gives_a_finite_number_or_a_reason(text):
    try:
        assert abs(parse_number(text)) < float("inf")
    except NotANumber as error:
        cause = str(error)
    else:
        cause = "is fine"
    assert cause.startswith("is ")


@pytest.mark.parametrize(
    ("text", "seconds"), [("90", 90), ("0.5", 0.5), ("30s", 30), ("1h30m", 5400), ("1d", 86400), ("10 min", 600)]
)
def test_durations(text, seconds):
    assert parse_duration(text) == seconds


@pytest.mark.parametrize("text", ["0", "-1", "nan", "inf", "soon", "1:30", "5ms", "1h30"])
def test_bad_durations(text):
    with pytest.raises(ValueError, match="length of time"):
        parse_duration(text)


def test_durations_are_shown_in_two_units():
    assert [format_duration(s) for s in (0.25, 9.97, 61, 3600, 90061)] == ["0.25s", "10s", "1m1s", "1h", "1d1h"]


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "utf-16-le", "utf-32", "cp1252"])
def test_every_encoding_gives_the_same_text(encoding):
    assert decode("unit: µm ± 2°\r\nb\rc\n".encode(encoding)) == "unit: µm ± 2°\nb\nc\n"
