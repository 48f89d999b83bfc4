"""The YAML parser is slow on thousands of numbers, so it is shown empty lists in their place.

Only lists that have one reading are taken: any that could hold a decimal comma is left to the parser.
"""

import re

_NUMBER = r"-?(?!0\d)\d[\d.eE+-]*+"
_BRACKETED = rf"\[[ \n]*+(?:(?:{_NUMBER},[ \n]++){{99,}}+|(?:{_NUMBER},){{99,}}+){_NUMBER}[ \n]*+\]"
_DASHED = rf"(?=\n(?P<indent>(?P=margin) *+))(?:\n(?P=indent)- {_NUMBER} *+$){{100,}}+"
_LONG_LIST = re.compile(rf"(?P<key>^(?P<margin> *+)[\w.]++: *+){_DASHED}|{_BRACKETED}", re.MULTILINE)
_PUNCTUATION = re.compile(r"[][,]|- ")


def set_aside(text: str) -> tuple[str, dict[int, str]]:
    """The text with its long lists emptied, and their numbers by the position of each opening bracket.

    The numbers are parted by spaces. Every line keeps its number.
    """
    pieces, aside, done, length = [], {}, 0, 0
    for found in _LONG_LIST.finditer(text):
        start = found.end("key") if found["key"] else found.start()
        before, numbers = text[done:start] + " " * bool(found["key"]), text[start : found.end()]
        aside[length + len(before)] = _PUNCTUATION.sub(" ", numbers)
        pieces.append(before + "[" + "\n" * numbers.count("\n") + "]")
        done, length = found.end(), length + len(pieces[-1])
    return "".join(pieces) + text[done:], aside
