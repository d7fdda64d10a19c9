"""A block, and the table of its properties. A new property is a field of `Block` and a row of `PROPERTIES`."""

from __future__ import annotations

import dataclasses
import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from decimal import Decimal
from functools import lru_cache
from typing import Any, Literal, NamedTuple

from rbd.errors import Location
from rbd.immutable import immutable
from rbd.model.chances import ONE, ZERO, from_smaller, precise
from rbd.model.expressions.expression import TIME, Expression, apply, complement
from rbd.model.expressions.intervals import EITHER, FALLS, FLAT, RISES, Monotonicity
from rbd.model.kinds import (
    AMOUNT,
    DURATION,
    FLOW,
    FRACTION,
    NUMBER,
    POSITIVE_DURATION,
    PROBABILITY,
    RATE,
    Argument,
    Form,
    Reference,
    Several,
    TimeLaw,
    Unusual,
    show,
)
from rbd.model.law import Fixed, Law
from rbd.model.laws import Constant, Exponential
from rbd.model.laws.table import exponential_survival
from rbd.model.lifespan import short
from rbd.model.statements import Crew, Store

# What a property may bear on: the reliability without repair, the long-run availability where nothing is tested, the
# chance of no dangerous undetected failure, and PFDavg.
Aspect = Literal["reliability", "availability", "safety", "pfd"]


class ProofTest(NamedTuple):
    """It first finds failures at the time `first`, and then after each `period`."""

    first: float
    period: float
    coverage: float = 1.0
    overhaul: float | None = None


@dataclass(slots=True, eq=False)
class Block:
    """One independent component. Times are in hours and rates per hour."""

    name: str
    life: Law
    label: str | None = None
    repair: Law | None = None
    test_interval: float | None = None
    dangerous: float = 1.0
    coverage: float = 0.0
    dormant: Law | None = None
    alone: float | None = None
    cost: float = 0.0
    weight: float = 0.0
    common: bool = False  # a common-cause event or a trigger, which copies share instead of duplicating it
    location: Location | None = dataclasses.field(default=None, repr=False)
    start_failure: float = 0.0
    recovery: float = 1.0
    duty: float = 1.0
    while_down: float = 1.0
    crew: str | None = None
    store: str | None = None
    test_coverage: float = 1.0
    overhaul: float | None = None
    test_offset: float | None = None
    test_duration: float = 0.0
    replace_at: float | None = None
    replace_every: float | None = None
    replace_time: Law | None = None
    restoration: float = 1.0
    repair_cost: float = 0.0
    replace_cost: float = 0.0
    capacity: tuple[Decimal, ...] = ()  # what it carries while it works, or else its levels
    chances: tuple[Decimal, ...] = ()  # of the levels. They make its `life`: it works if it carries anything
    # Set by `instance.expand`:
    watched: bool = False  # whether only a demand looks at it from outside its group, which does not make it run
    waits_for: tuple[Crew | Store, ...] = ()  # what may keep its repair from starting
    triggered: bool = False  # whether a trigger can fail it
    more_tests: tuple[ProofTest, ...] = ()  # of a common cause's event, whose members have different tests
    # Set by `proof_tests.with_modes`:
    never_found: bool = False  # it stands for what a test misses, and there is no overhaul
    down_at_start: float = 0.0  # the chance that it starts in repair
    stress: tuple[float, ...] = ()  # in each phase of a mission, which sets it

    def __post_init__(self) -> None:
        if self.chances:
            with precise():
                total = sum(self.chances, ZERO) or ONE
                idle = [chance for level, chance in zip(self.capacity, self.chances, strict=False) if not level]
                q = sum(idle, ZERO)
                self.life = Fixed(*from_smaller((total - q) / total, q / total))

    def contradiction(self) -> str | None:
        """Why its data cannot all hold, if they cannot."""
        if self.chances or self.capacity[1:]:
            return _wrong_levels(self)
        if self.test_interval is None:
            partial = self.test_coverage < 1 or self.overhaul is not None
            if partial or self.test_offset is not None or self.test_duration:
                return "describes its proof tests, but has no test_interval"
        elif self.overhaul is not None and self.overhaul < self.test_interval:
            return "has an overhaul that comes more often than its tests"
        elif self.test_duration >= self.test_interval:
            return "has a test_duration that fills its whole test_interval"
        return None


BY_LEVELS = Fixed.working(1)  # the life that a reader gives a block with `chances`, which then makes its own


def _wrong_levels(block: Block) -> str | None:
    if not block.chances:
        return "has several capacities, but no 'chances' for them"
    if len(block.chances) != len(block.capacity):
        return f"needs a capacity for each chance, but has {len(block.capacity)} for {len(block.chances)}"
    with precise():
        if abs((total := sum(block.chances, ZERO)) - 1) > Decimal("1e-9"):
            return f"has chances that add up to {show(total)}, not to 1"
    others = (each for each, _ in other_properties(block) if each.name not in ("capacity", "chances"))
    if other := next((each for each in others if not each.is_resource), None):
        return f"has levels with their chances, so it takes no {other.words}"
    return None


@immutable()
class Property(Argument):
    """An argument of a block. Each default is the cautious one.

    - `titles` are what a table of parts may call its column, the best first. Its name always serves.
    - `effects` say which way more of it, or a longer time, takes each aspect of the block: RISES is for the better.
      Searches prove their optima with these, so an aspect that is not listed may go either way.
    - `only_in` are the gates outside of which it has no effect, the usual one first.
    - `box` gives its line in a drawing. Without one, it shows in tooltips and in the report's listing only.
    - `for_several` says what it is for one block that stands for several parts in series: their `sum`, the `same`, or
      the same for parts that do not wear (`renewal`). Without it, a table that asks for this is refused.
    """

    titles: str = ""
    effects: Mapping[Aspect, Monotonicity] = dataclasses.field(default_factory=dict)
    only_in: tuple[str, ...] = ()
    box: Callable[[Any], str] | None = None
    for_several: Literal["sum", "same", "renewal"] | None = None

    def effect(self, aspect: Aspect) -> Monotonicity:
        return self.effects.get(aspect, EITHER)

    @property
    def words(self) -> str:
        return self.name.replace("_", " ")

    @property
    def is_resource(self) -> bool:
        """Whether it is only added up, as a cost is."""
        return self.effects == _NO_EFFECT

    @property
    def changes_reliability(self) -> bool:
        """Whether a block that has it, on its own, is no longer as reliable as its life says."""
        return self.name != "life" and not self.only_in and self.effect("reliability") != FLAT


@lru_cache(1024)  # equal blocks share one law
def _working(r: Decimal) -> Law:
    return Fixed.working(r)


@lru_cache(1024)
def _failing(q: Decimal) -> Law:
    return Fixed.failing(q)


def _at_rate(rate: Decimal) -> Law:
    return Exponential(float(rate))


def _with_mean(mean: Decimal) -> Law:
    return Exponential(1 / float(mean)) if mean else Constant(0.0)


def _survival_with_mean(mean: Expression) -> Expression:
    return apply("exp", -(TIME / mean))


def _repair_line(repair: Law) -> str:
    if isinstance(repair, Exponential) and repair.rate:
        return f"MTTR {short(1 / repair.rate)}"
    return f"repair {repair.describe()}"


def _takes(time: Decimal) -> Law:
    return Constant(float(time))


_CONSTANT_RATE = RATE._replace(make=_at_rate, formula=exponential_survival)
_MEAN_TIME = DURATION._replace(make=_with_mean, formula=_survival_with_mean)
_NO_EFFECT: Mapping[Aspect, Monotonicity] = {"reliability": FLAT, "availability": FLAT, "safety": FLAT, "pfd": FLAT}
_UNDER_REPAIR: Mapping[Aspect, Monotonicity] = {"reliability": FLAT, "safety": FLAT}

PROPERTIES = (
    Property("reliability", PROBABILITY._replace(make=_working), "life", aliases="r", titles="reliability, r"),
    Property(
        "unreliability",
        PROBABILITY._replace(make=_failing, formula=complement),
        "life",
        aliases="q",
        titles="unreliability, q, failure probability, probability of failure",
    ),
    Property("availability", PROBABILITY._replace(make=_working), "life", synonyms="sla uptime", titles="availability"),
    Property(
        "unavailability", PROBABILITY._replace(make=_failing, formula=complement), "life", titles="unavailability"
    ),
    Property(
        "rate",
        _CONSTANT_RATE,
        "life",
        synonyms="lambda λ failure_rate fit",
        titles="failure rate, lambda, λ, failure rate λ, fit, fit rate",
        unusual=Unusual(
            10, math.inf, "this is {0} failures an hour", "Write rate = {0} FIT, or mttf = {0} h, or {0}/h to keep it."
        ),
    ),
    Property(
        "mttf",
        _MEAN_TIME._replace(positive=True),
        "life",
        aliases="mtbf",
        titles="mttf, mtbf, mean time to failure, mean time between failures",
        unusual=Unusual(
            0, Decimal("0.01"), "this is a mean life of only {0} hours", "Write rate = {0}/h, or {0} h to keep it."
        ),
    ),
    Property("life", TimeLaw(), titles="life, lifetime", effects={**dict.fromkeys(_NO_EFFECT, RISES), "pfd": EITHER}),
    Property(
        "mttr",
        _MEAN_TIME,
        "repair",
        synonyms="mdt repair_time",
        titles="mttr, mean time to repair, repair time, mean repair time",
    ),
    Property(
        "repair",
        TimeLaw(),
        effects={"reliability": FLAT, "availability": FALLS, "safety": FLAT},
        box=_repair_line,
        for_several="renewal",
    ),
    Property(
        "test_interval",
        POSITIVE_DURATION._replace(hint="Leave it out if failures show at once."),
        synonyms="ti proof_test",
        titles="test interval, proof test interval",
        effects={"reliability": FLAT},
        for_several="renewal",
    ),
    Property(
        "dormant",
        TimeLaw(_CONSTANT_RATE),
        titles="dormant, dormant rate",
        only_in=("standby",),
        box=lambda law: f"dormant {law.describe()}",
        for_several="sum",
    ),
    Property("alone", RATE, only_in=("share",), box=lambda rate: f"alone λ = {rate:.4g}/h", for_several="sum"),
    Property(
        "dangerous",
        FRACTION,
        titles="dangerous, dangerous fraction",
        effects={**_NO_EFFECT, "safety": FALLS, "pfd": EITHER},
        for_several="same",
    ),
    Property(
        "coverage",
        FRACTION,
        synonyms="dc diagnostic_coverage",
        titles="coverage, diagnostic coverage",
        effects={**_NO_EFFECT, "safety": RISES, "pfd": EITHER},
        for_several="same",
    ),
    Property(
        "start_failure",
        FRACTION,
        synonyms="fail_to_start failure_to_start fts",
        titles="start failure, failure to start",
        only_in=("standby", "seq"),
        box=lambda chance: f"fails to start {chance:.4g}",
    ),
    Property("recovery", FRACTION, box=lambda chance: f"recovery {chance:.6g}", for_several="same"),
    Property(
        "duty",
        FRACTION,
        synonyms="duty_cycle",
        titles="duty, duty cycle",
        box=lambda share: f"duty {100 * share:.4g}%",
        for_several="same",
    ),
    Property("while_down", NUMBER, effects=_UNDER_REPAIR, for_several="same"),
    Property("crew", Reference(("crew",)), effects=_UNDER_REPAIR, box=lambda name: f"crew {name}"),
    Property("store", Reference(("store",)), effects=_UNDER_REPAIR, box=lambda name: f"store {name}"),
    Property(
        "test_coverage",
        FRACTION,
        synonyms="ptc proof_test_coverage cpt pst_coverage partial_stroke_coverage test_effectiveness",
        titles="test coverage, proof test coverage, ptc",
        effects=_UNDER_REPAIR,
        box=lambda share: f"test finds {100 * share:.4g}%",
        for_several="same",
    ),
    Property(
        "overhaul",
        POSITIVE_DURATION,
        synonyms="full_test t2",
        titles="overhaul, overhaul interval",
        effects=_UNDER_REPAIR,
        box=lambda time: f"overhaul {short(time)}",
        for_several="renewal",
    ),
    Property("test_offset", DURATION, synonyms="first_test stagger", effects=_UNDER_REPAIR, for_several="same"),
    Property("test_duration", DURATION, synonyms="test_time", effects=_UNDER_REPAIR, for_several="same"),
    Property(
        "replace_at",
        POSITIVE_DURATION,
        effects=_UNDER_REPAIR,
        box=lambda age: f"replace at {short(age)}",
        titles="replace at, replacement age",
    ),
    Property(
        "replace_every",
        POSITIVE_DURATION,
        effects=_UNDER_REPAIR,
        box=lambda t: f"replace every {short(t)}",
        titles="replace every, replacement interval",
    ),
    Property(
        "replace_time",
        TimeLaw(DURATION._replace(make=_takes)),
        effects=_UNDER_REPAIR,
        titles="replace time, replacement time",
    ),
    Property("restoration", FRACTION, effects=_UNDER_REPAIR),
    Property("repair_cost", AMOUNT, effects=_UNDER_REPAIR, for_several="same"),
    Property("replace_cost", AMOUNT, effects=_UNDER_REPAIR, titles="replace cost, replacement cost"),
    Property(
        "capacity",
        Several(FLOW),
        synonyms="throughput rating levels",
        effects=_UNDER_REPAIR,  # without a demand. With one, the searches prove nothing
        box=lambda levels: f"capacity {' / '.join(f'{float(level):.6g}' for level in levels)}",
        for_several="same",
    ),
    Property("chances", Several(PROBABILITY), synonyms="probabilities"),
    Property("cost", AMOUNT, titles="cost, price", effects=_NO_EFFECT, for_several="sum"),
    Property("weight", NUMBER, titles="weight, mass", effects=_NO_EFFECT, for_several="sum"),
)
BLOCK = Form("block", Block, PROPERTIES)
FIELDS = {each.name: each for each in PROPERTIES if not each.sets}  # the properties that a block keeps as they are


def other_properties(block: Block) -> list[tuple[Property, Any]]:
    """What the block has beside its life, without the defaults."""
    return [(FIELDS[each.name], value) for each, value in BLOCK.given(block) if each.name != "life"]


def follows_its_life(block: Block) -> bool:
    """Whether its life alone says how reliable it is."""
    return not any(each.changes_reliability for each, _ in other_properties(block))
