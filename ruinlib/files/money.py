"""The words and signs that stand beside an amount of money: currencies and magnitudes."""

import re

# ISO 4217 codes of the larger insurance markets, then of the currencies that the euro replaced.
_CODES = (
    "usd|eur|gbp|chf|jpy|cny|rmb|aud|nzd|cad|dkk|sek|nok|inr|brl|mxn|zar|pln|czk|huf|hkd|sgd|krw"
    "|aed|ars|bgn|clp|cop|egp|idr|ils|isk|myr|ngn|php|pkr|ron|rub|sar|thb|try|twd|uah|vnd"
    "|ats|bef|cyp|dem|ecu|eek|esp|fim|frf|grd|hrk|iep|itl|ltl|luf|lvl|mtl|nlg|pte|sit|skk|xeu"
)
CURRENCY = (
    rf"(?:[a-z]{{0,3}}\$|[€£¥₹₩₽₺₪฿]|[kmt]?(?:{_CODES})|(?:d?kr|rs|fr|dm|ptas?)\.?|zł|kč|euros?|dollars?)"
)
_SAME = {"€": "EUR", "EURO": "EUR", "EUROS": "EUR", "£": "GBP", "US$": "$", "USD": "$", "DM": "DEM"}

# T is missing on purpose: it is a trillion in English and a thousand in German. So is mil.
MAGNITUDES = {
    word: factor
    for factor, spellings in {
        1e3: "k ths thsd tsd thousand thousands tausend",
        1e5: "lakh lakhs",
        1e6: "m mm mn mio mln mill million millions millionen millones",
        1e7: "crore crores",
        1e9: "b bn bil bln md mds mld mrd billion billions milliard milliards milliarde milliarden",
        1e12: "tn trn trillion trillions",
    }.items()
    for word in spellings.split()
}
_STATED = re.compile(rf"\b({'|'.join(MAGNITUDES)}|[kmt](?:{_CODES}))\b|(?<![\d,.])000s?\b", re.I)


def currency_code(currency: str) -> str:
    """One spelling for each currency."""
    return _SAME.get(currency.upper(), currency.upper())


def states_magnitude(title: str) -> bool:
    """Whether a title or a column's name says that amounts are in thousands, millions or the like."""
    return _STATED.search(title.replace("_", " ")) is not None
