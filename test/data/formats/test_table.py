import random

import numpy as np
import pytest

from imsg_ros.data.formats import text
from imsg_ros.data.readers import read_recordings
from imsg_ros.support.errors import InputError

STEPS = np.arange(12)
TRUTH = [np.c_[-0.5 + 0.125 * STEPS, np.full(12, y)] for y in (0.75, 2.5)]
ROWS = [(who, k, *TRUTH[who - 1][k].tolist()) for k in range(12) for who in (1, 2)]


def lines(header, row):
    return "\n".join([*filter(None, [header]), *(row(*each) for each in ROWS)]) + "\n"


CLEAN = lines("id,time,x,y", lambda p, k, x, y: f"{p},{k / 10},{x},{y}")
FRAMES = lines("id,frame,x,y", lambda p, k, x, y: f"{p},{k},{x},{y}")
WORDS = lines("Name,T,X,Y", lambda p, k, x, y: f'"{["Zoé, A", "Zoë, A"][p - 1]}",{k / 10},{x},{y}')


def timed(title, time, delimiter=","):
    header = delimiter.join(["id", title, "x", "y"])
    return lines(header, lambda p, k, x, y: delimiter.join(map(str, [p, time(k), x, y])))


SAVED = {
    "clean": CLEAN,
    "bom": CLEAN.encode("utf-8-sig"),
    "utf-16": WORDS.encode("utf-16"),
    "utf-16 with no mark": CLEAN.encode("utf-16-be"),
    "code page": WORDS.encode("cp1252"),
    "crlf": CLEAN.replace("\n", "\r\n"),
    "cr": CLEAN.replace("\n", "\r"),
    "tabs": CLEAN.replace(",", "\t"),
    "spaces": CLEAN.replace(",", "  "),
    "decimal commas": CLEAN.replace(",", ";").replace(".", ","),
    "title": "Position x y of each person in time\nHall 3,,,\n\n" + CLEAN,
    "empty rows": CLEAN.replace("\n", "\n,,,\n\n"),
    "totals": CLEAN + "Total,13.2,4.5,39\n",
    "pasted twice": CLEAN + CLEAN,
    "any order": "\n".join(["id,time,x,y", *random.Random(0).sample(CLEAN.split()[1:], 24)]),
    "units": lines(
        "Y [mm];vx (m/s);Time (ms);Person ID;pos_x_cm;",
        lambda p, k, x, y: f"{y * 1000};9;{k * 100};{p};{x * 100};",
    ),
    "row of units": lines(
        "id,t,x,y\n,ms,cm,cm", lambda p, k, x, y: f"{p},{k * 100},{x * 100},{y * 100}"
    ),
    "thousands": lines(
        "id;t;x (mm);y (mm)", lambda p, k, x, y: f"{p};{k / 10};{x * 1000:.0f};{y * 1000:,.0f}"
    ),
    "row numbers": lines(
        "id,track_id,t,x,y", lambda p, k, x, y: f"{2 * k + p},{p},{k / 10},{x},{y}"
    ),
    "nanoseconds": timed("timestamp", lambda k: 1_700_000_000 * 10**9 + k * 10**8),
    "milliseconds": timed("stamp", lambda k: 1_700_000_000_000 + k * 100),
    "seconds and nanoseconds": timed("sec,nanosec", lambda k: f"{k // 10},{k % 10 * 10**8}"),
    "dates": timed("datetime", lambda k: f"2024-05-31T10:00:{k / 10:04.1f}+02:00"),
    "new year": timed(
        "Date;Time",
        lambda k: f"31.12.2023;23:59:59,{k}" if k < 10 else f"01.01.2024;00:00:00,{k - 10}",
        ";",
    ),
    "minutes": timed("time", lambda k: f"07:{k / 10:04.1f}"),
    "spreadsheet days": timed("time", lambda k: 45_000.5 + k / 864_000),
    "PeTrack": lines(
        "# framerate: 10 fps\n# id frame x/cm y/cm z/cm",
        lambda p, k, x, y: f"{p} {k} {x * 100} {y * 100} 170",
    ),
    "TrajNet++": lines(
        '{"scene": {"id": 0, "p": 1, "s": 0, "e": 66, "fps": 10}}',
        lambda p, k, x, y: f'{{"track": {{"f": {6 * k}, "p": {p}, "x": {x}, "y": {y}}}}}',
    ),
}


@pytest.fixture
def read(tmp_path):
    def read(content, **options):
        path = tmp_path / "walk"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        read.said = []
        return read_recordings([path], say=read.said.append, **options)[0]

    return read


def assert_true(recording, step=0.1):
    tracks = sorted(recording.tracks, key=lambda track: track.positions[0, 1])
    np.testing.assert_allclose([track.positions for track in tracks], TRUTH, atol=1e-9)
    np.testing.assert_allclose(
        [t.times - t.times[0] for t in tracks], [STEPS * step] * 2, atol=1e-5
    )


@pytest.mark.parametrize("how", SAVED)
def test_a_table_reads_the_same_however_it_was_saved(read, how):
    assert_true(read(SAVED[how]))


@pytest.mark.parametrize(
    ("row", "fps"),
    [
        (lambda p, k, x, y: f"{10 * k}.0\t{p}.0\t{x}\t{y}", 25),
        (lambda p, k, x, y: f"  {6 * k:e}  {p:e}  {x:e} 0 {y:e} 9 0 9\r", 15),
    ],
)
def test_eth_rows_are_taken_as_04_s_apart_and_that_is_said(read, row, fps):
    assert_true(read(lines("", row)), step=0.4)
    assert f"--fps is taken as {fps}" in read.said[1]
    assert_true(read(lines("", row), fps=4 * fps))


@pytest.mark.parametrize(
    "content",
    [
        FRAMES,
        lines("", lambda p, k, x, y: f"{k} {p} {x} {y}"),
        lines("", lambda p, k, x, y: f"{p} {k} {x} {y}"),
        lines("", lambda p, k, x, y: f"{p} {k} {x} {y} 1.7"),
    ],
)
def test_an_unstated_frame_rate_is_asked_for(read, content):
    with pytest.raises(InputError, match="--fps"):
        read(content)
    assert_true(read(content, fps=10))


def test_an_unstated_unit_is_said_and_an_absurd_speed_is_a_warning(read):
    assert not read(CLEAN).warnings
    assert "--unit" in read.said[0]
    recording = read(FRAMES, fps=1000)
    assert "125 m/s" in recording.warnings[0]
    assert recording.repairs["jumps"] == 0


def test_what_a_file_says_beats_the_commands_options(read):
    assert_true(read(SAVED["PeTrack"], fps=25, unit="m"))
    assert "--unit m is not used" in read.said[0]
    assert "--fps 25 is not used" in read.said[1]


@pytest.mark.parametrize(
    ("row", "problem"),
    [
        ("1,2,abc,3", "'abc' is not a number"),
        ("1,2,inf,3", "out of range"),
        ("1,2,3", "3 cells"),
        ("1,2,3,5,4", "5 cells"),
        (",2,3,4", "no id"),
        ("1,,3,4", "no time"),
    ],
)
def test_a_bad_row_is_named_by_file_and_line(read, row, problem):
    with pytest.raises(InputError, match=rf"walk, line 28: .*{problem}"):
        read(f"A title\n{CLEAN}\n{row}\n")


def test_a_row_with_no_position_is_left_out_with_a_warning(read):
    recording = read(CLEAN + "1,5,,\n1,6,NaN,NaN\n")
    assert_true(recording)
    assert "2, from line 26" in recording.warnings[0]


@pytest.mark.parametrize(
    ("content", "problem"),
    [
        ("", "is empty"),
        ("id,t,x,y\n", "no rows"),
        ("t,x,y\n1,2,3\n1,4,5\n", "no column named id"),
        (FRAMES.replace("id,frame,x,y", "a,b,c,d"), "no known format"),
        (CLEAN.replace("x,y", "x (px),y (px)"), "in pixels"),
        (timed("time", lambda k: f"0{1 + k // 6}/02/2024 10:00:{k:02}"), "day or the month"),
    ],
)
def test_a_table_that_cannot_be_read_says_why(read, content, problem):
    with pytest.raises(InputError, match=problem):
        read(content)


@pytest.mark.parametrize("limit", ["MAX_BYTES", "MAX_LINES"])
def test_a_file_past_a_limit_is_refused(read, monkeypatch, limit):
    monkeypatch.setattr(text, limit, 20)
    with pytest.raises(InputError, match="over the limit"):
        read(CLEAN)


def test_damaged_files_give_finite_tracks_or_a_clear_error(read):
    chance = random.Random(1)
    pieces = [b"", b"\n", b",", b";", b'"', b"\0", b"\xff", b"e999", b"nan", b":", b"#", b" ", b"-"]
    refused = 0
    for content in list(SAVED.values()) * 15:
        damaged = bytearray(content if isinstance(content, bytes) else content.encode())
        for _ in range(chance.randint(1, 3)):
            at = chance.randrange(chance.choice([60, len(damaged)]))
            damaged[at : at + chance.choice([0, 1, 4])] = chance.choice(pieces)
        try:
            for track in read(bytes(damaged), fps=10).tracks:
                assert np.isfinite(track.positions).all() and np.isfinite(track.times).all()
                assert (np.diff(track.times) > 0).all()
        except InputError:
            refused += 1
    assert 0 < refused < 15 * len(SAVED)
