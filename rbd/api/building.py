"""Building a model in Python, without text. Each function matches a form of the language."""

from __future__ import annotations

import math
import numbers
from collections.abc import Iterable, Mapping, Sequence
from itertools import pairwise
from typing import Any

from rbd.api.base import Value
from rbd.api.model import Model
from rbd.errors import RbdError
from rbd.model.diagram import Catalog, CommonCause
from rbd.model.law import Fixed, Law
from rbd.model.structure import (
    Block,
    Copies,
    Member,
    Not,
    Parallel,
    Place,
    Series,
    Share,
    Standby,
    Structure,
    Subsystem,
    Vote,
    Wiring,
    member_count,
    name_of,
    walk,
)

Chain = Sequence[str | Structure]


def block(
    name: str,
    reliability: Value | None = None,
    *,
    q: Value | None = None,
    rate: float | None = None,
    mttf: float | None = None,
    life: Any = None,
    mttr: float | None = None,
    repair: Any = None,
    test_interval: float | None = None,
    dangerous: float = 1.0,
    coverage: float = 0.0,
    dormant: Any = None,
    alone: float | None = None,
    cost: float = 0.0,
    weight: float = 0.0,
    label: str | None = None,
) -> Block:
    """One component, with the properties that the language gives it. Times are in hours and rates per hour.

    A law is one from `rbd.laws` or a frozen scipy.stats distribution; `dormant` also takes a rate.
    """
    from rbd.model.laws import Exponential, as_law

    if sum(value is not None for value in (reliability, q, rate, mttf, life)) != 1:
        raise RbdError(f"block '{name}' needs exactly one of reliability, q, rate, mttf and life")
    if mttr is not None and repair is not None:
        raise RbdError(f"block '{name}' has both mttr and repair")
    for key, value in {"mttf": mttf, "mttr": mttr, "test_interval": test_interval}.items():
        _require_number(f"{key} of '{name}'", value, positive=True)
    for key, value in {"rate": rate, "alone": alone, "cost": cost, "weight": weight}.items():
        _require_number(f"{key} of '{name}'", value)
    law: Law
    if reliability is not None:
        law = Fixed.working(reliability)
    elif q is not None:
        law = Fixed.failing(q)
    else:
        law = as_law(life) if life is not None else Exponential(1 / mttf if mttf else rate or 0.0)
    if dormant is not None:
        dormant = Exponential(float(dormant)) if isinstance(dormant, numbers.Real) else as_law(dormant)
    repair = Exponential(1 / mttr) if mttr else None if repair is None else as_law(repair)
    dangerous, coverage = (float(Fixed.working(share).r) for share in (dangerous, coverage))
    return Block(name, law, label, repair, test_interval, dangerous, coverage, dormant, alone, cost, weight)


def series(*members: Member) -> Series:
    """All members must work."""
    return Series(_listed(members))


def parallel(*members: Member) -> Parallel:
    """One member must work."""
    return Parallel(_listed(members))


def k_of(k: int, *members: Member) -> Vote:
    """At least `k` members must work."""
    return Vote(_need(k, members), _listed(members))


def negation(part: Structure) -> Not:
    """Works when `part` has failed."""
    return Not(_part(part))


def copies(count: int, part: Structure) -> Copies:
    """`count` fresh, independent copies of a block or sub-system, as members of a list."""
    return Copies(_whole("the number of copies", count), _part(part))


def standby(*members: Member, need: int = 1, switch: float | Block = 1.0) -> Standby:
    """The first `need` members run and the others wait in order. `switch` is a chance or a block."""
    return Standby(_listed(members), _need(need, members), _switch(switch))


def share(*members: Member, switch: float | Block = 1.0) -> Share:
    """The members carry a load together, and the survivor carries it alone."""
    _need(2, members)
    return Share(_listed(members), _switch(switch))


def subsystem(name: str, part: Structure, *, label: str | None = None) -> Subsystem:
    """A named part, which is drawn in a frame and can be analysed by itself."""
    return Subsystem(name, _part(part), label)


def wiring(
    *one_way: Chain,
    two_way: Iterable[Chain] = (),
    need: Mapping[str, int] | None = None,
    terminals: Sequence[str | Structure] = ("in", "out"),
) -> Wiring:
    """Chains of connections, such as `["in", pump, "x"]`, in which a string is a junction.

    `need` makes junctions vote. The wiring works when the first of the `terminals` feeds all the others.
    """
    index: dict[str | Structure, int] = {}
    arcs: dict[tuple[int, int], None] = {}
    for chains, both in ((one_way, False), (two_way, True)):
        for chain in chains:
            if isinstance(chain, str) or not isinstance(chain, Sequence):
                raise RbdError(f"a chain of connections is a list of junctions and blocks, not {chain!r}")
            stops = [index.setdefault(stop if isinstance(stop, str) else _part(stop), len(index)) for stop in chain]
            arcs |= dict.fromkeys([*pairwise(stops), *(pairwise(stops[::-1]) if both else ())])
    needs: dict[Any, int] = {name: _whole(f"the need of '{name}'", k, 1) for name, k in (need or {}).items()}
    for stop in (*terminals, *needs):
        if stop not in index:
            raise RbdError(f"'{stop if isinstance(stop, str) else name_of(stop)}' is connected to nothing")
    if len(set(terminals)) < 2:
        raise RbdError("a wiring needs two or more terminals")
    places = [
        Place(s, None, needs.get(s, 1)) if isinstance(s, str) else Place(name_of(s), s, needs.get(s, 1)) for s in index
    ]
    if clash := {s for s in index if isinstance(s, str)} & {place.name for place in places if place.part is not None}:
        raise RbdError(f"'{min(clash)}' is both a junction and a block", hint="Pass the block itself, not its name.")
    source, *targets = dict.fromkeys(index[stop] for stop in terminals)
    wired = Wiring(tuple(places), tuple(arcs), source, tuple(targets))
    _require_path(wired)
    return wired


def common_cause(
    *members: Block, beta: float | None = None, mgl: Sequence[float] = (), alpha: Sequence[float] = ()
) -> CommonCause:
    """Blocks that can fail together: by a `beta` factor, the Greek letters β, γ, … in `mgl`, or `alpha` factors."""
    given: dict[Any, Any] = {"beta": () if beta is None else (beta,), "mgl": mgl, "alpha": alpha}
    models = [model for model, factors in given.items() if len(factors)]
    if len(models) != 1:
        raise RbdError("a common cause needs exactly one of beta, mgl and alpha")
    if len(_listed(members)) < 2 or not all(isinstance(member, Block) for member in members):
        raise RbdError("a common cause needs two or more blocks")
    factors = tuple(Fixed.working(factor).r for factor in given[models[0]])
    if models == ["alpha"] and abs(float(sum(factors)) - 1) > 0.001:
        raise RbdError(f"alpha factors add up to 1, and these add up to {sum(factors)}")
    return CommonCause(tuple(member.name for member in members), models[0], factors)


def build(
    *systems: Structure,
    mission: float | None = None,
    common_causes: Iterable[CommonCause] = (),
    title: str | None = None,
) -> Model:
    """The model of these systems. One that is not a `subsystem` is named "system"."""
    _require_number("the mission time", mission)
    named = tuple(part if isinstance(part, Subsystem) else subsystem("system", part) for part in systems)
    known: dict[str, Any] = {}
    for node in walk(Series(named)):
        if isinstance(node, Block | Subsystem) and known.setdefault(node.name, node) is not node:
            hint = "Use one object for one component, and give different ones different names."
            raise RbdError(f"two different things are named '{node.name}'", hint=hint)
    blocks = {name: node for name, node in known.items() if isinstance(node, Block)}
    causes = tuple(common_causes)
    if missing := [name for cause in causes for name in cause.members if name not in blocks]:
        raise RbdError(f"'{missing[0]}' has a common cause but is in no system")
    subsystems = {name: node for name, node in known.items() if name not in blocks}
    return Model(Catalog(subsystems, blocks, causes=causes, title=title, mission=mission))


def _part(part: Any) -> Any:
    if isinstance(part, Copies):
        raise RbdError("copies stand only in a list", hint="Put them in series(...), parallel(...) or k_of(...).")
    if not isinstance(part, Structure):
        raise RbdError(f"expected a block or a structure, not {part!r}", hint="Unpack a list with *.")
    return part


def _listed(members: tuple[Member, ...]) -> tuple[Member, ...]:
    seen = set()
    for member in members:
        if not isinstance(member, Copies):
            if _part(member) in seen:
                name = name_of(member)
                hint = f"For separate components write copies(n, {name})."
                raise RbdError(f"'{name}' is listed twice, but it is one component", hint=hint)
            seen.add(member)
    return members


def _need(need: int, members: tuple[Member, ...]) -> int:
    total = member_count(members)
    if _whole("the number of members needed", need, 1) > total:
        raise RbdError(f"{need} members are needed, but there are only {total}")
    return int(need)


def _switch(switch: float | Block) -> float | Block:
    return switch if isinstance(switch, Block) else float(Fixed.working(switch).r)


def _whole(what: str, number: Any, least: int = 0) -> int:
    if not isinstance(number, numbers.Integral) or int(number) < least:
        raise RbdError(f"{what} must be a whole number, {least} or more, not {number!r}")
    return int(number)


def _require_number(what: str, number: Any, *, positive: bool = False) -> None:
    if number is None:
        return
    if not isinstance(number, numbers.Real) or not 0 <= float(number) < math.inf or (positive and not number):
        raise RbdError(f"{what} must be a number, {'above 0' if positive else '0 or more'}, not {number!r}")


def _require_path(wired: Wiring) -> None:
    from rbd.compile.wirings.reduction import spread

    onward: dict[int, list[int]] = {place: [] for place in range(len(wired.places))}
    for tail, head in wired.arcs:
        onward[tail].append(head)
    live = spread([wired.source], onward, {index: place.need for index, place in enumerate(wired.places)})
    for target in set(wired.targets) - live:
        raise RbdError(f"no path leads from '{wired.places[wired.source].name}' to '{wired.places[target].name}'")
