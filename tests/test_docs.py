"""The docs' examples run, and their links lead somewhere.

Each `cpsched` line of a ```sh block and each ```python block runs, page by page, in a folder with the example files.
A line that ends in `# exit N` must exit with N.
"""

import os
import re
import shlex
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parent.parent
PAGES = [*sorted(ROOT.glob("*.md")), ROOT / "instances/README.md", *sorted(ROOT.glob("docs/*.md"))]
each_page = pytest.mark.parametrize("page", PAGES, ids=lambda page: str(page.relative_to(ROOT)))


def examples(page):
    for language, block in re.findall(r"^```(sh|python)\n(.*?)^```", page.read_text(), re.M | re.S):
        if language == "python":
            yield ["-c", block], 0
        for line in block.replace("\\\n", " ").splitlines() if language == "sh" else ():
            if command := re.match(r"(?:uv run )?cpsched (.*?)(?:# exit (\d))?$", line):
                yield ["-m", "cpsched", *shlex.split(command[1], comments=True)], int(command[2] or 0)


@pytest.mark.parametrize("page", [page for page in PAGES if any(examples(page))], ids=lambda page: page.name)
def test_examples_run(page, tmp_path):
    shutil.copytree(ROOT / "instances", tmp_path / "instances")
    environment = os.environ | {"PYTHONPATH": str(ROOT)}
    for arguments, code in examples(page):
        done = subprocess.run(
            [sys.executable, *arguments], cwd=tmp_path, env=environment, capture_output=True, text=True
        )
        assert (done.returncode, "Traceback" in done.stderr) == (code, False), f"{arguments}\n{done.stderr}"


@each_page
def test_links_lead_somewhere(page):
    for path, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", page.read_text()):
        target = page.parent / path if path else page
        assert target.exists(), path
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text(), re.M)
            assert anchor in [re.sub(r"[^\w -]", "", heading).lower().replace(" ", "-") for heading in headings]
