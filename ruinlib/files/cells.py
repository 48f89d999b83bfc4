"""What one cell of a table looks like, before anything is known about its column."""

import re
import unicodedata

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
_CODES = "usd|eur|gbp|chf|jpy|cny|rmb|aud|nzd|cad|dkk|sek|nok|inr|brl|mxn|zar|pln|czk|huf|hkd|sgd|krw"
CURRENCY = rf"(?:[a-z]{{0,3}}\$|[€£¥₹₩₽₺₪฿]|[kmt]?(?:{_CODES})|(?:d?kr|rs|fr)\.?|zł|kč|euros?|dollars?)"
COMMENT = re.compile(r"\s*[#%!](?!n/a|[a-z/0]+[!?]|[\w-]*\d)", re.I)  # but not #12, #A-7 or #N/A

_MISSING = re.compile(r"[-–—*.?]*|n/?a|n\.a\.|nan|nat|null|none|missing|unknown|#[a-z/0]+[!?]?", re.I)
_NUMBER = re.compile(
    rf"[-+−(]?\s*{CURRENCY}?\s*-?[.,]?\d[\d.,'’ ]*(?:e[-+]?\d+)?\s*[^\d,;|\t%]{{0,12}}", re.I
)
_MONTH = "|".join(MONTHS)
_DATE = re.compile(
    rf"\d{{1,4}}[-/.]\d{{1,2}}(?:[-/.]\d{{1,4}})?(?:[T ]\d[^,;|\t]*)?|\d\d?/\d{{4}}|\d{{4}}[- ]?q[1-4]"
    rf"|(?:[a-z]+,? )?(?:\d{{1,4}}\w{{0,2}}\W{{0,2}})?(?:{_MONTH})\W{{0,2}}\d[\w ,./:-]{{1,24}}",
    re.I,
)


def tidy(cell: str) -> str:
    """Without outer spaces, and with full-width digits, odd spaces and minus signs made plain."""
    if cell.isascii():
        return cell.strip()
    return unicodedata.normalize("NFKC", cell).translate({0x2212: "-", 0x200B: "", 0xFEFF: ""}).strip()


def is_missing(cell: str) -> bool:
    """Blank, or a mark such as n/a, *** or #REF! that stands where a value would."""
    return _MISSING.fullmatch(cell.strip()) is not None


def is_value(cell: str) -> bool:
    """Whether the cell looks like a number or a date. It may still prove unreadable."""
    cell = tidy(cell)
    return len(cell) < 60 and bool(_NUMBER.fullmatch(cell) or _DATE.fullmatch(cell))
