"""The unit of a temperature series, from wherever its file states it.

Only differences of temperature are used, so a unit that is missed is a wrong warming: 1.8 times too much
for Fahrenheit.
"""

import re
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ruinlib.files.cells import tidy, words
from ruinlib.files.errors import InputError
from ruinlib.files.text import listed, quoted

Floats = NDArray[np.float64]

_LETTERS = {"fahrenheit": "f", "celsius": "ck"}  # kelvin has the degrees of Celsius
_WORDS = {"fahrenheit": "fah?renheit", "celsius": "cel[sc]ius|centigrade|kelvin"}
_UNITS_LINE = re.compile(r"\W*(?:data |value )?units?\b\W*(.*)", re.I)
# How to get another unit says nothing of the one in use.
_ASIDE = re.compile(
    r"\b(multiply|divide|to convert|to get)\b[^;)]*|\bfrom (deg\w* |°)?(fah?renheit|celsius|kelvin|[cfk])\b"
    r"|\( ?[-+]?\d+\.\d+ ?°[cf]\)",
    re.I,
)
_FRACTIONS = {
    0.1: r"0[.,]1|1/10|tenths?",
    0.01: r"0[.,]01|1/100|hundredths?",
    0.001: r"0[.,]001|1/1000|thousandths?",
}
_OTHER_QUANTITY = re.compile(
    r"w ?/ ?m|w m\W*2|\b(pp[mbt]v?|[kmg]t|mm|cm|inch(es)?|percent|degree.days|ej|zj)\b|co2|usd|us\$|^%$", re.I
)
_HOTTEST = 50  # °C, for a mean over a year. No anomaly is as large either.


class Unit(NamedTuple):
    fahrenheit: bool = False
    fraction: float = 1.0  # of a degree


def scales_named(text: str, label: bool) -> set[str]:
    """A `label`, such as a column's name, may be as short as F or temp_f. Prose must be more explicit."""
    text = _ASIDE.sub("", tidy(re.sub("[º˚⁰]", "°", text)))
    found = set()
    for scale, letters in _LETTERS.items():
        plain = rf"{_WORDS[scale]}|(°|\bdeg(ree)?s?\.?)[ _]?[{letters}](?![a-z])"
        capital = rf"([(\[]|\bin |\bo)[{letters.upper()}]\b(?!\)? ?\d)"  # but not the (C) of a copyright
        short = rf"^[{letters}]$|[(\[][{letters}][)\]]|_[{letters}]$"
        after_name = rf"\b(t|tas|tavg|tmean|temp\w*|anom\w*|mean|value|avg|deg\w*)\W*[{letters}]$"
        in_label = re.search(short, text, re.I) or re.search(after_name, words(text), re.I)
        if re.search(plain, words(text), re.I) or re.search(capital, text) or (label and in_label):
            found.add(scale)
    return found


def stated_unit(path: str, labels: Sequence[str], remarks: Sequence[str], values: Floats) -> Unit | None:
    """By the series' own `labels`, or else by a line that begins "Units", or else by the other `remarks`."""
    declared = [found[1] for remark in remarks if (found := _UNITS_LINE.match(remark))]
    whole = bool(np.all(values[np.isfinite(values)] % 1 == 0))
    fraction = _fraction([*labels, *declared]) or (whole and _fraction(remarks)) or 1.0
    for texts, label in ((labels, True), (declared, True), (remarks, False)):
        stating = {text: scales for text in texts if (scales := scales_named(text, label))}
        scales = set().union(*stating.values())
        if len(scales) > 1:
            raise InputError(
                f"{path}: both Celsius and Fahrenheit are named, in {listed(list(stating), 3)}. Keep one, or "
                'end the name of the column with its unit, as in "Anomaly (°C)".'
            )
        if scales:
            return Unit(scales == {"fahrenheit"}, fraction)
        if texts is declared:
            refuse_other_quantity(path, declared)
    return None if fraction == 1 else Unit(False, fraction)


def _fraction(texts: Sequence[str]) -> float | None:
    for text in map(tidy, texts):
        if re.search(r"\bmK\b|[Mm]illi(kelvin|degree)", text):
            return 0.001
        for fraction, spelled in _FRACTIONS.items():
            if re.search(rf"(^|\bin |[(\[,] ?)({spelled})( of)?( a)? ?(deg|°|[cfk]\b)", text, re.I):
                return fraction
    return None


def refuse_other_quantity(path: str, units: Sequence[str]) -> None:
    """A forcing in W/m² has the size of a temperature, and stands in the same tables."""
    for unit in units:
        if _OTHER_QUANTITY.search(unit) and not scales_named(unit, label=True):
            raise InputError(f"{path}: the values are in {quoted(unit)}, which is not a unit of temperature.")


def celsius(path: str, years: Floats, values: Floats, unit: Unit) -> Floats:
    """Kelvin, and Fahrenheit that is no anomaly, are told by their size."""
    degrees = values * unit.fraction
    if unit.fahrenheit:
        degrees = (degrees - (32 if degrees.min() > 25 else 0)) / 1.8
    elif degrees.min() > 200:
        degrees = degrees - 273.15
    if (wild := np.flatnonzero(np.abs(degrees) > _HOTTEST)).size:
        value, year = degrees[wild[0]], years[wild[0]]
        raise InputError(f"{path}: the value {value:g} for {year:g} cannot be a temperature in °C or kelvin.")
    return degrees
