"""The docs' examples run, and their links lead somewhere.

Each `cpsched` line of a ```sh block and each ```python block runs, page by page, in a folder with the example files.
A line that ends in `# exit N` must exit with N. Time limits of ten seconds or more are cut to two.
"""

import re
import shlex
import shutil
from pathlib import Path

import pytest

from cpsched.commands.app import run

ROOT = Path(__file__).parent.parent
PAGES = [*sorted(ROOT.glob("*.md")), ROOT / "instances/README.md", *sorted(ROOT.glob("docs/*.md"))]
each_page = pytest.mark.parametrize("page", PAGES, ids=lambda page: str(page.relative_to(ROOT)))
BLOCK = re.compile(r"^```(sh|python)\n(.*?)^```", re.M | re.S)
COMMAND = re.compile(r"^(?:uv run )?cpsched (.*?)(?:# exit (\d))?$", re.M)
LONG_LIMIT = re.compile(r"--time-limit \d{2,}")


@pytest.mark.parametrize("page", [page for page in PAGES if BLOCK.search(page.read_text())], ids=lambda page: page.name)
def test_examples_run(page, tmp_path, monkeypatch, capsys):
    shutil.copytree(ROOT / "instances", tmp_path / "instances")
    monkeypatch.chdir(tmp_path)
    for language, block in BLOCK.findall(page.read_text()):
        if language == "python":
            exec(compile(block, page.name, "exec"), {"__name__": "__main__"})
            continue
        for line, expected in COMMAND.findall(block.replace("\\\n", " ")):
            code = run(shlex.split(LONG_LIMIT.sub("--time-limit 2", line), comments=True))
            said = capsys.readouterr().err
            assert (code, "Traceback" in said) == (int(expected or 0), False), f"cpsched {line}\n{said}"


@each_page
def test_links_lead_somewhere(page):
    for path, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", page.read_text()):
        target = page.parent / path if path else page
        assert target.exists(), path
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text(), re.M)
            assert anchor in [re.sub(r"[^\w -]", "", heading).lower().replace(" ", "-") for heading in headings]
