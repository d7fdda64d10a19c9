"""The statements that hold for a whole model, and their table.

A `Setting` is a keyword and a value, as in `mission 1 y`. A `Declaration` is a keyword, names, a colon and arguments,
as in `common_cause A, B: beta = 0.1`. Each is kept in a field of `Catalog` and of `Diagram`.
"""

from __future__ import annotations

from collections.abc import Callable, Hashable
from dataclasses import field, replace
from decimal import Decimal
from functools import cached_property
from typing import Any, Literal, NamedTuple

from rbd.errors import Location, RbdError
from rbd.immutable import immutable
from rbd.model.chances import ZERO
from rbd.model.kinds import (
    COUNT,
    DURATION,
    FLOW,
    FRACTION,
    NUMBER,
    POSITIVE_COUNT,
    PROBABILITY,
    RATE,
    Argument,
    ByName,
    Form,
    Numeric,
    Reference,
    Several,
    TimeLaw,
    show,
)
from rbd.model.law import Law
from rbd.model.laws import Constant


class Setting(NamedTuple):
    """A model has at most one. Its field, and its key in JSON and in `rbd.build`, are the `keyword`."""

    keyword: str
    kind: Numeric
    example: str


class Declaration(NamedTuple):
    """A model has any number, kept as a tuple in its `field`. `key` is what JSON and `rbd.build` call that tuple.

    `form` is named by the keyword, and makes an immutable dataclass with a `location`. The names before the colon are
    blocks, which go into the field `members`. If the statement `declares` them instead, each is the `name` of a
    record of its own, and a `Reference` can point to it. With `own_names`, blocks, systems and numbers may have the
    same names. The dataclass checks itself, and `lint` gives a warning or None. Two records with the same `identity`
    are an error.

    Where the language's arguments are not the record's fields, `written` reads them and `spelling` gives them back.
    """

    form: Form
    field: str
    key: str
    example: str
    declares: bool = False
    own_names: bool = False
    lint: Callable[[Any], str | None] | None = None
    identity: Callable[[Any], Hashable] | None = None
    written: Form | None = None
    spelling: Callable[[Any], dict[str, Any]] | None = None


@immutable(eq=True, repr=True)
class CommonCause:
    """Blocks, by name, that can fail together.

    `factors` are (β) for the beta model, (β, γ, δ, …) for multiple Greek letters, and (α₁, α₂, …) for alpha factors.
    `beta_detected` takes the place of β for the failures that monitoring detects.
    """

    members: tuple[str, ...]
    model: Literal["beta", "mgl", "alpha"]
    factors: tuple[Decimal, ...]
    name: str | None = None
    location: Location | None = None
    beta_detected: Decimal | None = None

    def __post_init__(self) -> None:
        if self.beta_detected is not None and self.model != "beta":
            raise RbdError("'beta_detected' goes with 'beta' alone, and with no other factors", self.location)
        size = len(self.members)
        most = {"beta": 1, "mgl": size - 1, "alpha": size}.get(self.model)
        if most is None or not self.factors:
            raise RbdError("a common cause has factors, and its model is 'beta', 'mgl' or 'alpha'", self.location)
        if len(self.factors) > most:
            raise RbdError(f"{len(self.factors)} factors are too many for a group of {size}", self.location)
        if self.model == "alpha" and not any(self.factors):
            raise RbdError("alpha factors add up to 1, and these are all 0", self.location)


@immutable(eq=True, repr=True)
class Dependency:
    """When the block or system `on` fails, each of these blocks fails too, with that `chance`."""

    members: tuple[str, ...]
    on: str
    chance: float = 1.0
    location: Location | None = None
    source: Any = field(default=None, compare=False, repr=False)  # `on` itself, on its way from Python into a model


@immutable(eq=True, repr=True)
class Crew:
    """It makes at most `size` repairs at a time. The crew without a name serves all blocks that name none."""

    name: str
    size: int
    location: Location | None = field(default=None, compare=False)


@immutable(eq=True, repr=True)
class Store:
    """It starts with `stock` parts. Each failure takes one and orders one, which comes after the `lead_time`."""

    name: str
    stock: int
    lead_time: Law
    location: Location | None = field(default=None, compare=False)

    def __post_init__(self) -> None:
        if not self.lead_time.timed:
            raise RbdError(f"the lead_time of '{self.name}' must be a time, such as 30 d", self.location)


@immutable(eq=True, repr=True)
class LoadTable:
    """A demand that changes: each of the `demands` lasts for its one of the `durations`, in hours."""

    demands: tuple[Decimal, ...]
    durations: tuple[float, ...]
    file: str | None = field(default=None, compare=False)

    def __post_init__(self) -> None:
        if len(self.demands) != len(self.durations) or not 0 < sum(self.durations) < float("inf"):
            raise RbdError("a load table needs a duration for each demand, and a finite total of more than 0 h")

    @cached_property
    def peak(self) -> Decimal:
        return max(demand for demand, hours in zip(self.demands, self.durations, strict=True) if hours)


Demand = Decimal | LoadTable


@immutable(eq=True, repr=True)
class Phase:
    """For `time` hours, the system or block named `system` must work. `crews` limits the repairs at a time.

    A `demand` stands in the place of the model's.
    """

    name: str
    time: float
    system: str
    crews: int | None = None
    demand: Decimal | None = None
    location: Location | None = None


@immutable(eq=True, repr=True)
class Stress:
    """How many times as fast these blocks age in each of some phases."""

    members: tuple[str, ...]
    by_phase: tuple[tuple[str, float], ...]
    location: Location | None = None

    def __post_init__(self) -> None:
        if not self.by_phase:
            raise RbdError("a stress names at least one phase", self.location)


_GREEK = ("beta", "gamma", "delta", "epsilon", "zeta", "eta", "theta")
_FORMS = "Write beta = 0.1, or beta = 0.1, gamma = 0.3, or alpha = (0.95, 0.04, 0.01)."


def _cause(members: tuple[str, ...], location: Location, name: str | None = None, **given: Any) -> CommonCause:
    if (detected := given.pop("beta_detected", None)) is not None:
        return replace(_cause(members, location, name, **given), beta_detected=detected)
    if given.keys() == {"alpha"} and len(given["alpha"]) == 1:
        raise RbdError("'alpha' takes a factor for each number of members that fail", hint=_FORMS)
    if given.keys() in ({"alpha"}, {"mgl"}):
        return CommonCause(members, "alpha" if "alpha" in given else "mgl", *given.values(), name, location)  # type: ignore[call-arg]
    if not given or given.keys() != set(_GREEK[: len(given)]):
        raise RbdError("a group takes alpha factors, or the Greek letters from beta on with none left out", hint=_FORMS)
    factors = tuple(given[letter] for letter in _GREEK[: len(given)])
    return CommonCause(members, "beta" if len(given) == 1 else "mgl", factors, name, location)


def _cause_arguments(cause: CommonCause) -> dict[str, Any]:
    factors = cause.factors
    if cause.model == "alpha":
        given: dict[str, Any] = {"alpha": factors} if len(factors) > 1 else {"beta": ZERO}
    elif len(factors) > len(_GREEK) or (cause.model == "mgl" and len(factors) == 1):
        given = {"mgl": factors}
    else:
        given = dict(zip(_GREEK, factors, strict=False))
    given |= {} if cause.beta_detected is None else {"beta_detected": cause.beta_detected}
    return given | ({"name": cause.name} if cause.name else {})


def _lint_cause(cause: CommonCause) -> str | None:
    total = sum(cause.factors, ZERO)
    wrong = cause.model == "alpha" and abs(total - 1) > Decimal("0.01")
    return f"alpha factors add up to 1, but these to {show(total)}" if wrong else None


_NAME, _FACTORS = Argument("name", Reference()), Several(PROBABILITY)
_LETTERS = [Argument(letter, PROBABILITY, synonyms=sign) for letter, sign in zip(_GREEK, "βγδεζηθ", strict=True)]
_DETECTED = Argument("beta_detected", PROBABILITY, synonyms="beta_d betad β_d βd beta_dd")
_SHARES = Argument("mgl", _FACTORS), Argument("alpha", _FACTORS)

_LEAD_TIME = Argument("lead_time", TimeLaw(DURATION._replace(make=lambda time: Constant(float(time)))))
_TRIGGER = Argument("on", Reference(("block", "system")), synonyms="trigger")
_PHASE = (
    Argument("time", DURATION, synonyms="duration length"),
    Argument("system", Reference(("system", "block"))),
    Argument("crews", COUNT, synonyms="crew"),
    Argument("demand", FLOW),
)

SETTINGS = {
    setting.keyword: setting
    for setting in [
        Setting("mission", DURATION, "mission 1000 h"),
        Setting("downtime_cost", RATE, "downtime_cost 5000/h"),
        Setting("demand_rate", RATE, "demand_rate 0.1/y"),
        Setting("demand", FLOW, "demand 170"),  # or a `LoadTable`
    ]
}
DECLARATIONS = {
    declaration.form.name: declaration
    for declaration in [
        Declaration(
            Form(
                "common_cause",
                CommonCause,
                (Argument("model", Reference()), Argument("factors", _FACTORS), _DETECTED, _NAME),
            ),
            "causes",
            "common_causes",
            "common_cause A, B: beta = 0.1",
            lint=_lint_cause,
            identity=lambda cause: (frozenset(cause.members), cause.name),
            written=Form("common_cause", _cause, (*_LETTERS, *_SHARES, _DETECTED, _NAME)),
            spelling=_cause_arguments,
        ),
        Declaration(
            Form("depends", Dependency, (_TRIGGER, Argument("chance", FRACTION, synonyms="probability p"))),
            "dependencies",
            "dependencies",
            "depends A, B: on = T, chance = 0.3",
        ),
        Declaration(
            Form("crew", Crew, (Argument("size", POSITIVE_COUNT),)),
            "crews",
            "crews",
            "crew fitters: size = 2",
            declares=True,
        ),
        Declaration(
            Form("store", Store, (Argument("stock", COUNT), _LEAD_TIME)),
            "stores",
            "stores",
            "store seals: stock = 2, lead_time = 30 d",
            declares=True,
        ),
        Declaration(
            Form("phase", Phase, _PHASE),
            "phases",
            "phases",
            "phase climb: time = 10 min, system = all_engines",
            declares=True,
            own_names=True,
        ),
        Declaration(
            Form("stress", Stress, (Argument("by_phase", ByName(("phase",), NUMBER)),)),
            "stresses",
            "stresses",
            "stress gear: cruise = 0, climb = 2",
        ),
    ]
}
STATEMENT_FIELDS = (*SETTINGS, *(declaration.field for declaration in DECLARATIONS.values()))
