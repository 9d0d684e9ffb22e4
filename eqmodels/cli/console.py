"""Printing on a console or a pipe whose encoding lacks some of our characters."""

import codecs
import io
import sys
import unicodedata

_STAND_INS = {
    "μ": "u",
    "−": "-",
    "–": "-",
    "—": "-",
    "×": "x",
    "·": "*",
    "±": "+/-",
    "≤": "<=",
    "≥": ">=",
    "≈": "~",
    "→": "->",
    "°": "deg",
    "∞": "inf",
}
_HANDLER = "eqmodels-stand-ins"


def _stand_in(character: str) -> str:
    """The nearest in ASCII. Without one it is the character's code, so that nothing is lost."""
    plain = unicodedata.normalize("NFKC", character)
    plain = _STAND_INS.get(plain, plain)
    if plain.isascii():
        return plain
    name = unicodedata.name(character, "").split()
    if name[:1] == ["GREEK"] and len(name) == 4:  # GREEK SMALL LETTER ALPHA
        return name[3].lower() if name[1] == "SMALL" else name[3].capitalize()
    return character.encode("ascii", "backslashreplace").decode()


def _with_stand_ins(error: UnicodeError) -> tuple[str, int]:
    if not isinstance(error, UnicodeEncodeError):
        raise error
    return "".join(map(_stand_in, error.object[error.start : error.end])), error.end


def print_any_character() -> None:
    """Let standard output and error write `ug/L` for `μg/L` where they must, and never fail."""
    codecs.register_error(_HANDLER, _with_stand_ins)
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors=_HANDLER)
