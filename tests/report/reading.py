"""Models for the tests of the pages, and reading a page without a browser."""

import lxml.html

# Its reliability is 0.9 · (1 − 0.2 · 0.3) = 0.846.
PAIR = 'block A "Feed": 0.9\nblock B: 0.8\nblock C: 0.7\nsystem s = A -> (B | C)\n'

NASTY = [
    "<script>window.hacked=1</script>",
    "</title></svg><img src=x onerror='window.hacked=1'>",
    'a" onmouseover="window.hacked=1',
    "{{ 7*7 }} &amp; ]]> \\N $x$ é泵",
]


def quoted(text):
    return '"' + text.replace("\\", "\\\\").replace('"', '\\"') + '"'


def nasty_model():
    """Markup and quotes in the title, in a comment, and in the names and labels of the system and its blocks."""
    names = list(map(quoted, NASTY))
    blocks = [
        f"block {name} {label}: mttf = 1000 h, mttr = 1 h" for name, label in zip(names, names[::-1], strict=True)
    ]
    system = f"system {quoted('<b>$s$')} {names[0]} = {names[0]} -> parallel({', '.join(names[1:])})"
    return "\n".join([f"title {names[1]}", "mission 100 h # </pre><script>window.hacked=1</script>", *blocks, system])


class Page:
    def __init__(self, html):
        self.html, self.root = html, lxml.html.document_fromstring(html)

    @property
    def headlines(self):
        tiles = self.root.xpath("//dl/div")
        return {tile.findtext("dt"): tile.findtext("dd") for tile in tiles}

    @property
    def sections(self):
        return self.root.xpath("//section/@id")

    @property
    def components(self):
        return set(self.root.xpath("//div[@class='canvas']//g/@data-component"))

    def text(self, anchor):
        return " ".join(self.root.get_element_by_id(anchor).text_content().split())

    def rows(self, anchor, kind="columns"):
        rows = self.root.get_element_by_id(anchor).xpath(f".//table[@class='{kind}']/tbody/tr")
        return [[cell.text_content().strip() for cell in row] for row in rows]

    def listings(self):
        return [pre.text_content().rstrip("\n") for pre in self.root.xpath("//pre[@class='numbered']")]
