"""Reading a picture back as a person would, from its shapes and wires alone."""

import itertools
from collections import Counter

from rbd.render.scene import ACCENT

BOXES = ("block", "link", "folded", "station", "circle", "event")


def holds(outer, shape):
    return (
        outer is not shape
        and abs(shape.x - outer.x) + shape.width / 2 <= outer.width / 2
        and abs(shape.y - outer.y) + shape.height / 2 <= outer.height / 2
    )


class Reader:
    """A frame that wires end at is one component, which works when the terminals inside it are connected."""

    def __init__(self, picture):
        self.wires = picture.wires
        wired = {shape for wire in picture.wires for shape in (wire.tail, wire.head)}
        ends = {shape for shape in picture.shapes if shape.kind == "terminal" or shape.stroke == ACCENT}
        sheets = sorted((shape for shape in wired | ends if shape.kind == "sheet"), key=lambda shape: shape.width)
        self.ends = {}
        for shape in sorted(ends, key=lambda shape: ("source" not in shape.badges, shape.tip[:1] != ("in",))):
            self.ends.setdefault(next((sheet for sheet in sheets if holds(sheet, shape)), None), []).append(shape)

    def works(self, failed, sheet=None):
        source, *targets = self.ends[sheet]

        def up(shape):
            if shape.kind == "sheet":
                return self.works(failed, shape)
            return not shape.failed and not (shape.holds & failed)

        live = {source} if up(source) else set()
        while True:
            feeds = Counter(wire.head for wire in self.wires if wire.tail in live)
            feeds.update(wire.tail for wire in self.wires if wire.two_way and wire.head in live)
            more = {shape for shape, count in feeds.items() if shape not in live and count >= shape.need and up(shape)}
            if not more:
                return live.issuperset(targets)
            live |= more


def segments(wire):
    return [(a, b) for a, b in itertools.pairwise(wire.route()) if a != b]


def span(segment, axis):
    return sorted((segment[0][axis], segment[1][axis]))


def is_square(segment):
    return min(abs(segment[0][axis] - segment[1][axis]) for axis in (0, 1)) < 0.01


def flaws(picture):
    """What would mislead: boxes that overlap, a wire through a box, and unrelated wires that touch but do not cross."""
    boxes = [shape for shape in picture.shapes if shape.kind in BOXES]
    found = [
        ("overlap", a.tip[:1], b.tip[:1])
        for a, b in itertools.combinations(boxes, 2)
        if abs(a.x - b.x) < (a.width + b.width) / 2 and abs(a.y - b.y) < (a.height + b.height) / 2
    ]
    lines = [(wire, line) for wire in picture.wires if not wire.curved for line in segments(wire) if is_square(line)]
    for wire, line in lines:
        (left, right), (top, bottom) = span(line, 0), span(line, 1)
        for box in boxes + [shape for shape in picture.shapes if shape.kind == "dot"]:
            across = left < box.x + box.width / 2 - 1 and right > box.x - box.width / 2 + 1
            down = top < box.y + box.height / 2 - 1 and bottom > box.y - box.height / 2 + 1
            if across and down and box not in (wire.tail, wire.head):
                found.append(("through", box.kind, box.tip[:1]))
    for (one, a), (other, b) in itertools.combinations(lines, 2):
        if not {one.tail, one.head} & {other.tail, other.head} and (ends_on(a, b) or ends_on(b, a)):
            found.append(("touch", a, b))
    return found


def ends_on(line, other):
    return any(all(span(other, i)[0] - 0.5 <= end[i] <= span(other, i)[1] + 0.5 for i in (0, 1)) for end in line)
