"""The box for one component, and the names that copies have in results."""

from __future__ import annotations

from collections.abc import Iterable

from rbd.model.instance import Instance, Scopes, full_name, scopes_of
from rbd.model.law import Fixed
from rbd.model.laws import Exponential
from rbd.model.structure import (
    Block,
    Copies,
    Group,
    Member,
    Share,
    Standby,
    Structure,
    Subsystem,
    children,
    name_of,
    uncopied_children,
    walk,
)
from rbd.render.canvas import tiles
from rbd.render.canvas.scene import Line, Shape, sized
from rbd.results import show

LEAST_BOX = (54.0, 36.0)
_SPELT_OUT, _SPELT_BOXES = 5, 30  # copies that are drawn one by one, if that takes at most so many boxes


class Components:
    """Numbers copies as the engine does, and knows which components are taken down."""

    def __init__(self, root: Structure, failed: Iterable[str], *, piled: bool = False) -> None:
        self._instance = Instance(root, failed)
        self.sizes: dict[Member, int] = {}  # the boxes that each part takes, up to a great many
        self._spelt_out: set[Member] = set()
        for part in walk(root):
            size = min(sum(map(self.sizes.__getitem__, children(part))) or 1, 10**9)
            if (
                isinstance(part, Copies)
                and not piled
                and part.count <= _SPELT_OUT
                and part.count * size <= _SPELT_BOXES
            ):
                self._spelt_out.add(part)
                size *= part.count
            self.sizes[part] = size

    def copies(self, owner: Member, position: int, scopes: Scopes) -> list[Scopes]:
        """The scopes of the copies at a position in a list: one by one, or in runs that are all up or all down."""
        copies = children(owner)[position]
        assert isinstance(copies, Copies)
        runs = self._instance.runs(owner, position, scopes)
        runs = [copy for run in runs for copy in run.one_by_one()] if copies in self._spelt_out else runs
        return [self._instance.enter(copies, scopes, run) for run in runs]

    def name(self, part: Block | Subsystem | Group, scopes: Scopes) -> str:
        """Such as `pump`, `pump#2` or `train#1..9.pump`."""
        return full_name(name_of(part), scopes_of(part, scopes))

    def is_down(self, part: Block | Subsystem, scopes: Scopes) -> bool:
        return self._instance.is_down(part.name, scopes_of(part, scopes))

    def inside(self, system: Subsystem, scopes: Scopes) -> dict[str, bool]:
        """The components of a sub-system, apart from its copies, and whether each is down."""
        parts = walk(system, uncopied_children)
        return {self.name(part, scopes): self.is_down(part, scopes) for part in parts if isinstance(part, Block)}

    def units(self, system: Subsystem, scopes: Scopes) -> list[str]:
        """The names that results give to all that is in a sub-system, its copies and groups too."""
        names: dict[str, None] = {}
        stack: list[tuple[Member, Scopes]] = [(system, scopes)]
        seen: set[tuple[Member, Scopes]] = set()
        while stack:
            item = part, scopes = stack.pop()
            if isinstance(part, Block | Group):
                names[self.name(part, scopes)] = None
            elif item not in seen:
                seen.add(item)
                for position, member in enumerate(children(part)):
                    if isinstance(member, Copies):
                        stack += [(member.part, run) for run in self.copies(part, position, scopes)]
                    else:
                        stack.append((member, scopes))
        return list(names)


def box(kind: str, name: str, label: str | None, values: Iterable[str]) -> Shape:
    """A box with a name, what it is, and short lines of data."""
    lines = [
        *tiles.wrapped(name, 11, width=20, most=4, bold=True),
        *(tiles.wrapped(label, 8.5, most=5) if label else ()),
    ]
    lines += [Line(line.text, 9.5) for value in values for line in tiles.wrapped(value, 9.5, width=28, most=2)]
    return sized(kind, lines, LEAST_BOX, (6, 5))


def label_of(block: Block) -> str | None:
    """Its label. A common cause has none, and says that copies do not multiply it."""
    return "one event for all members and copies" if block.common else block.label


def working_value(block: Block, time: float | None) -> list[str]:
    """What a block's box says: its law and, if that depends on time, its reliability at `time`."""
    if not block.life.timed or time is None:
        return [block.life.describe()]
    r, q = block.life.at(time)
    return [block.life.describe(), f"Q = {show(q, 3)}" if 0 < q < 1e-4 else f"R = {show(r, 5)}"]


def other_values(block: Block, group: Group | None) -> list[str]:
    """Its repair, and how it fails as a spare or with the whole load, where it is in such a group."""
    lines = [f"dormant {block.dormant.describe()}"] if block.dormant and isinstance(group, Standby) else []
    lines += [f"alone λ = {block.alone:.4g}/h"] if block.alone is not None and isinstance(group, Share) else []
    return lines + _repair(block)


def _repair(block: Block) -> list[str]:
    if isinstance(block.repair, Exponential) and block.repair.rate:
        return [f"MTTR {show(1 / block.repair.rate, 4)} h"]
    return [f"repair {block.repair.describe()}"] if block.repair else []


def failure_value(block: Block, time: float | None) -> list[str]:
    """The same for the event that it has failed."""
    law = [block.life.describe()] * block.life.timed
    return law if law and time is None else [*law, f"q = {show(block.life.at(time or 0.0).q, 4)}"]


def block_data(block: Block, time: float | None) -> list[str]:
    """All that the model says of a block, a line each."""
    lines = [block.label] if block.label else []
    if block.life.timed:
        lines.append(f"life: {block.life.describe()}")
    if isinstance(block.life, Fixed) or time is not None:
        r, q = block.life.at(time or 0.0)
        when = f" at {show(time)} h" if block.life.timed else ""
        lines += [f"reliability{when}: {show(r, 10)}", f"unreliability{when}: {show(q)}"]
    lines += _repair(block) + ([f"dormant: {block.dormant.describe()}"] if block.dormant else [])
    usual = {"test_interval": None, "alone": None, "dangerous": 1, "coverage": 0, "cost": 0, "weight": 0}
    units = {"test_interval": " h", "alone": "/h"}
    given = {key: getattr(block, key) for key, value in usual.items() if getattr(block, key) != value}
    return lines + [f"{key.replace('_', ' ')}: {show(value)}{units.get(key, '')}" for key, value in given.items()]
