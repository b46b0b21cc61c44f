"""`report.html`: text, tables, plots and the playback of trials, in one file that works offline."""

import base64
import io
from collections.abc import Callable, Iterable, Sequence
from functools import partial
from html import escape
from importlib.resources import files
from pathlib import Path
from string import Template
from typing import Any, NamedTuple

from imsg_ros import __version__
from imsg_ros.benchmark.report import long_run, playback
from imsg_ros.benchmark.report.packing import as_json
from imsg_ros.benchmark.trial import Trial
from imsg_ros.support import console
from imsg_ros.support.errors import MissingExtraError, require
from imsg_ros.support.files import write_atomically

MAX_BYTES = 19_000_000
PROSE = 30  # characters, beyond which a cell is kept wide enough to read on a phone
SCRIPTS = ("unpack.js", "scene.js", "game.js", "pane.js", "stage.js", "list.js")
PLOT_STYLE = {
    "axes.spines.right": False,
    "axes.spines.top": False,
    "axes.grid": True,
    "axes.axisbelow": True,
    "grid.color": "#e4e8ee",
    "legend.frameon": False,
    "svg.hashsalt": "imsg_ros",  # equal plots give equal files
    "text.parse_math": False,  # a name with dollar signs stays text
}


class Table(NamedTuple):
    title: str
    header: Sequence[str]
    rows: Sequence[Sequence[object]]
    note: str = ""

    def text(self) -> str:
        """For the terminal, and for Markdown."""
        parts = (
            self.title,
            console.table(self.header, [[*map(str, row)] for row in self.rows]),
            self.note,
        )
        return "\n\n".join(filter(None, parts))


class Plot(NamedTuple):
    title: str
    draw: Callable[[Any], object]  # fills an empty Matplotlib figure
    note: str = ""
    size: tuple[float, float] = (11.0, 4.0)  # inches
    follows_clock: bool = False  # its x is the seconds of a long run, and a click leads there


class Times(tuple[float, ...]):
    """A table's cell: seconds of a long run, each of which leads the player there."""

    def __str__(self) -> str:
        return ", ".join(f"{time:.1f}" for time in self)


class Code(NamedTuple):
    """Lines to copy."""

    title: str
    code: str
    note: str = ""

    def text(self) -> str:
        return "\n\n".join(filter(None, self))


Section = str | Table | Plot | Code  # text is a paragraph


def write_report(
    path: Path,
    title: str,
    trials: Iterable[Trial] = (),
    sections: Iterable[Section] = (),
    excuse: playback.Excuse = playback.not_stored,
) -> None:
    """Write a player that lists all the `trials`, then the `sections`. All text is escaped."""
    trials = list(trials)
    fill = partial(playback.playlist, trials, excuse=excuse)
    _write(path, title, sections, "trials" if trials else "", fill)


def write_run_report(
    path: Path,
    title: str,
    parts: Sequence[long_run.Part],
    moments: Sequence[long_run.Moment],
    sections: Iterable[Section] = (),
) -> None:
    """The same for one long run, whose player lists the `moments`."""
    _write(path, title, sections, "run", partial(long_run.playlist, parts, moments))


def _write(
    path: Path,
    title: str,
    sections: Iterable[Section],
    chooser: str,
    playlist: Callable[[int], dict[str, Any]],
) -> None:
    """`chooser` names the files of the player's list; without one there is no player."""
    folder = files("imsg_ros.benchmark.report") / "page"
    page = {entry.name: entry.read_text("utf-8") for entry in folder.iterdir() if entry.is_file()}
    body, player = "\n".join(map(_section, sections)), ""
    if chooser:
        used = len((body + 2 * escape(title) + "".join(page.values())).encode(errors="replace"))
        player = Template(page["player.html"]).substitute(
            filters=page[f"{chooser}.html"],
            playlist=as_json(playlist(MAX_BYTES - used)),
            script="\n".join(page[name] for name in (*SCRIPTS, f"{chooser}.js")),
        )
    html = Template(page["report.html"]).substitute(
        title=escape(title),
        style=page["style.css"],
        sections=body,
        player=player,
        version=__version__,
    )
    write_atomically(path, html.encode(errors="replace"))


def _section(section: Section) -> str:
    if isinstance(section, str):
        return _element("p", section)
    if isinstance(section, Code):
        body = _element("pre", section.code)
    else:
        body = _table(section) if isinstance(section, Table) else _plot(section)
    return f"<section>{_element('h2', section.title)}{body}{_element('p', section.note)}</section>"


def _element(tag: str, text: object) -> str:
    return f"<{tag}>{escape(str(text))}</{tag}>"


def _table(table: Table) -> str:
    head = "".join(_element("th", name) for name in table.header)
    body = "".join(f"<tr>{''.join(map(_cell, row))}</tr>" for row in table.rows)
    return f'<div class="scroll"><table><thead><tr>{head}</tr></thead>{body}</table></div>'


def _cell(content: object) -> str:
    """An estimate's interval, as in `1.2 [1.0, 1.4]`, is set small under its value."""
    if isinstance(content, Times):
        links = (f'<a href="#playback" data-time="{t:.2f}">{t:.1f}</a>' for t in content)
        return f"<td>{', '.join(links)}</td>"
    value, bracket, rest = str(content).partition(" [")
    interval = _element("small", bracket + rest) if bracket else ""
    kind = ' class="prose"' if len(value) > PROSE else ""
    return f"<td{kind}>{escape(value)}{interval}</td>"


def _plot(plot: Plot) -> str:
    try:
        matplotlib, figures = require("matplotlib", "tools"), require("matplotlib.figure", "tools")
    except MissingExtraError as error:
        return _element("p", f"No plot: {error}")
    image = io.BytesIO()
    with matplotlib.rc_context(PLOT_STYLE):
        figure = figures.Figure(plot.size, layout="constrained")
        plot.draw(figure)
        figure.savefig(image, format="svg", transparent=True, metadata={"Date": None})
    source = "data:image/svg+xml;base64," + base64.b64encode(image.getvalue()).decode()
    tag = f'<img alt="{escape(plot.title)}" src="{source}"'
    if plot.follows_clock:  # the seconds at the picture's two edges
        axes = figure.axes[0]
        edges = (figure.transFigure + axes.transData.inverted()).transform([(0, 0), (1, 0)])
        tag += f' data-left="{edges[0, 0]:.3f}" data-right="{edges[1, 0]:.3f}"'
    return f'<div class="scroll">{tag}></div>'
