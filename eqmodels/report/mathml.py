"""Equations as MathML, which browsers typeset with no script, font file or network."""

import html
import re
from typing import Any
from xml.etree.ElementTree import Element

import sympy
from latex2mathml.converter import convert_to_element
from markupsafe import Markup, escape

from eqmodels.symbolic import printing
from eqmodels.symbolic.symbols import kind_of

# A symbol's LaTeX comes from the user, and the converter passes links and styles through.
_TAGS = {
    *("math", "mrow", "mi", "mn", "mo", "mtext", "mspace", "mfrac", "msqrt", "mroot", "mstyle"),
    *("msub", "msup", "msubsup", "munder", "mover", "munderover", "mtable", "mtr", "mtd"),
}
_ATTRIBUTES = {"mathvariant", "stretchy", "fence", "form", "width", "displaystyle", "accent"}


def typeset(latex: str) -> Markup:
    """LaTeX that cannot be converted is shown as it is written."""
    try:
        element = convert_to_element(latex)
    except Exception:  # the converter's errors share no base class
        return Markup("<code>{}</code>").format(latex)
    element.set("displaystyle", "true")
    return _serialised(element)


def statement(part: Any) -> Markup:
    """An expression typeset, or words as they are."""
    if isinstance(part, str):
        return escape(part)
    if isinstance(part, sympy.Tuple) and all(isinstance(x, sympy.Rel) for x in part):
        return Markup(" ").join(map(statement, part))  # each on a line of its own, if need be
    plain = [
        x for x in part.atoms(sympy.Symbol) if not kind_of(x) and re.search("[a-z]{7}", x.name)
    ]
    with sympy.evaluate(False):  # an output's name is a word, with no subscript
        worded = part.xreplace(
            {x: sympy.Symbol(printing.latex_words(x.name.replace("_", " "))) for x in plain}
        )
    return typeset(printing.latex(worded))


def _serialised(element: Element) -> Markup:
    tag = element.tag if element.tag in _TAGS else "mrow"
    kept = {name: value for name, value in element.attrib.items() if name in _ATTRIBUTES}
    attributes = Markup("").join(Markup(' {}="{}"').format(*pair) for pair in kept.items())
    inside = escape(html.unescape(element.text or "")) + Markup("").join(map(_serialised, element))
    return Markup("<{0}{1}>{2}</{0}>").format(tag, attributes, inside)
