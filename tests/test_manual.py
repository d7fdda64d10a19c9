"""The examples in the README and the manual are run, and must print what the pages say."""

import os
import re
import shlex
import shutil
from pathlib import Path

import pytest

import rbd

ROOT = Path(__file__).parent.parent
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
FENCE = re.compile(r"^```(\w*)\n(.*?)^```$", re.MULTILINE | re.DOTALL)

pages = pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)


def squeezed(line):
    return " ".join(line.split())


def run_console(block, cli):
    for entry in re.split(r"^\$ ", block.replace("\\\n", " "), flags=re.MULTILINE)[1:]:
        command, *shown = entry.splitlines()
        program, *arguments = shlex.split(command, comments=False)
        assert program == "rbd", f"a console block holds rbd commands only: {command}"
        outcome = cli(*arguments)
        assert outcome.status == 0 or (outcome.err and shown) or outcome.status == 1, f"{command}\n{outcome.err}"
        printed = [squeezed(line) for line in (outcome.err + outcome.out + outcome.err).splitlines()]
        rest = iter(printed)
        for line in filter(None, map(squeezed, shown)):
            start = line.removesuffix("...").rstrip()
            found = any(got == line or (start != line and got.startswith(start)) for got in rest) if start else True
            assert found, f"{command}\ndoes not print\n{line}\nbut\n{outcome.err}{outcome.out}"


@pages
@pytest.mark.filterwarnings("ignore::rbd.RbdWarning")
def test_examples_run(page, cli, capsys, tmp_path, monkeypatch):
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    (tmp_path / "docs" / "images").mkdir(parents=True)
    monkeypatch.chdir(tmp_path)
    namespace = {}
    for language, block in FENCE.findall(page.read_text(encoding="utf-8")):
        if language == "rbd":
            # A first line such as `# plant.rbd` names the file for the commands that follow.
            named = re.match(r"# ([\w-]+\.rbd)\n", block)
            path = Path(named[1] if named else "model.rbd")
            path.write_text(block, encoding="utf-8")
            assert rbd.check(path).errors == ()
        elif language == "python":
            exec(compile(block, page.name, "exec"), namespace)
            capsys.readouterr()
        elif language == "console":
            run_console(block, cli)


@pages
def test_links_lead_somewhere(page):
    prose = re.sub(r"`[^`\n]*`", "", FENCE.sub("", page.read_text(encoding="utf-8")))
    for target in re.findall(r"\]\(([^)\s]+)\)", prose):
        if "://" not in target:
            name, _, anchor = target.partition("#")
            linked = Path(os.path.normpath(page.parent / name)) if name else page
            assert linked.exists(), f"{page.name} links to {target}"
            if anchor:
                headings = re.findall(r"^#+ (.*)$", linked.read_text(encoding="utf-8"), re.MULTILINE)
                assert anchor in {re.sub(r"[^\w\- ]", "", h.lower()).replace(" ", "-") for h in headings}, target


def test_the_readme_lists_every_page():
    readme = PAGES[0].read_text(encoding="utf-8")
    assert [page.name for page in PAGES[1:] if f"docs/{page.name}" not in readme] == []
