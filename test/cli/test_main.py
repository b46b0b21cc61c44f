"""What every command does on an installation that lacks something."""

import subprocess
import sys

import pytest

from imsg_ros.cli.main import COMMANDS, main

IMSG = "from imsg_ros.cli.main import main"
NODE = "from imsg_ros.ros.process import planner_node as main"


def without(modules, entry, *words):
    code = f"import sys; sys.modules.update(dict.fromkeys({modules})); {entry}; sys.exit(main())"
    return subprocess.run([sys.executable, "-c", code, *words], capture_output=True, text=True)


@pytest.mark.parametrize("command", COMMANDS)
def test_every_command_has_help(capsys, command):
    with pytest.raises(SystemExit, match="0"):
        main([command, "--help"])
    assert capsys.readouterr().out.startswith(f"usage: imsg {command} ")


@pytest.mark.parametrize(
    ("module", "words", "remedy"),
    [
        ("rclpy", "demo", "Source ROS 2's setup file or, with no ROS, install the 'ros' extra"),
        ("optax", "train data --out model", "'.[tools]'"),
        ("pyrvo", "benchmark --suite crowds", "'.[tools]'"),
        ("rosbags.highlevel", "inspect run.bag", "'.[tools]'"),
        ("rosbags.highlevel", "replay run.bag --out replay", "'.[tools]'"),
    ],
)
def test_a_missing_extra_is_named(tmp_path, monkeypatch, capsys, module, words, remedy):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "run.bag").write_bytes(b"#ROSBAG V2.0\n")
    monkeypatch.setitem(sys.modules, module, None)
    assert main(words.split()) == 1
    assert remedy in capsys.readouterr().err


@pytest.mark.parametrize(("entry", "word"), [(IMSG, "doctor"), (NODE, "--help")])
def test_a_colcon_build_without_the_python_dependencies_says_so_in_one_line(entry, word):
    ran = without(["jax", "tabulate"], entry, word)
    assert ran.returncode == 1
    (line,) = ran.stderr.splitlines()
    assert "pip install ." in line


def test_the_library_needs_no_extra():
    extras = ["rclpy", "geometry_msgs", "matplotlib", "optax", "pyrvo", "rosbags"]
    ran = without(extras, f"from imsg_ros import *; {IMSG}", "--version")
    assert ran.returncode == 0, ran.stderr
