import re
import runpy
import shlex
from pathlib import Path

import pytest

from imsg_ros.cli.main import parse

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
SCRIPT = runpy.run_path(str(ROOT / "scripts" / "generate_docs"))


def test_the_manual_is_short():
    words = {page.name: len(page.read_text("utf-8").split()) for page in PAGES}
    assert sum(words.values()) <= 20_000
    assert {name: count for name, count in words.items() if count > 3_000} == {}


def test_the_reference_and_the_results_are_as_they_would_be_generated():
    assert [page.name for page in SCRIPT["stale_pages"]()] == [], "run scripts/generate_docs"


def test_stored_results_are_small_and_used():
    manual = "".join(page.read_text("utf-8") for page in PAGES)
    for file in ROOT.glob("docs/results/*"):
        assert file.stat().st_size < 300_000, "store it with scripts/generate_docs --store"
        assert file.name in manual


def test_a_figure_in_the_readme_is_generated_or_else_stands_on_the_page_that_it_links_to():
    def figures(text):
        return set(re.findall(r"\d+(?:\.\d+)?", text))

    section = PAGES[0].read_text("utf-8").partition("\n## Results")[2].partition("\n## ")[0]
    claims = SCRIPT["FIGURE"].sub("", section).split("\n- ")[1:]
    assert claims
    for claim in claims:
        page = ROOT / re.search(r"docs/\w+\.md", claim)[0]
        assert figures(claim) <= figures(page.read_text("utf-8")), claim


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
    return SCRIPT["launch_arguments"](file).keys()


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


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_every_file_that_a_page_names_exists(page):
    text = page.read_text(encoding="utf-8")
    links = re.findall(r"\]\((?!https?:|#)([^)# ]+)", text)
    assert [link for link in links if not (page.parent / link).exists()] == []
    modules = re.findall(r"`(\w+/[\w/]+\.py)`", text)
    places = (ROOT, ROOT / "imsg_ros")
    assert [name for name in modules if not any((at / name).exists() for at in places)] == []


def anchors(page):
    """As GitHub makes them from the headings."""
    prose = re.sub(r"```.*?```", "", page.read_text("utf-8"), flags=re.DOTALL)
    headings = re.findall(r"^#+ (.*)", prose, re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading).lower().replace(" ", "-") for heading in headings}


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_every_anchor_exists(page):
    links = re.findall(r"\]\((?!https?:)([^)#]*)#([^)]+)\)", page.read_text("utf-8"))
    lost = [(to, at) for to, at in links if at not in anchors(page.parent / (to or page.name))]
    assert lost == []


def test_every_page_that_the_source_names_exists():
    files = [*ROOT.glob("imsg_ros/**/*.py"), *ROOT.glob("launch/*.py"), *ROOT.glob("config/*")]
    source = "".join(file.read_text("utf-8") for file in files)
    named = set(re.findall(r"docs/\w+\.md", source))
    assert named and [name for name in named if not (ROOT / name).exists()] == []


def test_the_readme_leads_to_every_page():
    readme = PAGES[0].read_text("utf-8")
    assert [page.name for page in PAGES[1:] if f"(docs/{page.name})" not in readme] == []
