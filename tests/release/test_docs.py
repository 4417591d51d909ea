"""The snippets in today's docs and in released ones run, and the links lead somewhere."""

import doctest
import os
import re
import shlex
import sys
from importlib import import_module
from pathlib import Path
from textwrap import dedent

import pytest

import eee
from eee import blocks
from eee.cli import build_parser
from support import ROOT, run

PAGES = [ROOT / "README.md", ROOT / "CHANGELOG.md", *sorted((ROOT / "docs").glob("*.md"))]
RELEASED = sorted(Path(__file__).with_name("stored").glob("release_*/*.md"))
SOURCE = ROOT / "python"
WITH_EXAMPLES = sorted(
    path.relative_to(SOURCE) for path in SOURCE.rglob("*.py") if ">>> " in path.read_text("utf-8")
)


def snippets(page, language):
    found = re.findall(rf"^ *```{language}\n(.*?)^ *```", page.read_text("utf-8"), re.M | re.S)
    return list(map(dedent, found))


def without_levels(output):
    """A later release prints the same words and counts, but its own decimals and column widths."""
    return re.sub(" +", " ", re.sub(r"-?\d+\.\d+", "#", output))


def pages_with(language):
    """Today's pages that have such snippets, and each released one whose snippets differ."""
    today = [snippets(page, language) for page in PAGES]
    changed = [page for page in RELEASED if snippets(page, language) not in today]
    pages = [page for page in (*PAGES, *changed) if snippets(page, language)]
    return [pytest.param(page, id=f"{page.parent.name}/{page.name}") for page in pages]


@pytest.mark.parametrize("page", pages_with("python"))
def test_python_snippets_print_what_their_comments_say(page, tmp_path):
    code = "\n".join(snippets(page, "python"))
    printed = run(sys.executable, "-c", code, cwd=tmp_path).stdout.splitlines()
    assert printed == re.findall(r"^ *print\(.*\)  # (.*)$", code, re.M)


@pytest.mark.parametrize("page", pages_with("console"))
def test_console_sessions_print_what_they_show(page, tmp_path):
    env = {**os.environ, "PATH": f"{Path(sys.executable).parent}:{os.environ['PATH']}"}
    for session in snippets(page, "console"):
        for command, shown in re.findall(r"^\$ (.*)\n((?:[^$].*\n)*)", session, re.M):
            printed = run("bash", "-ec", command, cwd=tmp_path, env=env).stdout
            if page in RELEASED:
                shown, printed = without_levels(shown), without_levels(printed)
            assert set(shown.splitlines()) <= set(printed.splitlines())


@pytest.mark.parametrize("page", pages_with("sh"))
def test_commands_that_need_more_than_a_folder_at_least_parse(page):
    for script in snippets(page, "sh"):
        run("bash", "-n", input=script)
        for command in re.findall(r"^(?:\S*/|\./run )?gr-eee (.*)", script, re.M):
            assert build_parser().parse_args(shlex.split(command, comments=True)).run


@pytest.mark.parametrize("path", WITH_EXAMPLES, ids=lambda path: path.as_posix())
def test_docstring_examples(path, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    failed, attempted = doctest.testmod(import_module(".".join(path.with_suffix("").parts)))
    assert (failed, attempted) == (0, (SOURCE / path).read_text("utf-8").count(">>> "))


def test_links_to_headings():
    for page in PAGES:
        for name, anchor in re.findall(r"\]\(([\w./-]*)#([^)]+)\)", page.read_text("utf-8")):
            target = page.parent / name if name else page
            headings = re.findall(r"^#+ (.*)", target.read_text("utf-8"), re.M)
            anchors = [re.sub(r"[^\w -]", "", each).lower().replace(" ", "-") for each in headings]
            assert anchor in anchors, f"{page.name} links to {name}#{anchor}"


def test_links_and_coverage():
    for page in PAGES:
        for target in re.findall(r"\]\((?!https?:)([^)#]+)", page.read_text("utf-8")):
            assert (page.parent / target).exists(), f"{page.name} links to {target}"
    manual = "".join(page.read_text("utf-8") for page in PAGES)
    for name in (*eee.__all__, *eee.METHODS, *eee.FLAGS, *blocks.__all__):
        assert re.search(rf"`(eee\.)?{name}[`(.]", manual), f"{name} is not documented"
    for command in re.findall(r"^    ([a-z-]+)\s", build_parser().format_help(), re.M):
        assert f"| `{command}" in (ROOT / "docs/command-line.md").read_text("utf-8"), command
    for example in (ROOT / "examples").glob("*.grc"):
        assert f"`{example.stem}`" in manual, f"{example.name} is not documented"
