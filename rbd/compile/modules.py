"""Independent modules: the nodes that share nothing with the rest of a diagram.

One depth-first search dates every visit; a node is a module when all visits to what lies under it fall between its own
entry and exit (Dutuit and Rauzy, "A linear-time algorithm to find modules of fault trees", 1996).
"""

from __future__ import annotations

from rbd.compile.logic import Logic


class Modules:
    def __init__(self, logic: Logic, root: int) -> None:
        self._nodes = nodes = logic.nodes
        self.uses = uses = {root: 1}
        self._modules: set[int] = set()
        first, last, left = {root: 0}, {root: 0}, {}
        clock = 0
        stack = [(root, iter(nodes[root].parts))]
        while stack:
            for part in stack[-1][1]:
                clock += 1
                last[part] = clock
                if part in first:
                    uses[part] += 1
                    continue
                first[part], uses[part] = clock, 1
                if nodes[part].parts:
                    stack.append((part, iter(nodes[part].parts)))
                    break
                self._modules.add(part)
            else:
                left[stack.pop()[0]] = clock
        # From here on `first` and `last` span the visits to a node and to everything under it.
        for number, exit_ in left.items():
            parts = nodes[number].parts
            earliest = min(map(first.__getitem__, parts), default=clock + 1)
            latest = max(map(last.__getitem__, parts), default=0)
            if earliest > first[number] and latest <= exit_:
                self._modules.add(number)
            first[number], last[number] = min(earliest, first[number]), max(latest, last[number])
        self._first, self._last = first, last

    def is_module(self, number: int) -> bool:
        return number in self._modules and not self.is_entangled(number)

    def is_entangled(self, number: int) -> bool:
        """Whether these are copies that share a common-cause event, and so are not independent."""
        node = self._nodes[number]
        return node.kind == "copies" and len(node.parts) > 1

    def is_private(self, number: int) -> bool:
        """Whether this is a module that stands in one position only."""
        return self.uses[number] == 1 and self.is_module(number)

    def members(self, number: int) -> list[int]:
        """The members of a series or parallel, with those of the same kind opened up where no module is lost."""
        kind, members = self._nodes[number].kind, []
        stack = list(reversed(self._nodes[number].parts))
        while stack:
            member = stack.pop()
            node = self._nodes[member]
            if (
                node.kind == kind
                and self.uses[member] == 1
                and (member not in self._modules or all(map(self.is_private, node.parts)))
            ):
                stack += reversed(node.parts)
            else:
                members.append(member)
        return members

    def clusters(self, members: list[int]) -> list[list[int]]:
        """Part the members of a module into groups that share nothing with each other."""
        groups: list[list[int]] = []
        reach = -1
        for member in sorted(members, key=self._first.__getitem__):
            if self._first[member] > reach:
                groups.append([])
            groups[-1].append(member)
            reach = max(reach, self._last[member])
        return groups
