"""Lists of `name = value`, as blocks, laws, groups and junctions have them."""

from __future__ import annotations

from collections.abc import Collection, Iterable

from rbd.language.problems import Problems
from rbd.language.syntax import Named, Node

# What other tools and textbooks call the same thing.
_OTHER_WORDS = {
    "rate": "lambda λ failure_rate fit",
    "mttr": "mdt repair_time",
    "coverage": "dc",
    "test_interval": "ti proof_test",
    "scale": "eta η",
    "shape": "beta β",
    "sd": "sigma σ std",
    "mean": "mu μ mttf",
    "need": "k",
    "beta": "β",
}


def split_arguments(
    arguments: Iterable[Node], known: Collection[str], noun: str, problems: Problems
) -> tuple[list[Node], dict[str, Named]]:
    """The values without a name, and those with one. A name that is unknown or repeated is reported and left out."""
    unnamed: list[Node] = []
    named: dict[str, Named] = {}
    for argument in arguments:
        if not isinstance(argument, Named):
            unnamed.append(argument)
            continue
        name = argument.name
        where = Node(argument.start, argument.start + len(name))
        if name not in known:
            choices = f"The choices are: {', '.join(known)}." if known else None
            meant = next((f"Write {word}." for word in known if name in _OTHER_WORDS.get(word, "").split()), None)
            problems.error(f"unknown {noun} '{name}'", where, meant or problems.suggest(name, known) or choices)
        elif name in named:
            problems.error(f"'{name}' is given twice", where)
        else:
            named[name] = argument
    return unnamed, named
