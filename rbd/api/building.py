"""Building a model in Python, without text. Each function matches a form of the language."""

from __future__ import annotations

import numbers
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from decimal import Decimal
from itertools import pairwise
from typing import Any, assert_never

from rbd.api.base import Value
from rbd.api.demands import read_demand
from rbd.api.model import Model
from rbd.api.uncertain_building import at_means, carrying, carrying_factors, made_uncertain, mean_of
from rbd.errors import RbdError, announce, suggest
from rbd.model.block import BLOCK, BY_LEVELS
from rbd.model.chances import to_decimal
from rbd.model.diagram import Catalog, CommonCause
from rbd.model.kinds import (
    COUNT,
    POSITIVE_COUNT,
    ByName,
    Form,
    InTime,
    Kind,
    Numeric,
    Reference,
    Several,
    Switch,
    TimeLaw,
)
from rbd.model.laws import as_law
from rbd.model.statements import DECLARATIONS, SETTINGS, Crew, Dependency, Phase, Store, Stress
from rbd.model.structure import (
    GATES,
    Block,
    Copies,
    Fdep,
    Group,
    Member,
    Mutex,
    Not,
    Ordered,
    Pand,
    Parallel,
    Place,
    Por,
    Seq,
    Series,
    Share,
    Standby,
    Structure,
    Subsystem,
    Vote,
    Wiring,
    live_places,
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
    **more: Any,
) -> Block:
    """One component, with the properties that the language gives it. Times are in hours and rates per hour.

    A law is one from `rbd.laws` or a frozen scipy.stats distribution; `dormant` also takes a rate.
    A number may come from `uncertain`, and a law from `fit`.
    `more` are any of the language's other properties, by their names there.
    """
    given = {key: value for key, value in locals().items() if key in BLOCK.by_name} | more
    fields = [BLOCK.by_name[key].field for key, value in given.items() if value is not None and key in BLOCK.by_name]
    if fields.count("life") + fields.count("chances") != 1:
        raise RbdError(
            f"block '{name}' needs exactly one of reliability, q, rate, mttf and life, or levels with chances"
        )
    given, drawn = at_means(given)
    found = _fields(BLOCK, given, f"block '{name}'")
    return carrying(Block(name, found.pop("life", BY_LEVELS), label, **found), drawn)


def series(*members: Member) -> Series:
    """All members must work."""
    return _gate("series", members)


def parallel(*members: Member) -> Parallel:
    """One member must work."""
    return _gate("parallel", members)


def k_of(k: int, *members: Member) -> Vote:
    """At least `k` members must work."""
    return Vote(_need(_value(POSITIVE_COUNT, k, "the number of members needed"), members), _listed(members))


def negation(part: Structure) -> Not:
    """Works when `part` has failed."""
    return Not(_part(part))


def copies(count: int, part: Structure) -> Copies:
    """`count` fresh, independent copies of a block or sub-system, as members of a list."""
    return Copies(_value(COUNT, count, "the number of copies"), _part(part))


def standby(*members: Member, need: int = 1, switch: float | Block = 1.0) -> Standby:
    """The first `need` members run and the others wait in order. `switch` is a chance or a block."""
    return _gate("standby", members, need=need, switch=switch)


def share(*members: Member, switch: float | Block = 1.0, need: int = 1, exponent: float = 0.0) -> Share:
    """The members carry a load together. The survivors age (members / survivors) ^ `exponent` times as fast."""
    _need(2, members)
    return _gate("share", members, switch=switch, need=need, exponent=exponent)


def seq(*members: Member) -> Seq:
    """Fails when all members have. Each starts to age when the one before it has failed."""
    return _gate("seq", members)


def pand(*members: Member) -> Pand:
    """Fails when all members have, in this order."""
    return _gate("pand", members)


def por(*members: Member) -> Por:
    """Fails when the first member fails before any other."""
    return _gate("por", members)


def fdep(*members: Member, chance: float = 1.0) -> Fdep:
    """Never fails. When the first member fails, all the others, which are blocks, follow it with this `chance`."""
    return _gate("fdep", members, chance=chance)


def ordered(*members: Member) -> Ordered:
    """Never fails, and lets its members fail in this order only."""
    return _gate("ordered", members)


def mutex(*members: Member) -> Mutex:
    """Never fails, and lets at most one of its members fail."""
    return _gate("mutex", members)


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
    needs: dict[Any, int] = {
        name: _value(POSITIVE_COUNT, k, f"the need of '{name}'") for name, k in (need or {}).items()
    }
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
    for target in set(targets) - live_places(wired):
        raise RbdError(f"no path leads from '{places[source].name}' to '{places[target].name}'")
    return wired


def common_cause(
    *members: Block,
    beta: float | None = None,
    mgl: Sequence[float] = (),
    alpha: Sequence[float] = (),
    beta_detected: float | None = None,
) -> CommonCause:
    """Blocks that can fail together: by a `beta` factor, the Greek letters β, γ, … in `mgl`, or `alpha` factors.

    `beta_detected` takes the place of `beta` for the failures that monitoring detects.
    """
    given: dict[Any, Any] = {"beta": () if beta is None else (beta,), "mgl": mgl, "alpha": alpha}
    models = [model for model, factors in given.items() if len(factors)]
    if len(models) != 1:
        raise RbdError("a common cause needs exactly one of beta, mgl and alpha")
    if len(_listed(members)) < 2 or not all(isinstance(member, Block) for member in members):
        raise RbdError("a common cause needs two or more blocks")
    detected = {} if beta_detected is None else {"beta_detected": beta_detected}
    cause = _declared("common_cause", members, model=models[0], factors=map(mean_of, given[models[0]]), **detected)
    if models == ["alpha"] and abs(float(sum(cause.factors)) - 1) > 0.001:
        raise RbdError(f"alpha factors add up to 1, and these add up to {sum(cause.factors)}")
    return carrying_factors(cause, given[models[0]])


def depends(*members: Block, on: Block | Subsystem, chance: float = 1.0) -> Dependency:
    """When `on` fails, each of these blocks fails too, with that chance. Give it to `build` in `dependencies`."""
    if not members or not all(isinstance(member, Block) for member in members) or not isinstance(on, Block | Subsystem):
        raise RbdError("one or more blocks depend on a block or on a subsystem")
    return replace(_declared("depends", members, on=on, chance=chance), source=on)


def crew(name: str, size: int) -> Crew:
    """Those who make `size` repairs at a time. Give it to blocks as `crew`, and to `build` in `crews`."""
    return _declared("crew", name, size=size)


def store(name: str, stock: int, lead_time: Any) -> Store:
    """Parts for repairs. Give it to blocks as `store`, and to `build` in `stores`. `lead_time` is hours or a law."""
    return _declared("store", name, stock=stock, lead_time=lead_time)


def phase(name: str, time: float, system: Subsystem | Block, **more: Any) -> Phase:
    """For `time` hours `system` must work. `more` are its `crews` and `demand`. Give it to `build` in `phases`."""
    return _declared("phase", name, time=time, system=system, **more)


def stress(*members: Block, **by_phase: float) -> Stress:
    """How many times as fast these blocks age in each phase that is named. Give it to `build` in `stresses`."""
    return _declared("stress", members, by_phase=by_phase)


def build(
    *systems: Structure,
    mission: float | None = None,
    common_causes: Iterable[CommonCause] = (),
    title: str | None = None,
    **more: Any,
) -> Model:
    """The model of these systems. One that is not a `subsystem` is named "system".

    `more` are any of the language's other statements, by their keys in a JSON model.
    """
    statements = _statements({"mission": mission, "common_causes": common_causes, **more})
    named = tuple(part if isinstance(part, Subsystem) else subsystem("system", part) for part in systems)
    known: dict[str, Any] = {}
    triggers = tuple(each.source for each in statements["dependencies"] if each.source)
    for node in walk(Series((*triggers, *named))):
        if isinstance(node, Block | Subsystem) and known.setdefault(node.name, node) is not node:
            hint = "Use one object for one component, and give different ones different names."
            raise RbdError(f"two different things are named '{node.name}'", hint=hint)
    blocks = {name: node for name, node in known.items() if isinstance(node, Block)}
    subsystems = {name: node for name, node in known.items() if name not in blocks}
    catalog = Catalog(subsystems, blocks, title=title, **statements)
    catalog.check()
    return Model(made_uncertain(catalog))


def _statements(given: Mapping[str, Any]) -> dict[str, Any]:
    """By the catalog's field."""
    fields = {each.key: each.field for each in DECLARATIONS.values()}
    if unknown := given.keys() - fields.keys() - SETTINGS.keys():
        raise RbdError(f"unknown statement '{min(unknown)}'", hint=suggest(min(unknown), [*fields, *SETTINGS]))
    settings = ((each, given[key]) for key, each in SETTINGS.items() if given.get(key) is not None)
    found = {
        each.keyword: _demand(value) if each.keyword == "demand" else _value(each.kind, value, f"the {each.keyword}")
        for each, value in settings
    }
    return found | {field: tuple(given.get(key, ())) for key, field in fields.items()}


def _demand(value: Any) -> Any:
    demand, warnings = read_demand(value)
    announce(warnings)
    return demand


def _declared(keyword: str, names: str | Sequence[Block], **given: Any) -> Any:
    """The record of a declaration: for the name that it declares, or for the blocks that it lists."""
    form = DECLARATIONS[keyword].form
    own = {"name": names} if isinstance(names, str) else {"members": tuple(member.name for member in names)}
    return form.make(**own, **_fields(form, given, keyword))


def _gate(name: str, members: tuple[Member, ...], **options: Any) -> Any:
    gate = GATES[name].make(_listed(members), **_fields(GATES[name], options, name))
    if isinstance(gate, Group):
        _need(getattr(gate, "need", 1), members)
    return gate


def _fields(form: Form, given: Mapping[str, Any], owner: str) -> dict[str, Any]:
    """The fields that these arguments set. None stands for one that is not given."""
    found: dict[str, Any] = {}
    for name, value in given.items():
        if name not in form.by_name:
            raise RbdError(f"{owner} has no property '{name}'", hint=suggest(name, form.by_name))
        if value is not None:
            argument = form.by_name[name]
            if argument.field in found:
                raise RbdError(f"{owner} has both {argument.field} and {name}")
            found[argument.field] = _value(argument.kind, value, f"{name} of {owner}")
    return found


def _value(kind: Kind, value: Any, what: str) -> Any:
    if isinstance(kind, Numeric):
        exact = (numbers.Real, Decimal, str) if kind.noun == "probability" else (numbers.Real, Decimal)
        with suppress(ArithmeticError):
            if isinstance(value, exact):
                return kind.value(to_decimal(int(value) if isinstance(value, numbers.Integral) else value), what)  # type: ignore[arg-type]
        raise RbdError(f"{what} must be a number, not {value!r}")
    if isinstance(kind, TimeLaw):
        return _value(kind.number, value, what) if kind.number and isinstance(value, numbers.Real) else as_law(value)
    if isinstance(kind, Switch):
        return value if isinstance(value, Block) else _value(kind.number, value, what)
    if isinstance(kind, Several):
        return tuple(_value(kind.each, each, what) for each in (value if isinstance(value, Iterable) else [value]))
    if isinstance(kind, Reference):
        return str(getattr(value, "name", value))
    if isinstance(kind, ByName):
        return tuple((name, _value(kind.each, each, what)) for name, each in dict(value).items())
    if isinstance(kind, InTime):
        raise RbdError(f"{what} is a formula, which only a model's text can give")
    assert_never(kind)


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
    if need > (total := member_count(members)):
        raise RbdError(f"{need} members are needed, but there are only {total}")
    return need
