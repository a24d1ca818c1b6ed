"""The manual: its marked examples run, its other commands parse, and its links lead somewhere."""

import os
import re
import shlex
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from spinal_cli.parser import parse

ROOT = Path(__file__).parents[2]
PAGES = {path.name: path for path in [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]}
TESTED = {
    f"{name}-{number}": script
    for name, path in PAGES.items()
    for number, script in enumerate(
        re.findall(r"tested -->\n```sh\n(.*?)```", path.read_text(), re.S)
    )
}


@pytest.mark.parametrize("name", TESTED)
def test_a_marked_example_runs(name, tmp_path):
    shutil.copy(ROOT / "README.md", tmp_path)
    (tmp_path / ".venv").symlink_to(sys.prefix)
    path = os.pathsep.join([str(Path(sys.executable).parent), os.environ["PATH"]])
    options = {"cwd": tmp_path, "env": {**os.environ, "PATH": path}, "text": True}
    ran = subprocess.run(["sh", "-ec", TESTED[name]], capture_output=True, **options)
    assert ran.returncode == 0, ran.stdout + ran.stderr


def test_every_command_shown_exists():
    text = "".join(path.read_text() for path in PAGES.values())
    lines = re.findall(r"^spinal (.*)", "".join(re.findall(r"```sh\n(.*?)```", text, re.S)), re.M)
    assert len(TESTED) >= 5 and len(lines) >= 20
    for line in lines:
        assert parse(shlex.split(line, comments=True)).command
    targets = set(re.findall(r"^([a-z-]+):", (ROOT / "Makefile").read_text(), re.M))
    assert set(re.findall(r"(?:`|^)make ([a-z-]+)", text, re.M)) <= targets


@pytest.mark.parametrize("name", PAGES)
def test_links_lead_somewhere(name):
    page = PAGES[name]
    for file, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text()):
        target = page.parent / file if file else page
        assert target.exists(), file
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text().lower(), re.M)
            assert anchor in [re.sub(r"[^\w -]", "", one).replace(" ", "-") for one in headings]
    assert name == "README.md" or f"(docs/{name})" in PAGES["README.md"].read_text()
