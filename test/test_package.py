"""The package's metadata agrees with the code."""

import ast
import re
import sys
from pathlib import Path
from xml.etree import ElementTree

from imsg_ros import __version__
from imsg_ros.model.files import BUNDLED
from imsg_ros.navigation.topics import TOPICS

ROOT = Path(__file__).parents[1]


def imported_packages():
    by_type_name = [kind for topic in TOPICS if topic != "people" for kind in TOPICS[topic]]
    names = {kind.partition("/")[0] for kind in by_type_name}
    for file in [*ROOT.glob("imsg_ros/**/*.py"), *ROOT.glob("launch/*.py")]:
        source = file.read_text("utf-8")
        names.update(re.findall(r'\brequire\(\s*"(\w+)', source))
        for node in ast.walk(ast.parse(source)):
            if isinstance(node, ast.Import):
                names.update(alias.name for alias in node.names)
            elif isinstance(node, ast.ImportFrom) and not node.level:
                names.add(node.module)
    return {name.partition(".")[0] for name in names} - sys.stdlib_module_names - {"imsg_ros"}


def test_the_package_declares_what_it_imports_and_no_more():
    manifest = ElementTree.parse(ROOT / "package.xml")
    modules = {"python3-yaml": "yaml", "tf2_ros_py": "tf2_ros", "ros2launch": "launch"}
    declared = {modules.get(entry.text, entry.text) for entry in manifest.findall("exec_depend")}
    setup = (ROOT / "setup.py").read_text("utf-8")
    declared.update(re.findall(r'"(\w+)[\w.]*>=', setup))
    declared.remove("pyyaml")  # which package.xml has too
    indirect = {"flatbuffers", "defusedxml"}  # jax.export and openpyxl import them
    zstd = {"backports", "compression"}  # before Python 3.14, and from then on
    assert declared | zstd == imported_packages() | indirect | zstd
    assert manifest.findtext("version") == __version__
    assert f'version="{__version__}"' in setup


def test_the_bundled_models_stay_under_20_mb():
    assert 0 < sum(path.stat().st_size for path in BUNDLED.iterdir()) < 20e6
