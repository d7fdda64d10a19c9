"""Duty cycles: a block that ages for a share of the time is one whose ages are that much longer on the clock."""

from __future__ import annotations

from dataclasses import replace

from rbd.errors import RbdError
from rbd.model.block import Block
from rbd.model.law import Law
from rbd.model.laws import Constant, Erlang, Exponential, Gamma, Weibull
from rbd.model.lifespan import Lifespan, Paced


def on_the_clock(block: Block) -> Block:
    """The block without its `duty`, and with its lives and ages in the hours of the clock."""
    duty = block.duty
    if duty == 1:
        return block
    if not block.life.monotone:
        raise RbdError(f"'{block.name}' has no life that a duty could stretch", block.location)
    return replace(
        block,
        duty=1.0,
        life=paced(block.life, duty),
        alone=None if block.alone is None else block.alone * duty,
        replace_at=block.replace_at / duty if block.replace_at and duty else None,
    )


def paced(law: Law, pace: float) -> Law:
    """The life of what ages `pace` times as fast. The laws that have exact methods of their own keep their kind."""
    if pace == 1 or not isinstance(law, Lifespan):
        return law
    if isinstance(law, Exponential) or not pace:
        return Exponential(pace * getattr(law, "rate", 0.0))
    if isinstance(law, Weibull):
        return Weibull(law.scale / pace, law.shape, law.location / pace)
    if isinstance(law, Gamma):
        return Gamma(law.shape, law.scale / pace)
    if isinstance(law, Erlang):
        return Erlang(law.k, law.mean / pace)
    return Constant(law.time / pace) if isinstance(law, Constant) else Paced(law, pace)
