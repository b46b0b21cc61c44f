"""Settings as ROS parameters."""

from collections.abc import Callable, Mapping
from dataclasses import fields
from typing import Any, TypeVar

from rcl_interfaces.msg import (
    FloatingPointRange,
    IntegerRange,
    ParameterDescriptor,
    SetParametersResult,
)
from rclpy.node import Node
from rclpy.parameter import Parameter

from imsg_ros.interface.settings import Spec
from imsg_ros.support.errors import InputError

Group = TypeVar("Group")


def declare(node: Node, group: type[Group]) -> Group:
    """Declare each field of a dataclass of settings, and return the values that the user gave."""
    values = {}
    for entry in fields(group):  # type: ignore[arg-type]
        spec, kind = entry.metadata["spec"], type(entry.default)
        given = _overrides(node).get(entry.name)
        value = spec.check(entry.name, entry.default if given is None else given.value, kind)
        node.declare_parameter(entry.name, value, _descriptor(spec, kind), ignore_override=True)
        values[entry.name] = value
    return group(**values)


def warn_of_unknown_parameters(node: Node) -> None:
    """ROS ignores a misspelt parameter, which would leave a limit at its default."""
    for name in _overrides(node):
        if not node.has_parameter(name):
            node.get_logger().warning(f"{name} is not a parameter of this node, and is ignored")


def on_change(
    node: Node, groups: tuple[type, ...], apply: Callable[[dict[str, Any]], None]
) -> None:
    """Pass changes of these settings to `apply`, or refuse them all if one is bad."""
    entries = {entry.name: entry for group in groups for entry in fields(group)}

    def change(parameters: list[Parameter]) -> SetParametersResult:
        values = {}
        try:
            for parameter in parameters:
                if entry := entries.get(parameter.name):
                    check = entry.metadata["spec"].check
                    values[entry.name] = check(entry.name, parameter.value, type(entry.default))
            apply(values)
        except InputError as error:
            return SetParametersResult(successful=False, reason=str(error))
        return SetParametersResult(successful=True)

    node.add_on_set_parameters_callback(change)


def _overrides(node: Node) -> Mapping[str, Parameter]:
    # rclpy has no public view of the values that were given for undeclared parameters.
    return node._parameter_overrides


def _descriptor(spec: Spec, kind: type) -> ParameterDescriptor:
    descriptor = ParameterDescriptor(
        description=spec.description + (f" [{spec.unit}]" if spec.unit else ""),
        additional_constraints=", ".join(spec.choices),
        read_only=not spec.live,
        dynamic_typing=True,  # `Spec` checks instead: it names the setting, and takes 1 as 1.0.
    )
    if spec.limits is not None:
        low, high = map(kind, spec.limits)
        if kind is int:
            descriptor.integer_range = [IntegerRange(from_value=low, to_value=high)]
        else:
            descriptor.floating_point_range = [FloatingPointRange(from_value=low, to_value=high)]
    return descriptor
