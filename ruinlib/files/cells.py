"""What one cell of a table looks like, before anything is known about its column."""

import re
import unicodedata

from ruinlib.files.money import CURRENCY

MONTHS = {
    name: number
    for number, names in enumerate(
        (
            "jan january januar janvier janv enero ene",
            "feb february februar février févr febrero",
            "mar march märz mär mrz mars marzo",
            "apr april avril avr abril abr",
            "may mai mayo",
            "jun june juni juin junio",
            "jul july juli juillet juil julio",
            "aug august août agosto ago",
            "sep sept september septembre septiembre",
            "oct october okt oktober octobre octubre",
            "nov november novembre noviembre",
            "dec december dez dezember décembre déc diciembre dic",
        ),
        start=1,
    )
    for name in names.split()
}
UNKNOWN_PART = (
    r"(?:[?*_]+|x+|u+|na|nk|unk?|--)?"  # a day or month that is not known, as in ??/06/2003 and //2003
)
COMMENT_MARK = r"(?:[#%!*]+|//)"

_MISSING = re.compile(r"[-–—*.?]*|n/?a|n\.a\.|nan|nat|null|none|missing|unknown|#[a-z/0]+[!?]?", re.I)
_NUMBER = re.compile(
    rf"[-+−(]?\s*{CURRENCY}?\s*-?[.,]?\d[\d.,'’ ]*(?:e[-+]?\d+)?\s*[^\d,;|\t%]{{0,16}}", re.I
)
_MONTH = "|".join(MONTHS)
_SLOT = rf"(?:{UNKNOWN_PART}|\d\d?)"
_DATE = re.compile(
    rf"\d{{1,4}}[-/.]\d{{1,2}}(?:[-/.]\d{{1,4}})?(?:[T ]\d[^,;|\t]*)?|\d\d?/\d{{4}}"
    rf"|\d{{4}}[- ]?[qhmwst]\d\d?|(?:[qhst][1-4]|[1-4][qh])[-/ ']?(?:\d\d){{1,2}}"
    rf"|{_SLOT}[-/.]{_SLOT}[-/.][12]\d{{3}}|[12]\d{{3}}[-/.]{_SLOT}[-/.]{_SLOT}"
    rf"|(?:[a-z]+,? )?(?:\d{{1,4}}\w{{0,2}}\W{{0,2}})?(?:{_MONTH})\W{{0,2}}\d[\w ,./:-]{{1,24}}",
    re.I,
)


def tidy(cell: str) -> str:
    """Without outer spaces, and with full-width digits, odd spaces and minus signs made plain."""
    if cell.isascii():
        return cell.strip()
    return unicodedata.normalize("NFKC", cell).translate({0x2212: "-", 0x200B: "", 0xFEFF: ""}).strip()


def words(name: str) -> str:
    """A column's name with its words apart: EventID and event_id become `Event ID` and `event id`."""
    return re.sub(r"(?<=[a-z])(?=[A-Z])|_", " ", name)


def is_missing(cell: str) -> bool:
    """Blank, or a mark such as n/a, *** or #REF! that stands where a value would."""
    return _MISSING.fullmatch(cell.strip()) is not None


def is_value(cell: str) -> bool:
    """Whether the cell looks like a number or a date. It may still prove unreadable."""
    cell = tidy(cell)
    return len(cell) < 60 and bool(_NUMBER.fullmatch(cell) or _DATE.fullmatch(cell))
