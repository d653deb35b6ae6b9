"""The manual's links lead somewhere, and its commands exist."""

import re

import pytest
import typer

from myomix.cli import app
from tests.support import ROOT

PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md")), *ROOT.glob("hwdesign/*.md")]
MYOMIX = typer.main.get_command(app)
each_page = pytest.mark.parametrize("page", PAGES, ids=lambda page: str(page.relative_to(ROOT)))


def prose(page):
    return re.sub(r"^```.*?^```", "", page.read_text(encoding="utf-8"), flags=re.M | re.S)


def anchors(page):
    headings = re.findall(r"^#+ (.+)", prose(page), re.M)
    return {re.sub(r"[^\w\- ]", "", heading.lower()).replace(" ", "-") for heading in headings}


def links(page):
    for target in re.findall(r"\]\((?!https?:)([^)\s]+)\)", prose(page)):
        name, _, anchor = target.partition("#")
        yield (page.parent / name).resolve() if name else page, anchor


@each_page
def test_links_lead_somewhere(page):
    for path, anchor in links(page):
        assert path.exists()
        assert not anchor or anchor in anchors(path), f"{path.name}#{anchor}"


def test_the_readme_leads_to_every_page():
    assert set(PAGES[1:]) - {path for path, _ in links(PAGES[0])} == set()


@each_page
def test_commands_and_their_options_exist(page):
    text = page.read_text(encoding="utf-8")
    blocks = "".join(re.findall(r"^```sh\n(.*?)^```", text, re.M | re.S))
    typed = re.findall(r"^myomix ([^#|&\n]+)", blocks, re.M)
    typed += re.findall(r"^    myomix ([^#|&\n]+)", prose(page), re.M)
    typed += re.findall(r"`myomix (?!aux)([^`]+)`", text)  # "myomix aux" is a mark in BDF files.
    for line in typed:
        command, words = MYOMIX, line.split()
        known = {"--help", *(name for option in command.params for name in option.opts)}
        while words and hasattr(command, "commands") and words[0].islower() and words[0].isalpha():
            assert words[0] in command.commands, line
            command = command.commands[words.pop(0)]
        known |= {name for each in command.params for name in each.opts + each.secondary_opts}
        assert {word for word in words if re.fullmatch(r"--?[a-z][\w-]*", word)} <= known, line
