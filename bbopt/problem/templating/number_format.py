"""How reals are written into commands and input files."""

import math
from decimal import Decimal

from bbopt.problem.variables import SIGNIFICANT_DIGITS, rounded


def real_text(value: float) -> str:
    """At most 12 digits, and always a decimal point: without one, a Fortran format puts in its own."""
    mantissa, e, exponent = f"{_finite(value) + 0.0:.{SIGNIFICANT_DIGITS}g}".partition("e")
    return f"{mantissa}{'' if '.' in mantissa else '.0'}{e}{exponent}"


def fit_to_width(value: float, width: int) -> str:
    """The spelling of that many characters that is nearest to the value."""
    if isinstance(value, int) and len(str(value)) <= width:
        return str(value).rjust(width)
    value = rounded(_finite(value))
    spellings = []
    for digits in range(SIGNIFICANT_DIGITS, 0, -1):
        mantissa, _, exponent = f"{value:.{digits - 1}e}".partition("e")
        plain = _trimmed(format(Decimal(f"{mantissa}e{exponent}"), "f"))
        padded = plain + "0" if plain.endswith(".") else plain
        bare = plain.replace("0.", ".", 1) if 0 < abs(float(plain)) < 1 else plain
        spellings += [padded, plain, bare, f"{_trimmed(mantissa)}e{int(exponent)}"]
    fitting = [text for text in spellings if len(text) <= width]
    if not fitting:
        raise ValueError(f"{real_text(value)} does not fit a field of {width} characters")
    return min(fitting, key=lambda text: abs(float(text) - value)).rjust(width)


def _trimmed(number: str) -> str:
    return number.rstrip("0") if "." in number else number + "."


def _finite(value: float) -> float:
    if not math.isfinite(value):
        raise ValueError(f"a value is {float(value)}")
    return value
