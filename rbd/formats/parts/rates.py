"""One part's failure data from several figures: a rate beside an MTBF, its failure modes, a certificate's rates."""

from __future__ import annotations

import math
from collections.abc import Callable
from decimal import Decimal
from typing import Any

from rbd.errors import RbdError
from rbd.formats.numbers import take_apart
from rbd.model.block import BLOCK
from rbd.model.law import Fixed, Law
from rbd.model.laws import Exponential

Properties = dict[str, Any]  # by the block's field, or else by the meaning of the column
Warn = Callable[[str, str], None]  # takes a message and a hint

# The rates on a certificate of IEC 61508: dangerous or safe, and detected or undetected.
CERTIFICATE = {
    f"rate_{kind}": f"λ{kind}, lambda {kind}, {kind}, l{kind}, failure rate {kind}, failure rate λ{kind}, {words}"
    for kind, words in {
        "du": "dangerous undetected, fail dangerous undetected",
        "dd": "dangerous detected, fail dangerous detected",
        "sd": "safe detected, fail safe detected",
        "su": "safe undetected, fail safe undetected",
    }.items()
} | {"rate_s": "λs, lambda s, λ safe, lambda safe"}

_ALIKE, _COARSEST = 1e-3, 0.05  # relative differences: always a matter of rounding, and never
_ROUNDED = 0.011  # how far rounding may take a sum of shares or of rates


def one_rate(first: tuple[float, str], second: tuple[float, str]) -> float | None:
    """Of two rates, each with the text of its cell, the one that the other is rounded from; None if they disagree.

    Where either may be the original, it is the higher.
    """
    gap = abs(first[0] - second[0]) / (max(first[0], second[0]) or 1)
    pairs = (first, second), (second, first)
    sources = [rate for (rate, _), (_, other) in pairs if gap <= min(_rounding(other), _COARSEST)]
    return max(sources or ([first[0], second[0]] if gap <= _ALIKE else []), default=None)


def of_modes(modes: list[Properties], warn: Warn) -> Properties:
    """The part whose failure modes these are."""
    shares = [mode.get("share") for mode in modes]
    lives = [mode.get("life") for mode in modes]
    part: Properties = {}
    weights = [1.0] * len(modes)
    if any(share is not None for share in shares):
        if None in shares:
            raise RbdError("only some of its failure modes have a share")
        weights = [float(mode["share"]) for mode in modes]
        part |= {"life": _shared_life(lives, weights, warn)} if any(lives) else {}
    elif any(lives):
        part["life"], weights = _added(lives), list(map(_size, lives))
        if len(modes) > 1:
            hint = "If each row repeats the rate of the whole part, add a column 'Share'."
            warn("the figures of a part's failure modes are added up", hint)
    for key in dict.fromkeys(key for mode in modes for key in mode if key not in ("life", "share")):
        values = [mode[key] for mode in modes if key in mode]
        if key in CERTIFICATE:
            part[key] = sum(values)
        elif key not in ("dangerous", "coverage") and any(value != values[0] for value in values):
            raise RbdError(f"its failure modes differ in '{key}'", hint="Give each mode a name of its own.")
        else:
            part[key] = values[0]
    return part | _mean_fractions(modes, weights)


def of_certificate(part: Properties, warn: Warn) -> Properties:
    """The same with a rate, a dangerous share and a coverage in place of λDU, λDD, λSD and λSU."""
    rates = {key.removeprefix("rate_"): value for key, value in part.items() if key in CERTIFICATE}
    if not rates:
        return part
    if "du" not in rates:
        raise RbdError("λDU is missing", hint="Write 0 if the part has no dangerous undetected failures.")
    hidden, shown = rates["du"], rates.get("dd", 0.0)
    if "dd" not in rates and part.get("coverage", 1) < 1:
        shown = rates["dd"] = hidden * part["coverage"] / (1 - part["coverage"])
    total = hidden + shown + max(rates.get("s", 0.0), rates.get("sd", 0.0) + rates.get("su", 0.0))
    whole = part.get("life") or Exponential(total)
    if not isinstance(whole, Exponential) or whole.rate < total * (1 - _ROUNDED):
        raise RbdError("λDU and the other rates disagree with the part's own failure data", hint="Keep one of the two.")
    if whole.rate > total * (1 + _ROUNDED):
        kind = "safe" if "dd" in rates else "dangerous and detected"
        warn(f"failures beyond λDU and the like count as {kind}", "The part's whole rate is more than their sum.")
        shown, total = shown if "dd" in rates else whole.rate - total, whole.rate
    found = {"dangerous": (hidden + shown) / total, "coverage": shown / (hidden + shown or 1)} if total else {}
    for key, value in found.items():
        if abs(part.get(key, value) - value) > _ROUNDED:
            raise RbdError(f"'{key}' disagrees with λDU and the other rates, which make it {value:.1%}")
    return {key: value for key, value in part.items() if key not in CERTIFICATE} | found | {"life": Exponential(total)}


def _rounding(cell: str) -> float:
    """Half a unit of the last digit, as a share of the number."""
    written = take_apart(cell.removeprefix("'"))
    digits = (
        max((Decimal((0, each.as_tuple().digits, 0)) for each in written.readings.values()), default=0)
        if written
        else 0
    )
    return 0.5 / float(digits) * (1 + 1e-9) if digits else 0.0


def _shared_life(lives: list[Any], shares: list[float], warn: Warn) -> Law:
    """The rows give the life of the whole part, or each the share of it that its mode has."""
    whole, given = sum(shares), [life for life in lives if life]
    if whole > 1 + _ROUNDED:
        raise RbdError(f"the shares of its failure modes add up to {whole:.0%}")
    if all(life == given[0] for life in given):
        if whole < 1 - _ROUNDED:
            warn(f"the shares of the failure modes add up to {whole:.0%}", "The part keeps its whole rate.")
        elif len(given) > 1 and len(set(shares)) == 1:
            hint = "If it is that of one mode, remove the column of shares."
            warn("the figure that each mode repeats is taken as that of the whole part", hint)
        return given[0]
    life = _added(lives)
    pairs = zip(lives, shares, strict=True)
    if not all(
        math.isclose(_size(one) * whole, share * _size(life), abs_tol=_ROUNDED * _size(life)) for one, share in pairs
    ):
        hint = "Give each row the rate of the whole part, or that rate times the row's share."
        raise RbdError("the rates of its failure modes are neither equal nor in the ratio of their shares", hint=hint)
    return life


def _added(lives: list[Any]) -> Law:
    if None in lives:
        raise RbdError("one of its failure modes has no failure data")
    if len(lives) == 1:
        return lives[0]
    if all(isinstance(life, Exponential) for life in lives):
        return Exponential(math.fsum(life.rate for life in lives))
    if all(isinstance(life, Fixed) for life in lives):
        return Fixed.failing(sum(life.q for life in lives))
    raise RbdError("only constant rates, or only probabilities, of failure modes can be added up")


def _size(life: Any) -> float:
    return life.rate if isinstance(life, Exponential) else float(life.q) if isinstance(life, Fixed) else 1.0


def _mean_fractions(modes: list[Properties], weights: list[float]) -> Properties:
    """The dangerous share and the coverage over all modes. What is not given has the cautious default."""
    if len(modes) == 1 and "share" not in modes[0]:
        return {}
    unlisted = 1 - sum(weights) if "share" in modes[0] and sum(weights) < 1 - _ROUNDED else 0.0
    rows = [(BLOCK.defaults | mode, weight) for mode, weight in zip([*modes, {}], [*weights, unlisted], strict=True)]
    dangerous = math.fsum(weight * mode["dangerous"] for mode, weight in rows)
    covered = math.fsum(weight * mode["dangerous"] * mode["coverage"] for mode, weight in rows)
    whole = math.fsum(weight for _, weight in rows)
    means = {"dangerous": dangerous / whole if whole else 1.0, "coverage": covered / (dangerous or 1)}
    return {key: min(1.0, mean) for key, mean in means.items() if any(key in mode for mode in modes)}
