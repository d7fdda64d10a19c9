"""Reading a picture back as a person would, from its shapes and wires alone."""

import itertools
from collections import Counter

from rbd.render.canvas.scene import ACCENT

BOXES = ("block", "link", "folded", "station", "circle", "event")


def holds(outer, shape):
    return (
        outer is not shape
        and abs(shape.x - outer.x) + shape.width / 2 <= outer.width / 2
        and abs(shape.y - outer.y) + shape.height / 2 <= outer.height / 2
    )


def words(*shapes):
    return [text for shape in shapes for text in (*(line.text for line in shape.lines), *shape.badges)]


class Reader:
    """A frame that wires end at is one component, which works when the terminals inside it are connected."""

    def __init__(self, picture):
        self.wires, self.shapes = picture.wires, picture.shapes
        wired = {shape for wire in picture.wires for shape in (wire.tail, wire.head)}
        ends = {shape for shape in picture.shapes if shape.kind == "terminal" or shape.stroke == ACCENT}
        sheets = sorted((shape for shape in wired | ends if shape.kind == "sheet"), key=lambda shape: shape.width)
        self.ends = {}
        for shape in sorted(ends, key=lambda shape: ("source" not in words(shape), shape.tip[:1] != ("in",))):
            self.ends.setdefault(next((sheet for sheet in sheets if holds(sheet, shape)), None), []).append(shape)

    def works(self, failed, sheet=None):
        source, *targets = self.ends[sheet]

        def up(shape):
            if shape.kind == "sheet":
                return self.works(failed, shape)
            if shape.kind == "bundle":
                return any(up(link) for link in self.shapes if holds(shape, link) and link.kind == "link")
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
    points = wire.route()
    if wire.curved and len(points) == 3:
        weights = [((1 - t) ** 2, 2 * t * (1 - t), t * t) for t in (step / 12 for step in range(13))]
        points = [
            tuple(sum(w * p[axis] for w, p in zip(row, points, strict=True)) for axis in (0, 1)) for row in weights
        ]
    return [(a, b) for a, b in itertools.pairwise(points) if a != b]


def span(segment, axis):
    return sorted((segment[0][axis], segment[1][axis]))


def is_square(segment):
    return min(abs(segment[0][axis] - segment[1][axis]) for axis in (0, 1)) < 0.01


def enters(segment, box):
    """Whether a straight line passes through the inside of a shape."""
    first, last = 0, 1
    inset = 0.15 * box.width if box.kind == "circle" else 1
    for start, end, centre, size in zip(*segment, (box.x, box.y), (box.width, box.height), strict=True):
        step = end - start or 1e-9
        low, high = sorted((centre + side * (size / 2 - inset) - start) / step for side in (-1, 1))
        first, last = max(first, low), min(last, high)
    return first < last


def flaws(picture, *, on_links=True):
    """What would mislead: shapes that overlap or leave the page, a wire through a shape, and wires that touch."""
    boxes = [shape for shape in picture.shapes if shape.kind in BOXES]
    found = [
        ("overlap", a.tip[:1], b.tip[:1])
        for a, b in itertools.combinations(boxes, 2)
        if abs(a.x - b.x) < (a.width + b.width) / 2 and abs(a.y - b.y) < (a.height + b.height) / 2
    ]
    lines = [(wire, line) for wire in picture.wires for line in segments(wire)]
    points = [(s.x + side * s.width / 2, s.y + side * s.height / 2) for s in picture.shapes for side in (-1, 1)]
    for x, y in points + [point for _, line in lines for point in line]:
        if not (-8 <= x <= picture.width + 8 and -picture.up - 8 <= y <= picture.down + 8):
            found.append(("off the page", x, y))
    solid = [shape for shape in picture.shapes if shape.kind in (*BOXES, "dot") and (on_links or shape.kind != "link")]
    for (wire, line), box in itertools.product(lines, solid):
        if box not in (wire.tail, wire.head) and enters(line, box):
            found.append(("through", box.kind, box.tip[:1]))
    square = [(wire, line) for wire, line in lines if is_square(line) and not wire.curved]
    for (one, a), (other, b) in itertools.combinations(square, 2):
        meet = all(span(a, i)[0] <= span(b, i)[1] + 0.5 and span(b, i)[0] <= span(a, i)[1] + 0.5 for i in (0, 1))
        slanting = not (one.via and other.via)  # the links of a network may cross at any angle
        if (
            meet
            and not {one.tail, one.head} & {other.tail, other.head}
            and (not slanting or ends_on(a, b) or ends_on(b, a))
        ):
            found.append(("touch", a, b))
    return found


def ends_on(line, other):
    return any(all(span(other, i)[0] - 0.5 <= end[i] <= span(other, i)[1] + 0.5 for i in (0, 1)) for end in line)
