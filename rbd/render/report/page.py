"""The parts as one HTML page that needs nothing else: no network, and no script to be read or printed."""

from __future__ import annotations

import base64
import hashlib
import re
from collections.abc import Sequence
from functools import cache
from importlib import resources
from typing import Any

import jinja2
from markupsafe import Markup, escape
from pygments.token import Comment, Keyword, Name, Number, Operator, String

from rbd.language.highlight import RbdLexer
from rbd.render.report.parts import Answer, Picture, Section
from rbd.results import show
from rbd.version import __version__

# Control characters, and the lone surrogates that stand for bytes in file names.
_UNFIT = re.compile(r"[\x00-\x08\x0b-\x1f\x7f-\x9f\ud800-\udfff]")
_COLORED = {Comment: "c", Keyword: "k", Operator.Word: "k", Name.Builtin: "k", Number: "n", String: "s"}
_COLORED_CHARACTERS = 100_000


def report_page(answer: Answer, picture: Picture, sections: Sequence[Section]) -> str:
    return _page(answer=answer, picture=picture, sections=sections, title=answer.title, live=False)


def live_page(title: str) -> str:
    """The same page without its content, which its script fetches."""
    return _page(answer=None, picture=None, sections=(), title=title, live=True)


def fragment(name: str, *arguments: Any) -> str:
    """The HTML that a macro of `parts.html` makes."""
    return _UNFIT.sub(" ", getattr(_templates().get_template("parts.html").module, name)(*arguments)).strip()


def _page(*, live: bool, **content: Any) -> str:
    script = "\n".join(map(_asset, ["diagram.js", "live.js"] if live else ["diagram.js"]))
    digest = base64.b64encode(hashlib.sha256(script.encode()).digest()).decode()
    policy = f"default-src 'none'; style-src 'unsafe-inline'; img-src data:; script-src 'sha256-{digest}'"
    policy += "; connect-src 'self'" * live
    assets = {"style": Markup(_asset("report.css")), "script": Markup(script)}
    page = _templates().get_template("report.html")
    return _UNFIT.sub(" ", page.render(live=live, policy=policy, version=__version__, **assets, **content))


def _colored_lines(text: str) -> list[Markup]:
    if len(text) > _COLORED_CHARACTERS:
        return list(map(escape, text.split("\n")))
    pieces = []
    for _, token, word in RbdLexer().get_tokens_unprocessed(text):
        style = "\n" not in word and next((style for kind, style in _COLORED.items() if token in kind), None)
        pieces.append(f'<i class="{style}">{escape(word)}</i>' if style else str(escape(word)))
    return list(map(Markup, "".join(pieces).split("\n")))


def _asset(name: str) -> str:
    return resources.files(__package__).joinpath("assets", name).read_text(encoding="utf-8")


@cache
def _templates() -> jinja2.Environment:
    environment = jinja2.Environment(
        loader=jinja2.FunctionLoader(_asset),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters.update(show=show, colored_lines=_colored_lines, kind=lambda part: type(part).__name__)
    return environment
