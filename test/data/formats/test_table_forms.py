"""One known scene, as the programs and data sets of the field write it."""

import bz2
import gzip
import lzma
import random
import re
import zipfile
from datetime import datetime, timedelta

import numpy as np
import pytest

from imsg_ros.data.formats import archives, text
from imsg_ros.data.readers import read_recordings
from imsg_ros.support.errors import InputError

STEPS = range(20)
EPOCH = 1_700_000_000


def ada(k):
    return round(1 + 0.1 * k, 3), round(2 + 0.05 * k, 3)


def ben(k):
    return round(6 - 0.05 * k, 3), round(7 - 0.12 * k, 3)


def bot(k):
    return round(0.05 * k - 3, 3), -1.0


def car(k):
    return 20.0 + k, 9.0


def mm(walk, k, shift=0):
    return [round(1000 * value) + shift for value in walk(k)] + [1700]


def both(k):
    return [(1, ada(k)), (2, ben(k))]


def table(head, row, delimiter=","):
    """`row` gives the cells for a step, or a list of such rows."""
    rows = [each for k in STEPS for each in (row(k) if isinstance(row(k), list) else [row(k)])]
    body = "".join(delimiter.join(map(str, cells)) + "\n" for cells in rows)
    return f"{head.replace(',', delimiter)}\n".lstrip("\n") + body


def flat(k):
    return k / 10, *ada(k), *ben(k)


def ns(k):
    return EPOCH * 10**9 + k * 10**8


def changing(k):
    return both(k)[:: (-1) ** k]


QUALISYS = "NO_OF_FRAMES,20\nNO_OF_MARKERS,4\nANALOG_FREQUENCY,0\nFREQUENCY,10\nDATA_INCLUDED,3D\n"
LONG = table("id,time,x,y", lambda k: [(p, k / 10, *xy) for p, xy in both(k)])
FORMS = {
    "numbered": table("t,X_1,Y_1,X_2,Y_2", flat),
    "prefixed": table("t,p1x,p1y,p2x,p2y", flat),
    "named": table("Time (s),Max x (m),Max y (m),Tiago x (m),Tiago y (m)", flat),
    "repeated": table("t,x,y,x,y", flat),
    "repeated by pandas": table("t,x,y,x.1,y.1", flat),
    "merged names": table(",Ada,,Ben,\nt,x,y,x,y", flat),
    "merged names and time": table("Time,Ada,,Ben,\n,x,y,x,y", flat),
    "a clock each": table("t1,x1,y1,t2,x2,y2", lambda k: (k / 10, *ada(k), k / 10, *ben(k))),
    "an id each": table(
        "t,id1,x1,y1,id2,x2,y2", lambda k: (k / 10, *(c for p, xy in changing(k) for c in (p, *xy)))
    ),
    "with velocities": table(
        "id,t,p1_x_cm,p1_y_cm,p1_vel_x,p1_vel_y,p1_head_x,p1_head_y,p2_x_cm,p2_y_cm",
        lambda k: (k, k / 10, *np.array(ada(k)) * 100, 1, 1, 5, 5, *np.array(ben(k)) * 100),
    ),
    "zeros for nobody": table("t,x1,y1,x2,y2,x3,y3", lambda k: (*flat(k), 0, 0)),
    "THÖR": table(
        QUALISYS
        + "Frame,Time,"
        + ",".join(
            f"{body} {axis}"
            for body in (
                "Helmet_2 - 1",
                "Helmet_2 - 2",
                "Helmet_3 - 1",
                "Helmet_3 - 2",
                "Citi_1 - 1",
                "Velodyne - 1",
            )
            for axis in "XYZ"
        ),
        lambda k: (
            k + 1,
            k / 10,
            *mm(ada, k, 50),
            *mm(ada, k, -50),
            *(mm(ben, k) if k % 3 else [0] * 3),
            *mm(ben, k),
            *mm(bot, k),
            5,
            5,
            5,
        ),
        "\t",
    ),
    "Qualisys with no titles": table(
        QUALISYS + "MARKER_NAMES,Ada,Ben", lambda k: (*mm(ada, k), *mm(ben, k)), "\t"
    ),
    "Qualisys rigid bodies": table(
        "NO_OF_BODIES,2\nFREQUENCY,10\nFrame,Time,Ada X,Y,Z,Roll,Rot[0],,Ben X,Y,Z,Roll,Rot[0],",
        lambda k: (k, k / 10, *mm(ada, k), 0, 1, "", *mm(ben, k), 0, 1, ""),
        "\t",
    ),
    "THÖR-MAGNI": table(
        "FILE_ID,120522_SC1A_R1\nN_FRAMES_QTM,20\nBODY_NAMES,Helmet_1,Helmet_10,DARKO_Robot,LO1\n"
        "Frame,Time,"
        + ",".join(
            body + axis
            for body in (
                "Helmet_1 - 1 ",
                "Helmet_1 Centroid_",
                "Helmet_10 Centroid_",
                "DARKO_Robot Centroid_",
                "LO1 Centroid_",
                "Helmet_1 TB2_G3D_",
            )
            for axis in "XYZ"
        ),
        lambda k: (
            k,
            k / 10,
            *mm(ada, k, 90),
            *mm(ada, k),
            *mm(ben, k),
            *mm(bot, k),
            *mm(car, k),
            "N/A",
            1,
            1,
        ),
    ),
    "THÖR-MAGNI processed": table(
        "Time,frame_id,x,y,z,ag_id,data_label",
        lambda k: [
            (k / 10, k, *ada(k), 1700 + 40 * (k % 5), "Helmet_2", "Carrier-Box"),
            (k / 10, k, *ben(k), 1800 + 40 * (k % 5), "Helmet_3", "Visitors-Alone"),
            (k / 10, k, *bot(k), 690, "DARKO_Robot", "Obstacle"),
        ],
    ),
    "Vicon Nexus": table(
        "Trajectories\n10\n,,Ada:LASI,,,Ada:RASI,,,Ben:C7,,,\nFrame,Sub Frame,X,Y,Z,X,Y,Z,X,Y,Z\n"
        ",,mm,mm,mm,mm,mm,mm,mm,mm,mm",
        lambda k: (k + 1, 0, *mm(ada, k, 99), *mm(ada, k, -99), *mm(ben, k)),
    ),
    "Vicon Tracker": table(
        "Objects\n10\n,,Global Angle Ada:Ada,,,,,,Global Angle Ben:Ben,,,,,,\n"
        "Frame,Sub Frame,RX,RY,RZ,TX,TY,TZ,RX,RY,RZ,TX,TY,TZ\n"
        ",,rad,rad,rad,mm,mm,mm,rad,rad,rad,mm,mm,mm",
        lambda k: (k + 1, 0, 0, 0, 1, *mm(ada, k), 0, 0, 1, *mm(ben, k)),
    ),
    "OptiTrack": table(
        "Format Version,1.23,Take Name,t,Capture Frame Rate,120.0,Length Units,Millimeters\n\n"
        ",Type" + ",Rigid Body" * 10 + ",Marker" * 3 + "\n"
        ",Name" + ",Ada" * 7 + ",Ben" * 3 + ",Unlabeled 1001" * 3 + "\n"
        ",ID" + ",1" * 13 + "\n," + ",Rotation" * 4 + ",Position" * 9 + "\n"
        "Frame,Time (Seconds),X,Y,Z,W,X,Y,Z,X,Y,Z,X,Y,Z",
        lambda k: (
            k,
            k / 10,
            0,
            0,
            0,
            1,
            *np.roll(mm(ada, k), -1),
            *np.roll(mm(ben, k), -1),
            4,
            4,
            4,
        ),
    ),
    "PlotJuggler": table(
        "__time,"
        + ",".join(
            f"/vrpn/{body}/pose/{part}/{axis}"
            for body in ("ada", "ben")
            for part in ("orientation", "position")
            for axis in "xy"
        )
        + ",/cmd_vel/linear/x,/cmd_vel/linear/y,/odom/pose/position/x,/odom/pose/position/y",
        lambda k: [
            (EPOCH + k / 10 - 0.01, *[""] * 8, 0.5, 0, *bot(k)),
            (EPOCH + k / 10, 0, 0, *ada(k), *[""] * 8),
            (EPOCH + k / 10, *[""] * 4, 0, 0, *ben(k), *[""] * 4),
        ],
    ),
    "PlotJuggler array": table(
        "__time,"
        + ",".join(f"/people/poses[{n}]/position/{axis}" for n in (0, 1) for axis in "xy"),
        lambda k: (EPOCH + k / 10, *(c for _, xy in changing(k) for c in xy)),
    ),
    "rostopic with more people than titles": table(
        "%time,field.header.seq,field.header.stamp,field.header.frame_id,field.tracks0.track_id,"
        "field.tracks0.pose.pose.position.x,field.tracks0.pose.pose.position.y,"
        "field.tracks0.twist.twist.linear.x,field.tracks0.twist.twist.linear.y",
        lambda k: (
            ns(k) + k % 3 * 10**7,
            k,
            ns(k),
            "map",
            *(c for p, xy in changing(k) for c in (p, *xy, 1, 1)),
        ),
    ),
    "rostopic of one person a message": table(
        "%time,field.id,field.pose.position.x,field.pose.position.y",
        lambda k: [(ns(k), p, *xy) for p, xy in both(k)],
    ),
    "Vadere": table(
        "pedestrianId,simTime,endTime-PID1,startX-PID1,startY-PID1,endX-PID1,endY-PID1,targetId-PID2",
        lambda k: [(p, k / 10, k / 10 + 0.1, *xy, 0, 0, 4) for p, xy in both(k)],
        " ",
    ),
    "JuPedSim text": table(
        "#description: jpscore\n#framerate: 10.00\n\n#ID,FR,X,Y,Z,A,B,ANGLE,COLOR",
        lambda k: [(p, k, *xy, 0, 0.2, 0.2, 90, 0) for p, xy in both(k)],
        "\t",
    ),
    "a class under any title": table(
        "id,t,x,y,what",
        lambda k: (
            [(p, k / 10, *xy, "Person") for p, xy in both(k)] + [(1, k / 10, *car(k), "truck_bus")]
        ),
    ),
    "a robot by its id": table(
        "name,t,x,y", lambda k: [(p, k / 10, *xy) for p, xy in [*both(k), ("robot", bot(k))]]
    ),
    "an id that counts rows": table(
        "id,t,x,y", lambda k: [(2 * k + p, k / 10, *xy) for p, xy in both(k)]
    ),
    "an id that counts rows, and a name": table(
        "id,name,t,x,y", lambda k: [(2 * k + p, "AB"[p - 1], k / 10, *xy) for p, xy in both(k)]
    ),
    "an id that counts each time's rows": table(
        "id,t,x,y", lambda k: [(n, k / 10, *xy) for n, (_, xy) in enumerate(changing(k))]
    ),
    "a sequence number": table(
        "sequence,id,t,x,y", lambda k: [(k, p, k / 10, *xy) for p, xy in both(k)]
    ),
    "feet": table(
        "id,t,x (ft),y (ft)", lambda k: [(p, k / 10, *np.array(xy) / 0.3048) for p, xy in both(k)]
    ),
}
FORMS["in a code fence"] = f"```\n{LONG}```\n"
FORMS["Qualisys with every cell quoted"] = re.sub(r"[^\t\n]+", r'"\g<0>"', FORMS["THÖR"])
FORMS["nobody at first"] = FORMS["numbered"].replace("\n", "\n" + "-1,,,,\n" * 300, 1)
WITH_ROBOT = {"THÖR", "THÖR-MAGNI", "THÖR-MAGNI processed", "a robot by its id"}
WITH_ROBOT.add("Qualisys with every cell quoted")
WARNED = {"zeros for nobody", "an id that counts rows", "an id that counts each time's rows"}


@pytest.fixture
def read(tmp_path):
    def read(content, **options):
        """`content` is a file's, or a folder's by name."""
        files = content if isinstance(content, dict) else {"walk": content}
        for name, each in files.items():
            (tmp_path / name).write_bytes(each if isinstance(each, bytes) else each.encode())
        read.said = []
        path = tmp_path if isinstance(content, dict) else tmp_path / "walk"
        return read_recordings([path], say=read.said.append, **options)

    return read


def assert_true(recording, robot=False, warned=False):
    tracks = sorted(recording.tracks, key=lambda track: (track.is_robot, track.positions[0, 0]))
    assert [track.is_robot for track in tracks] == [False, False] + [True] * robot
    for track, walk in zip(tracks, (ada, ben, bot), strict=False):
        np.testing.assert_allclose(track.positions, [walk(k) for k in STEPS], atol=1e-9)
        np.testing.assert_allclose(track.times - tracks[0].times[0], np.r_[STEPS] / 10, atol=1e-5)
    assert bool(recording.warnings) == warned


@pytest.mark.parametrize("form", FORMS)
def test_every_form_gives_the_true_scene(read, form):
    (recording,) = read(FORMS[form])
    assert_true(recording, form in WITH_ROBOT, form in WARNED)


@pytest.mark.parametrize(
    ("content", "columns", "listing"),
    [
        (
            table(
                "Messung 3\nWer;Zeit;Ost, grob;Nord",
                lambda k: [(p, k / 10, *xy) for p, xy in both(k)],
                ";",
            ).replace("Ost; ", "Ost, "),
            "id=wer,time=Zeit,x=Ost, grob,y=Nord",
            "1 'Wer', 2 'Zeit', 3 'Ost, grob', 4 'Nord'",
        ),
        (table("t,e1,n1,e2,n2", flat), "x=2,y=3,x=e2,y=n2", "2 'e1'"),
        (table("", flat, " "), "time=1,x=2,y=3,x=4,y=5", "1: 0.0, 2: 1.0"),
        (table("x1,y1,x2,y2", lambda k: flat(k)[1:]), "frame=row", "frame=row counts the rows"),
        (
            table(
                "id,t,foot_x,foot_y,head_x,head_y",
                lambda k: [(p, k / 10, *xy, 0, 0) for p, xy in both(k)],
            ),
            "x=foot_x,y=foot_y",
            "5 'head_x'",
        ),
    ],
)
def test_a_refusal_lists_the_columns_and_naming_them_settles_it(read, content, columns, listing):
    with pytest.raises(InputError, match=f"{listing}"):
        read(content)
    assert_true(read(content, columns=columns, fps=10)[0])


def test_columns_are_for_the_files_of_a_folder_that_have_them(read):
    files = {"a.csv": LONG.replace("id", "wer"), "b.csv": FORMS["numbered"]}
    for recording in (recordings := read(files, columns="id=wer")):
        assert_true(recording)
    assert len(recordings) == 2


def test_a_robot_under_any_titles(read):
    content = table("t,x1,y1,x2,y2,u,w", lambda k: (*flat(k), *bot(k)))
    assert_true(read(content, columns="robot_x=u,robot_y=w")[0], robot=True)


def test_numbered_classes_are_a_warning_that_the_options_settle(read):
    cast = [(1, 0, ada), (2, 0, ben), (3, 3, bot), (4, 4, car)]
    content = table("id,class,t,x,y", lambda k: [(p, c, k / 10, *w(k)) for p, c, w in cast])
    classes, vehicles = read(content)[0].warnings
    assert "classes 0, 3, 4" in classes and "4 mostly move at over 4.0 m/s" in vehicles
    assert_true(read(content, keep=["0"], robot=["3"])[0], robot=True)
    assert_true(read(content, columns="class=none", drop=["[34]"])[0])


def test_a_drone_data_sets_classes_and_rate_are_in_the_files_beside_it(read):
    files = {
        "07_tracks.csv": table(
            "recordingId,trackId,frame,trackLifetime,xCenter,yCenter,width,xVelocity,yVelocity",
            lambda k: [(7, p, k, k, *xy, 0, 1, 1) for p, xy in [(0, car(k)), *both(k)]],
        ),
        "07_tracksMeta.csv": "recordingId,trackId,class\n7,0,car\n7,1,pedestrian\n7,2,pedestrian\n",
        "07_recordingMeta.csv": "recordingId,frameRate,xUtmOrigin,yUtmOrigin\n7,10,293.5,5629.1\n",
    }
    (recording,) = read(files)
    assert_true(recording)


@pytest.mark.parametrize("by_person", [False, True])
def test_trials_with_no_column_of_their_own_are_told_by_the_clock(read, by_person):
    head, *rows = LONG.splitlines(keepends=True)
    first = "".join(sorted(rows, key=lambda row: row[0]) if by_person else rows)
    other = first.splitlines()
    second = "".join(f"{3 - int(row[0])}{row[1:]}\n" for row in other)
    one, two = read(head + first + second)
    assert_true(one, warned=True)
    assert_true(two)
    assert "start again at line 42" in one.warnings[0]


def test_trials_that_cannot_be_told_apart_are_a_warning(read):
    content = table(
        "Versuch,id,t,x,y",
        lambda k: [(v, (p + v) % 2, k / 10, *xy) for v in (1, 2) for p, xy in both(k)],
    )
    assert "--columns scene=TITLE" in read(content)[0].warnings[0]
    for recording in read(content, columns="scene=Versuch"):
        assert_true(recording)
    later = table("", lambda k: [(p + 2, k / 10, *xy) for p, xy in both(k)])
    assert "clock starts again at line 42" in read(LONG + later)[0].warnings[0]


def test_scenes_are_told_by_all_their_columns_even_where_named_once(read):
    rows = LONG.splitlines()[1:]
    content = "scenario,run,id,t,x,y\n" + "".join(
        f"{name if n == 0 else ','},{row}\n"
        for name in ("A,1", "A,2", "B,1")
        for n, row in enumerate(rows)
    )
    recordings = read(content)
    assert [each.name.split("walk ")[1] for each in recordings] == [
        "(scenario A, run 1)",
        "(scenario A, run 2)",
        "(scenario B, run 1)",
    ]
    assert_true(recordings[2])


def lone(walk, start=0):
    return table("t,x,y", lambda k: (start + k / 10, *walk(k)))


def test_files_of_one_walker_are_joined_only_on_evidence(read):
    files = {"a.csv": lone(ada), "b.csv": lone(ben)}
    apart = read(files)
    assert len(apart) == 2 and "give --join" in apart[0].warnings[0]
    assert_true(*read(files, join=True))
    files = {"a.csv": lone(ada, EPOCH), "b.csv": lone(ben, EPOCH), "robot.csv": lone(bot, EPOCH)}
    assert_true(*read(files), robot=True)


def test_crowds_recorded_at_one_time_are_a_warning(read):
    files = {
        name: table("id,t,x,y", lambda k, n=n: [(p + n, EPOCH + k, *xy) for p, xy in both(10 * k)])
        for name, n in (("a.csv", 0), ("b.csv", 2))
    }
    assert "same time as" in read(files)[0].warnings[0]
    assert len(read(files, join=True)[0].tracks) == 4


def test_lone_trials_of_one_course_are_not_joined(read):
    files = {f"{p}.csv": table("id,t,x,y", lambda k, p=p: (p, k / 10, *ada(k))) for p in (1, 2, 3)}
    assert len(read(files)) == 3


def test_a_scene_cut_into_files_in_time_keeps_its_people(read):
    head, *rows = LONG.splitlines(keepends=True)
    assert_true(*read({"1": head + "".join(rows[:20]), "2": head + "".join(rows[20:])}, join=True))


@pytest.mark.parametrize(
    ("content", "warning"),
    [
        (FORMS["rostopic with more people than titles"].replace("map", "laser"), "frame laser"),
        (FORMS["numbered"].replace("Y_2", "W_2"), "no second axis matches X_2"),
        (LONG.replace("x,y", "rel_x,rel_y"), "relative to a robot"),
        (
            table("t,LASI X,LASI Y,RASI X,RASI Y", lambda k: (k / 10, *ada(k), *ada(k + 1))),
            "one body",
        ),
        (
            table("id,t,x,y", lambda k: [(p, k / 10, xy[0], 1.7) for p, xy in both(k)]),
            "y is constant",
        ),
        (table("id,t,x,y", lambda k: [(1, k / 10, *mm(ada, k)[:2])]), "give --unit mm"),
    ],
)
def test_what_may_be_misread_is_a_warning(read, content, warning):
    (found,) = read(content)[0].warnings
    assert warning in found


def test_a_height_that_bobs_in_a_straight_corridor_is_not_taken_for_the_ground(read):
    def rows(k):
        return [(p, k / 10, 0.12 * k, p / 4, 1.4 + p / 5 + 0.03 * (k % 2)) for p in (1, 2)]

    (recording,) = read(table("id,t,x,y,z", rows))
    assert [set(track.positions[:, 1]) for track in recording.tracks] == [{0.25}, {0.5}]


def test_a_text_that_shows_an_example_is_skipped(read):
    notes = "Our files:\nid,time,x,y\n1,0,0.5,0.5\nAsk first.\nThey are large.\nThank you.\n"
    assert_true(*read({"notes.txt": notes, "walk.csv": LONG}))


def workbook(path, sheets):
    from openpyxl import Workbook

    book = Workbook()
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    book.save(path)
    return path.read_bytes()


def test_a_workbook_with_dates_and_a_sheet_of_notes(read, tmp_path):
    start = datetime(2024, 5, 31, 10)
    rows = [[p, start + timedelta(seconds=k / 10), *xy] for k in STEPS for p, xy in both(k)]
    sheets = {"Notes": [["By Ada"]], "Hall": [["Hall 3"], [], ["id", "time", "x", "y"], *rows]}
    (recording,) = read(workbook(tmp_path / "walk", sheets))
    assert_true(recording)
    assert recording.name.endswith("walk/Hall")
    sheets["Hall"][9][2] = "far"
    with pytest.raises(InputError, match="Hall, line 10: in column 'x'"):
        read(workbook(tmp_path / "walk", sheets))


def test_a_workbook_with_a_sheet_for_each_person(read, tmp_path):
    sheets = {
        name: [["id", "t", "x", "y"], *([name, k / 10, *walk(k)] for k in STEPS)]
        for name, walk in (("Ada", ada), ("Ben", ben))
    }
    assert_true(*read(workbook(tmp_path / "walk", sheets)))


@pytest.mark.parametrize("codec", [gzip, bz2, lzma, "zstd"])
def test_limits_apply_to_what_a_compressed_file_unpacks_to(read, monkeypatch, codec):
    compress = (archives.zstd() if codec == "zstd" else codec).compress
    assert_true(*read(compress(LONG.encode())))
    with pytest.raises(InputError, match="cut short"):
        read(compress(LONG.encode())[:-30])
    with pytest.raises(InputError, match="within an archive"):
        read(compress(compress(compress(compress(LONG.encode())))))
    monkeypatch.setattr(text, "MAX_BYTES", 5000)
    with pytest.raises(InputError, match="unpacks to over the limit"):
        read(compress(LONG.encode() * 20))


def test_limits_apply_to_what_a_workbook_unpacks_to(read, tmp_path, monkeypatch):
    content = workbook(tmp_path / "walk", {"Hall": [[1, 2, 3, 4]] * 200})
    with zipfile.ZipFile(tmp_path / "walk") as archive:
        assert sum(member.file_size for member in archive.infolist()) > 2 * len(content)
    monkeypatch.setattr(text, "MAX_BYTES", 2 * len(content))
    with pytest.raises(InputError, match="unpacks to over the limit"):
        read(content)


def damaged(content, chance):
    pieces = [b"", b"\n", b",", b"\t", b'"', b"\0", b"e999", b"nan", b":", b"#", b" ", b"x", b"1"]
    content = bytearray(content.encode())
    for _ in range(chance.randint(1, 3)):
        at = chance.randrange(min(chance.choice([40, 300, 10_000]), len(content)))
        content[at : at + chance.choice([0, 1, 4])] = chance.choice(pieces)
    return bytes(content[: chance.choice([None, None, None, chance.randrange(1, 400)])])


def test_damaged_files_give_finite_tracks_or_a_clear_error(read):
    chance, refused = random.Random(2), 0
    for content in list(FORMS.values()) * 6:
        columns = chance.choice([None] * 6 + ["id=1", "y=z", "x=2,y=3", "scene=1", "frame=row"])
        try:
            for recording in read(damaged(content, chance), fps=10, columns=columns):
                for track in recording.tracks:
                    assert np.isfinite(track.positions).all() and (np.diff(track.times) > 0).all()
        except InputError:
            refused += 1
    assert 0 < refused < 6 * len(FORMS)
