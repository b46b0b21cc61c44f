import inspect
import pydoc
from dataclasses import fields, is_dataclass

import pytest

import imsg_ros


@pytest.mark.parametrize("name", imsg_ros.__all__)
def test_help_explains_every_export_and_each_of_its_fields_and_methods(name):
    export = getattr(imsg_ros, name)
    text = inspect.getdoc(export)
    assert not text.startswith(f"{name}(")  # as a dataclass without a docstring has
    names = [entry.name for entry in fields(export)] if is_dataclass(export) else []
    assert [field for field in names if field not in text] == []
    own = {key: value for key, value in vars(export).items() if not key.startswith("_")}
    methods = [key for key, value in own.items() if inspect.isroutine(value)]
    assert [key for key in methods if not inspect.getdoc(getattr(export, key))] == []
    heading = f"class {name}" if inspect.isclass(export) else f"{name}("
    assert heading in pydoc.render_doc(imsg_ros, renderer=pydoc.plaintext)
