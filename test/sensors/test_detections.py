"""Each tracker's message, filled in as its driver does. Types have only the fields in use."""

import math

import numpy as np
import pytest

from imsg_ros.data.formats.bag.reader import _DEFINITIONS
from imsg_ros.sensors import detections
from imsg_ros.sensors.frame_tree import NoTransformError
from imsg_ros.sensors.transforms import IDENTITY, Transform

FRAMES = {
    "odom": IDENTITY,
    "turned": Transform.from_planar(10, 0, math.pi / 2),
    "rgb_optical_frame": Transform.of((0, 0, 1), (-0.5, 0.5, -0.5, 0.5)),
    "body_abcde": Transform.from_planar(2, 1, 0),
    "person_ada": Transform.from_planar(3, 4, 1),
}


def locate(frame, stamp):
    if frame not in FRAMES:
        raise NoTransformError(frame)
    return FRAMES[frame]


@pytest.fixture
def run(run):
    for name, fields in _DEFINITIONS.items():
        run.define(name.replace("/msg/", "/"), fields.replace("; ", "\n"))
    return run


def array(run, type_name, field, item_type, item_fields, frame, *items):
    """Define a type that is a header and a list, and make one."""
    item_type = f"{type_name.split('/')[0]}/{item_type}"
    run.define(item_type, item_fields.replace("; ", "\n"))
    run.define(type_name, f"std_msgs/Header header\n{item_type}[] {field}")
    made = [run.make(item_type, **item) for item in items]
    return run.make(type_name, header=run.header(0, frame), **{field: made})


def vector(run, x, y, z):
    return run.make("geometry_msgs/Vector3", x=x, y=y, z=z)


def covariant(run, *position):
    return run.make("geometry_msgs/PoseWithCovariance", pose=run.pose(*position))


def hypothesis(run, label, *position):
    guess = run.make("vision_msgs/ObjectHypothesis", class_id=label, score=0.9)
    pose = covariant(run, *position)
    return run.make("vision_msgs/ObjectHypothesisWithPose", hypothesis=guess, pose=pose)


def people(message, **options):
    return detections.people(message.__msgtype__, message, locate, **options)


@pytest.fixture
def markers(run):
    def markers(*specs):
        made = [
            run.make(
                "visualization_msgs/Marker",
                **{"header": run.header(0, "odom"), "type": 3, "pose": run.pose(x, 0)} | fields,
            )
            for x, fields in specs
        ]
        return people(run.make("visualization_msgs/MarkerArray", markers=made))

    return markers


def test_markers_that_are_not_people(run, markers):
    found = markers(
        (1, {"id": 1}),
        (0, {"action": 3}),
        (2, {"id": 2}),
        (2, {"id": 2, "ns": "head", "type": 2}),
        (2.3, {"id": 2, "ns": "label", "type": 9}),
        (2.5, {"id": 2, "ns": "velocity", "type": 0}),
        (3, {"id": 3}),
        (0, {"id": 3, "action": 2}),
        (4, {"id": 2, "ns": "rear", "header": run.header(0, "/turned")}),
    )
    assert found.ids == ("/2", "rear/2")
    np.testing.assert_allclose(found.positions, [(2, 0), (10, 4)], atol=1e-9)


def test_markers_that_share_an_id_lose_nobody(markers):
    assert markers((1, {}), (2, {})).for_planner().tolist() == [[1, 0], [2, 0]]


def test_lists_and_arrows_are_people_where_there_are_no_bodies(run, markers):
    points = [run.pose(1, 1).position, run.pose(2, 2).position]
    assert markers((5, {"type": 7, "points": points})).positions.tolist() == [[6, 1], [7, 2]]
    assert markers((5, {"type": 0})).positions.tolist() == [[5, 0]]


def test_detections_by_their_best_class(run):
    detections = []
    for x, labels in enumerate([["chair", "Person"], ["person", "chair"], [], ["0"], ["56"]]):
        detection = run.make("vision_msgs/Detection3D")
        detection.bbox.center = run.pose(x, 0)
        for score, label in enumerate(labels):
            hypothesis = run.make("vision_msgs/ObjectHypothesis", class_id=label, score=score)
            result = run.make("vision_msgs/ObjectHypothesisWithPose", hypothesis=hypothesis)
            detection.results.append(result)
        detections.append(detection)
    detections[0].results[1].pose.pose = run.pose(9, 0)
    header = run.header(0, "odom")
    message = run.make("vision_msgs/Detection3DArray", header=header, detections=detections)
    assert people(message).for_planner()[:, 0].tolist() == [9, 2, 3, 4]
    assert people(message).other_classes == {"chair"}
    assert people(message, classes=["0"]).positions[:, 0].tolist() == [2, 3]


@pytest.mark.parametrize(("numbers", "ids"), [((4, 5, 6), (4, 6)), ((-1, -1, -1), None)])
def test_zed_objects(run, numbers, ids):
    run.define("zed_msgs/Object", "string label\nint16 label_id\nfloat32[3] position")
    run.define("zed_msgs/ObjectsStamped", "std_msgs/Header header\nObject[] objects")
    objects = [
        run.make("zed_msgs/Object", label=label, label_id=number, position=np.float32([x, 0, 1]))
        for x, (label, number) in enumerate(zip(["Person", "Bag", "Person"], numbers, strict=True))
    ]
    header = run.header(0, "turned")
    found = people(run.make("zed_msgs/ObjectsStamped", header=header, objects=objects))
    assert found.ids == ids
    np.testing.assert_allclose(found.positions, [(10, 0), (10, 2)], atol=1e-9)


def test_an_empty_array_needs_no_transform_and_an_unknown_height_loses_nobody(run):
    empty = people(run.make("geometry_msgs/PoseArray", header=run.header(1, "nowhere")))
    assert (empty.stamp, empty.for_planner()) == (run.START + 1, {})
    header, poses = run.header(0, "odom"), [run.pose(1, 2, math.nan)]
    found = people(run.make("geometry_msgs/PoseArray", header=header, poses=poses))
    assert found.positions.tolist() == [[1, 2]]


def test_deleting_all_of_one_namespace_leaves_the_others(markers):
    drawn = [(1, {"ns": "people"}), (2, {"ns": "old/people"})]
    assert markers(*drawn, (0, {"action": 3, "ns": "old/people"})).ids == ("people/0",)
    assert markers(*drawn, (0, {"action": 3})).ids == ()


def test_only_yolos_markers_carry_their_class_in_their_text(markers):
    yolo = {"ns": "yolo_3d", "type": 1}
    found = markers(
        (1, yolo | {"id": 0, "text": "chair"}),
        (1, yolo | {"id": 1, "text": "person"}),
        (3, {"type": 1, "text": "Ada"}),
    )
    assert (found.ids, found.other_classes) == (("yolo_3d/1", "/0"), {"chair"})


def test_a_cylinder_gives_a_size_and_a_sphere_or_a_mesh_does_not(run, markers):
    scale = vector(run, 0.9, 0.6, 1.7)
    found = markers(*[(kind, {"id": kind, "type": kind, "scale": scale}) for kind in (3, 2, 10)])
    np.testing.assert_allclose(found.radii, [0.45, np.nan, np.nan])


def test_zed_bodies_are_people_whatever_the_classes(run):
    fields = "string label; int16 label_id; float32[3] position; float32[3] dimensions_3d"
    size = np.float32([0.5, 1.8, 0.75])
    bodies = [
        {"label": f"Body_{n}", "label_id": n, "position": np.float32(at), "dimensions_3d": size}
        for n, at in [(0, (1.5, 0, 0)), (17, (1.5, 1, 0)), (18, [math.nan] * 3)]
    ]
    message = array(run, "zed_msgs/ObjectsStamped", "objects", "Object", fields, "odom", *bodies)
    found = people(message, classes=["worker"])
    assert found.ids == (0, 17, 18)
    np.testing.assert_allclose(found.positions, [(1.5, 0), (1.5, 1), (np.nan, np.nan)])
    assert found.radii[:2].tolist() == [0.375, 0.375]
    assert "no depth" in found.doubt


def boxed(run, frame, centre, size, *results):
    detection = run.make("vision_msgs/Detection3D", results=list(results))
    detection.bbox.center, detection.bbox.size = run.pose(*centre), vector(run, *size)
    header = run.header(0, frame)
    return people(run.make("vision_msgs/Detection3DArray", header=header, detections=[detection]))


@pytest.mark.parametrize("frame", ["rgb_optical_frame", "turned"])
@pytest.mark.parametrize("box", [(208, 208, 300, 400), (0.5, 0.5, 1, 1)], ids=["pixels", "shares"])
def test_an_oak_box_is_neither_a_place_nor_a_size(run, frame, box):
    centre, size = box[:2], (*box[2:], 0.01)
    near = boxed(run, frame, centre, size, hypothesis(run, "0", 0, 0, 0))
    assert np.isnan(near.positions).all()
    assert "no depth" in near.doubt
    measured = boxed(run, frame, centre, size, hypothesis(run, "0", 0.5, 0, 2))
    assert np.isfinite(measured.positions).all()
    assert np.isnan(measured.radii[0]) and not measured.doubt


@pytest.mark.parametrize(
    ("frame", "size"), [("odom", (1.2, 0.7, 1.4)), ("rgb_optical_frame", (0.7, 1.4, 1.2))]
)
def test_a_boxs_height_is_no_part_of_its_radius(run, frame, size):
    assert boxed(run, frame, (1, 0, 2), size).radii.tolist() == [0.6]


def test_depthais_own_detections_and_tracklets(run):
    guess = run.make("vision_msgs/ObjectHypothesis", class_id="15")
    spatial = array(
        run, "depthai_ros_msgs/SpatialDetectionArray", "detections", "SpatialDetection",
        "vision_msgs/ObjectHypothesis[] results; geometry_msgs/Point position; string tracking_id",
        "rgb_optical_frame",
        {"results": [guess], "position": run.pose(0.5, 0, 2).position}, {"results": [guess]},
    )  # fmt: skip
    tracked = array(
        run, "depthai_ros_msgs/TrackDetection2DArray", "detections", "TrackDetection2D",
        "vision_msgs/ObjectHypothesisWithPose[] results; string tracking_id", "rgb_optical_frame",
        {"results": [hypothesis(run, "15", 0.5, 0, 2)], "tracking_id": "4"},
        {"results": [hypothesis(run, "15", 0, 0, 0)], "tracking_id": "5"},
    )  # fmt: skip
    for found in people(spatial), people(tracked):
        np.testing.assert_allclose(found.positions, [(2, -0.5), (np.nan, np.nan)])
        assert "no depth" in found.doubt
    assert people(tracked).ids == ("4", "5")
    assert not people(spatial, classes=["0"]).doubt  # A chair with no depth stops nothing.


def test_yolos_boxes_are_in_their_own_frame_and_its_flat_detections_are_doubt(run):
    fields = "geometry_msgs/Pose center\ngeometry_msgs/Vector3 size\nstring frame_id"
    run.define("yolo_msgs/BoundingBox3D", fields)
    size = vector(run, 0.3, 0.8, 1.7)
    box = run.make("yolo_msgs/BoundingBox3D", center=run.pose(2, 0), size=size, frame_id="turned")
    box.center.orientation.w = 0.0
    message = array(
        run, "yolo_msgs/DetectionArray", "detections", "Detection",
        "int32 class_id; string class_name; string id; BoundingBox3D bbox3d", "rgb_optical_frame",
        {"class_name": "person", "id": "7", "bbox3d": box},
        {"class_name": "chair", "class_id": 56, "bbox3d": box},
    )  # fmt: skip
    found = people(message)
    assert found.for_planner() == {"7": pytest.approx((10, 2))}
    assert (found.radii.tolist(), found.other_classes, found.doubt) == ([0.4], {"chair"}, "")
    box.frame_id = ""
    assert "detections_3d" in people(message).doubt


@pytest.mark.parametrize("package", ["spencer_tracking_msgs", "pedsim_msgs"])
def test_tracks_count_while_occluded(run, package):
    message = array(
        run, f"{package}/TrackedPersons", "tracks", "TrackedPerson",
        "uint64 track_id; bool is_occluded; geometry_msgs/PoseWithCovariance pose", "odom",
        {"pose": covariant(run, 1, 2)},
        {"track_id": 9, "is_occluded": True, "pose": covariant(run, 3, 4)},
    )  # fmt: skip
    assert people(message).for_planner() == {0: (1, 2), 9: (3, 4)}


def test_spencers_detections_have_no_lasting_ids(run):
    message = array(
        run, "spencer_tracking_msgs/DetectedPersons", "detections", "DetectedPerson",
        "uint64 detection_id; geometry_msgs/PoseWithCovariance pose", "odom",
        {"detection_id": 812, "pose": covariant(run, 1, 2)},
    )  # fmt: skip
    assert people(message).for_planner().tolist() == [[1, 2]]


def test_a_simulators_agents_are_all_people_but_the_robot(run):
    pedsim = array(
        run, "pedsim_msgs/AgentStates", "agent_states", "AgentState",
        "uint64 id; uint16 type; geometry_msgs/Pose pose", "odom",
        *[{"id": kind, "type": kind, "pose": run.pose(kind, 1)} for kind in range(4)],
    )  # fmt: skip
    hunav = array(
        run, "hunav_msgs/Agents", "agents", "Agent",
        "int32 id; uint8 type; geometry_msgs/Pose position; float32 radius", "odom",
        *[{"id": n, "type": n, "position": run.pose(n, 1), "radius": n / 8} for n in range(4)],
    )  # fmt: skip
    for message in pedsim, hunav:
        assert people(message).for_planner() == {0: (0, 1), 1: (1, 1), 3: (3, 1)}
    np.testing.assert_allclose(people(hunav).radii, [np.nan, 0.125, 0.375])


def test_listed_ids_are_placed_by_their_frames(run):
    run.define("hri_msgs/IdsList", "std_msgs/Header header\nstring[] ids")
    message = run.make("hri_msgs/IdsList", header=run.header(0, ""), ids=["abcde", "ada"])
    assert people(message).for_planner() == {"abcde": (2, 1), "ada": (3, 4)}
    message.ids.append("ben")
    assert "body_ben, person_ben" in people(message).doubt


def test_z_is_a_depth_in_an_optical_frame_and_may_be_a_yaw_in_a_level_one(run):
    person = run.make("people_msgs/Person", position=run.pose(0.5, 0.2, 3).position)
    header = run.header(0, "rgb_optical_frame")
    message = run.make("people_msgs/People", header=header, people=[person])
    np.testing.assert_allclose(people(message).positions, [(3, -0.5)])
    askew = Transform.of((0, 0, 0), (0, 0.02, 0, 1))
    found = detections.people(message.__msgtype__, message, lambda *_: askew)
    np.testing.assert_allclose(found.positions, [(0.5, 0.2)], atol=0.001)
