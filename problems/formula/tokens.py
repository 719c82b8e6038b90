"""The words of a formula."""

import re
import unicodedata
from typing import NamedTuple

from problems.errors import InputError

MAX_LENGTH = 20_000

_TOKEN = re.compile(
    r"""\s*(?:
        (?P<number>(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?)
      | (?P<name>[^\W\d]\w*) | `(?P<quoted>[^`]+)`
      | "(?P<text>[^"]*)" | '(?P<single>[^']*)'
      | (?P<symbol>\*\*|<=|>=|==|!=|[-+*/^<>(),])
      | (?P<other>\S)
    )""",
    re.VERBOSE,
)
_TYPESET = {"≤": "<=", "≥": ">=", "≠": "!=", "−": "-", "×": "*", "·": "*"}
_HINTS = {
    "=": "Write == for an equality.",
    ".": "Formulas have no attributes.",
    "&": "Write 'and'.",
    "|": "Write 'or', or abs(...).",
    ":": "Write a product with *.",
}


class Token(NamedTuple):
    """`kind` is number, name, text, symbol or end."""

    kind: str
    text: str


def tokenise(formula: str, key: str) -> list[Token]:
    """The formula's tokens, last first, so that a parser can pop them."""
    if len(formula) > MAX_LENGTH:
        raise InputError(f"{key}: a formula may have {MAX_LENGTH:,} characters; shorten it.")
    tokens = []
    for match in _TOKEN.finditer(unicodedata.normalize("NFC", formula).rstrip()):
        kind = str(match.lastgroup)
        text = match[kind]
        if kind == "other" and text not in _TYPESET:
            hint = _HINTS.get(text, "Use + - * / ^, comparisons and the listed functions.")
            raise InputError(f"{key}: {text!r} is not allowed in a formula. {hint}")
        if kind == "other" or (kind == "name" and text in ("and", "or", "not")):
            kind, text = "symbol", _TYPESET.get(text, text)
        tokens.append(Token({"quoted": "name", "single": "text"}.get(kind, kind), text))
    return [Token("end", ""), *reversed(tokens)]
