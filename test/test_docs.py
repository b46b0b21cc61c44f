import re
import shlex
from pathlib import Path

import pytest

from imsg_ros.cli.main import parse

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def test_the_python_examples_run():
    text = (ROOT / "docs/python.md").read_text(encoding="utf-8")
    names = {}
    exec("\n".join(re.findall(r"```python\n(.*?)```", text, re.DOTALL)), names)
    assert {"plan", "forecast"} <= names.keys()


def commands(start):
    """The arguments of every such command in a block of shell on any page."""
    text = "\n".join(page.read_text(encoding="utf-8") for page in PAGES).replace("\\\n", "")
    shell = "".join(re.findall(r"```(?:bash|sh|console)\n(.*?)```", text, re.DOTALL))
    return re.findall(rf"^[ $]*{start} (?!--help)(.*)", shell, re.MULTILINE)


@pytest.mark.parametrize("line", commands("imsg"))
def test_every_imsg_command_parses(line):
    words = shlex.split(line, comments=True)
    assert parse(words).run.__module__ == f"imsg_ros.cli.{words[0]}"


@pytest.mark.parametrize("line", commands("ros2 launch imsg_ros"))
def test_every_launch_argument_exists(line):
    """`ros2 launch` would ignore one that does not."""
    file, *arguments = shlex.split(line, comments=True)
    source = (ROOT / "launch" / file).read_text(encoding="utf-8")
    assert [given for given in arguments if f'"{given.partition(":=")[0]}"' not in source] == []


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_every_file_that_a_page_names_exists(page):
    text = page.read_text(encoding="utf-8")
    links = re.findall(r"\]\((?!https?:|#)([^)#]+)", text)
    assert [link for link in links if not (page.parent / link).exists()] == []
    modules = re.findall(r"`(\w+/[\w/]+\.py)`", text)
    places = (ROOT, ROOT / "imsg_ros")
    assert [name for name in modules if not any((at / name).exists() for at in places)] == []
