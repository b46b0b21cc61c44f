import ast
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


def commands_in(text, start):
    """The arguments of every such command in a block of shell, fenced or merely indented."""
    text = text.replace("\\\n", "")
    fenced = re.compile(r"^[ >]*```(\w*)\n(.*?)```", re.DOTALL | re.MULTILINE)
    shell = [body for kind, body in fenced.findall(text) if kind in ("bash", "sh", "console", "")]
    shell += re.findall(r"^(?: {4}|\t).*\n", fenced.sub("", text), re.MULTILINE)
    return re.findall(rf"^[ \t>$]*(?:\w+=\S+ )*{start} (?!--help)(.*)", "".join(shell), re.M)


def commands(start):
    return [line for page in PAGES for line in commands_in(page.read_text("utf-8"), start)]


def test_commands_are_found_however_a_page_sets_them():
    page = "1. Run:\n\n   ```bash\n   imsg a \\\n  -b\n   ```\n\nOr imsg no:\n\n    $ imsg c\n\n"
    page += "```python\n    imsg no\n```\n```\nX=1 imsg d\n```\n"
    assert commands_in(page, "imsg") == ["a   -b", "d", "c"]


@pytest.mark.parametrize("line", commands("imsg"))
def test_every_imsg_command_parses(line):
    words = shlex.split(line, comments=True)
    assert parse(words).run.__module__ == f"imsg_ros.cli.{words[0]}"


def launch_arguments(file):
    """The keys of the file's tables of arguments. Reading them this way needs no ROS."""
    names = set()
    for statement in ast.parse((ROOT / "launch" / file).read_text("utf-8")).body:
        if isinstance(statement, ast.Assign) and statement.targets[0].id in ("ARGUMENTS", "TOPICS"):
            tables = [node for node in ast.walk(statement.value) if isinstance(node, ast.Dict)]
            names.update(key.value for table in tables for key in table.keys)
    return names


def test_a_word_that_merely_occurs_in_a_launch_file_is_no_argument():
    assert {"people", "rviz"} <= launch_arguments("robot.launch.py")
    assert not {"config", "planner_node", "remappings"} & launch_arguments("robot.launch.py")
    assert "lockstep" not in launch_arguments("benchmark.launch.py")


def launch_commands():
    text = "\n".join(page.read_text("utf-8") for page in PAGES)
    return commands("ros2 launch imsg_ros") + re.findall(r"`ros2 launch imsg_ros ([^`]+)`", text)


@pytest.mark.parametrize("line", launch_commands())
def test_every_launch_argument_exists(line):
    """`ros2 launch` would ignore one that does not."""
    file, *arguments = shlex.split(line, comments=True)
    assert {given.partition(":=")[0] for given in arguments} <= launch_arguments(file)


@pytest.mark.parametrize("file", sorted(ROOT.glob("launch/*.py")), ids=lambda file: file.name)
def test_every_launch_argument_is_in_the_manual(file):
    pages = ("robot.md", "nav2.md", "simulator.md")
    manual = "".join((ROOT / "docs" / page).read_text("utf-8") for page in pages)
    assert [name for name in launch_arguments(file.name) if f"`{name}`" not in manual] == []


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_every_file_that_a_page_names_exists(page):
    text = page.read_text(encoding="utf-8")
    links = re.findall(r"\]\((?!https?:|#)([^)#]+)", text)
    assert [link for link in links if not (page.parent / link).exists()] == []
    modules = re.findall(r"`(\w+/[\w/]+\.py)`", text)
    places = (ROOT, ROOT / "imsg_ros")
    assert [name for name in modules if not any((at / name).exists() for at in places)] == []
