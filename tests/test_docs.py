"""Runs every example of the docs, page by page, and follows every link."""

import os
import re
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
PATTERNS = ("*.md", "docs/*.md", "bench/*.md", "jaxdpg/**/*.md")
PAGES = [page for pattern in PATTERNS for page in sorted(ROOT.glob(pattern))]
# A block of text right after an example shows lines of its output, in which … stands for anything.
BLOCK = re.compile(
    r"^(<!-- not run: [^\n]+ -->\n)?```(python|sh)\n(.*?)^```$(?:\n\n```text\n(.*?)^```$)?",
    re.M | re.S,
)
# In `print(x)  # [3. 2.]`, a comment that is no sentence shows the output.
SHOWN = re.compile(r"^print\(.*\)  # (.*[^.\n])$", re.M)


def examples(page):
    text = page.read_text("utf-8")
    return [example for excuse, *example in BLOCK.findall(text) if not excuse]


def missing(shown, printed):
    """The shown lines that were not printed in that order. Runs of spaces or rules are alike."""
    shown, printed = (
        [re.sub(r"([ ─])\1+", r"\1", line).strip() for line in text.splitlines()]
        for text in (shown, printed)
    )
    rest = iter(printed)
    patterns = {line: re.escape(line).replace("…", ".*") for line in shown}
    return [line for line in shown if not any(re.fullmatch(patterns[line], one) for one in rest)]


def test_a_wrong_output_is_noticed():
    assert not missing("a  1\nb …", "a 1\nmore\nb 2 s")
    assert missing("a 1\nb 3", "a 1\nb 2") == ["b 3"]


@pytest.mark.parametrize("page", PAGES, ids=lambda page: str(page.relative_to(ROOT)))
def test_every_block_of_text_is_the_output_of_an_example(page):
    assert page.read_text("utf-8").count("```text") == sum(bool(one[2]) for one in examples(page))


@pytest.mark.parametrize("page", list(filter(examples, PAGES)), ids=lambda page: page.name)
def test_the_examples_run(page, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setenv("PATH", str(Path(sys.executable).parent), prepend=os.pathsep)
    monkeypatch.setenv("MPLBACKEND", "agg")
    names = {"__name__": "__main__"}
    for language, code, shown in examples(page):
        if language == "python":
            exec(compile(code, page.name, "exec"), names)
            printed = capsys.readouterr().out
            assert not missing("\n".join(SHOWN.findall(code)), printed), printed
        else:
            shell = ["bash", "-e", "-o", "pipefail", "-c", code]
            done = subprocess.run(shell, capture_output=True, text=True, check=False)
            assert done.returncode == 0, f"{code}\n{done.stderr}"
            printed = done.stdout
        assert not missing(shown, printed), printed


def prose(page):
    return re.sub(r"^```.*?^```$", "", page.read_text("utf-8"), flags=re.M | re.S)


def anchors(page):
    headings = re.findall(r"^#+ (.*)", prose(page), re.M)
    return {re.sub(r"[^\w\- ]", "", heading.lower()).replace(" ", "-") for heading in headings}


@pytest.mark.parametrize("page", PAGES, ids=lambda page: str(page.relative_to(ROOT)))
def test_links_lead_somewhere(page):
    broken = []
    for file, anchor in re.findall(r"\]\((?!https?:)([^)#\s]*)#?([^)\s]*)\)", prose(page)):
        target = page.parent / file if file else page
        if not target.exists() or (anchor and anchor not in anchors(target)):
            broken.append(f"{file}#{anchor}")
    assert not broken
