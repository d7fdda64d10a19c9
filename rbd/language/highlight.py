"""Syntax colouring for Pygments. editors/rbd.tmLanguage.json holds the same rules for editors."""

from __future__ import annotations

import re
from collections.abc import Iterable
from typing import ClassVar

from pygments.lexer import RegexLexer
from pygments.token import Comment, Keyword, Name, Number, Operator, Punctuation, String, Text, Whitespace

from rbd.language import blocks, causes, laws, systems
from rbd.language.lexer import STATEMENTS, WIRING_STATEMENTS
from rbd.language.units import UNITS
from rbd.model.expressions.expression import FUNCTIONS


def _one_of(words: Iterable[str]) -> str:
    return f"(?:{'|'.join(sorted(set(words), key=lambda word: (-len(word), word)))})"


_FUNCTIONS = [*FUNCTIONS, *laws.PARAMETERS, *systems.LISTS]
_PROPERTIES = [*blocks.PROPERTIES, *causes.PROPERTIES, *systems.LISTS["standby"]]
_PROPERTIES += [name for names in laws.PARAMETERS.values() for name in names]
_NUMBER = r"(?:[0-9][0-9_]*(?:\.(?!\.)[0-9]*)?|\.[0-9]+)(?:e[-+]?[0-9]+)?"

# A pattern, its Pygments token and its TextMate scope. Where two start at one place, the first wins.
RULES = [
    (r"#.*", Comment.Single, "comment.line.number-sign"),
    (r'"(?:[^"\\\n]|\\.)*"|[“„][^“”\n]*[“”]', String, "string.quoted.double"),
    (rf"{_NUMBER}(?: ?(?:%|{_one_of(UNITS.keys() - {'%'})}\b))?", Number, "constant.numeric"),
    (rf'\b{_one_of([*STATEMENTS, *WIRING_STATEMENTS])}(?=[ \t]+[\w"“„(])', Keyword, "keyword.control"),
    (rf"\b{_one_of(_FUNCTIONS)}(?=[ \t]*\()", Name.Builtin, "support.function"),
    (rf"\b{_one_of(_PROPERTIES)}(?=[ \t]*=)", Name.Attribute, "entity.other.attribute-name"),
    (r"\b(?:and|or|not|of|step)\b(?![ \t]*[:,=])", Operator.Word, "keyword.operator.word"),
    (r"\b(?:in|out)\b", Keyword.Constant, "constant.language"),
    (r"[^\W\d]\w*", Name, "variable.other"),
    (r"->|--|\.\.|[-+*/^|=%→↔]", Operator, "keyword.operator"),
    (r"[(){}\[\],:;]", Punctuation, "punctuation"),
]


class RbdLexer(RegexLexer):
    """The `.rbd` language of reliability block diagrams."""

    name = "RBD"
    aliases: ClassVar = ["rbd"]
    filenames: ClassVar = ["*.rbd"]
    flags = re.IGNORECASE
    tokens: ClassVar = {"root": [(r"\s+", Whitespace), *((pattern, token) for pattern, token, _ in RULES), (".", Text)]}
