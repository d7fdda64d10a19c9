"""A reader who searches the source for a class finds one."""

import re
from collections import Counter
from pathlib import Path

import rbd


def test_no_class_name_is_used_for_two_things():
    texts = (path.read_text(encoding="utf-8") for path in Path(rbd.__file__).parent.rglob("*.py"))
    names = Counter(name for text in texts for name in re.findall(r"^class (\w+)", text, re.MULTILINE))
    assert len(names) > 100 and [name for name, count in names.items() if count > 1] == []
