"""Syntax colouring, for Pygments and for editors.

After a change to the model's tables, run: python -m rbd.language.highlight > editors/rbd.tmLanguage.json
"""

from __future__ import annotations

import json
import re
from collections.abc import Iterable
from typing import ClassVar

from pygments.lexer import RegexLexer
from pygments.token import Comment, Keyword, Name, Number, Operator, Punctuation, String, Text, Whitespace

from rbd.language.lexer import STATEMENTS, WIRING_STATEMENTS
from rbd.language.units import UNITS
from rbd.model.block import BLOCK
from rbd.model.deviates import DEVIATE_FORMS, FAMILIES
from rbd.model.expressions.expression import FUNCTIONS
from rbd.model.laws.table import LAWS
from rbd.model.statements import DECLARATIONS
from rbd.model.structure import GATES


def _one_of(words: Iterable[str]) -> str:
    return f"(?:{'|'.join(sorted(set(words), key=lambda word: (-len(word), word)))})"


_FUNCTIONS = [*FUNCTIONS, *LAWS, *GATES, *FAMILIES, "fit"]
_FORMS = [BLOCK, *LAWS.values(), *GATES.values(), *(each.written or each.form for each in DECLARATIONS.values())]
_PROPERTIES = [name for form in _FORMS for name in form.by_name]
_PROPERTIES += ["law", *(name for form in DEVIATE_FORMS for name in form.arguments)]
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
    (r"->|--|\.\.|[-+*/^|=~%→↔]", Operator, "keyword.operator"),
    (r"[(){}\[\],:;]", Punctuation, "punctuation"),
]


class RbdLexer(RegexLexer):
    """The `.rbd` language of reliability block diagrams."""

    name = "RBD"
    aliases: ClassVar = ["rbd"]
    filenames: ClassVar = ["*.rbd"]
    flags = re.IGNORECASE
    tokens: ClassVar = {"root": [(r"\s+", Whitespace), *((pattern, token) for pattern, token, _ in RULES), (".", Text)]}


def textmate_grammar() -> str:
    patterns = [{"name": f"{scope}.rbd", "match": f"(?i){pattern}"} for pattern, _, scope in RULES]
    grammar = {"name": "RBD", "scopeName": "source.rbd", "fileTypes": ["rbd"], "patterns": patterns}
    return json.dumps(grammar, indent=2, ensure_ascii=False)


if __name__ == "__main__":
    print(textmate_grammar())
