"""Bags as recorders leave them give the same run, or a message that names the cause."""

import re
import shutil
import sqlite3
from contextlib import closing
from pathlib import Path

import numpy as np
import pytest
import zstandard
from mcap.writer import CompressionType
from mcap.writer import Writer as McapWriter
from rosbags.rosbag2 import CompressionFormat, CompressionMode, StoragePlugin, Writer
from rosbags.typesys import Stores, get_types_from_msg, get_typestore
from scipy.spatial.transform import Rotation

import contact_sls_core as cs
from contact_sls_core.calibration.bag_logs import BagOptions
from contact_sls_core.calibration.logs import read_logs
from contact_sls_core.cli.main import main

pytestmark = pytest.mark.filterwarnings("error::contact_sls_core.InputWarning")

STORE = get_typestore(Stores.LATEST)
for NAME in ("JointSetpoint", "ExecutionState"):
    TEXT = (Path(__file__).parents[2] / "msg" / f"{NAME}.msg").read_text()
    STORE.register(get_types_from_msg(TEXT, f"contact_sls/msg/{NAME}"))
EPOCH, TIMES = 1_700_000_000, np.arange(40) / 8
JOINTS = np.column_stack([0.01 * TIMES - 0.07, 0.002 * TIMES])
POSES = np.column_stack([0.01 * TIMES, -0.003 * TIMES, 0.1 * TIMES])
Y_UP = Rotation.from_euler("x", -90, degrees=True)


def made(kind, **values):
    """A message whose other fields are empty."""
    for name, (sort, detail) in STORE.fielddefs[kind][1]:
        if sort.name == "NAME":
            values.setdefault(name, made(detail))
        elif sort.name == "BASE":
            values.setdefault(name, "" if detail[0] == "string" else 0)
        else:
            values.setdefault(name, np.zeros(0))
    return STORE.types[kind](**values)


def stamped(kind, time, frame="", **values):
    sec, nanosec = divmod(round(1e9 * time), 10**9)
    stamp = made("builtin_interfaces/msg/Time", sec=EPOCH + sec, nanosec=nanosec)
    header = made("std_msgs/msg/Header", stamp=stamp, frame_id=frame)
    return kind, bytes(STORE.serialize_cdr(made(kind, header=header, **values), kind))


def push(setpoints="JointSetpoint", clocks=(0.0, 0.0, 0.0), seen=lambda k, p, r: (p, r), frame=""):
    """The topic, time, type and bytes of each message. ``clocks`` shifts each topic's stamps."""
    rows = []
    for k, (time, joints, (x, y, theta)) in enumerate(zip(TIMES, JOINTS, POSES, strict=True)):
        position, turn = seen(k, np.array([x, y, 0.025]), Rotation.from_euler("z", theta))
        pose = STORE.types["geometry_msgs/msg/Pose"](
            STORE.types["geometry_msgs/msg/Point"](*position),
            STORE.types["geometry_msgs/msg/Quaternion"](*turn.as_quat()),
        )
        sent = {"name": ["y", "x"], "position": joints[::-1] + 0.001}
        sent = sent if setpoints == "JointSetpoint" else {"setpoint": joints + 0.001}
        contents = {
            "/joint_states": ("sensor_msgs/msg/JointState", dict(name=["x", "y"], position=joints)),
            "/object_pose": ("geometry_msgs/msg/PoseStamped", dict(pose=pose, frame=frame)),
            "/setpoint": (f"contact_sls/msg/{setpoints}", sent),
        }
        for (topic, (kind, values)), clock in zip(contents.items(), clocks, strict=True):
            rows.append(
                (topic, EPOCH * 10**9 + k * 125 * 10**6, *stamped(kind, time + clock, **values))
            )
    return rows


def record(folder, rows, storage="MCAP", compression=None):
    bag, connections = Writer(folder, version=9, storage_plugin=StoragePlugin[storage]), {}
    if compression:
        bag.set_compression(CompressionMode[compression], CompressionFormat.ZSTD)
    with bag:
        for topic, time, kind, data in rows:
            if topic not in connections:
                connections[topic] = bag.add_connection(topic, kind, typestore=STORE)
            bag.write(connections[topic], time, data)
    return folder


def mcap_file(path, rows, **options):
    """A file whose type definitions are missing or broken."""
    with path.open("wb") as file:
        writer, channels = McapWriter(file, **options), {}
        writer.start("ros2")
        for topic, time, kind, data in rows:
            if topic not in channels:
                schema = writer.register_schema(
                    kind, ("unknown", "ros2msg")[len(channels) % 2], b"?"
                )
                channels[topic] = writer.register_channel(topic, "cdr", schema)
            writer.add_message(channels[topic], time, data, time)
        writer.finish()
    return path


def humble(path, rows, journal="DELETE"):
    """An open database with Humble's tables, which define no types."""
    database, topics = sqlite3.connect(path), {row[0]: row[2] for row in rows}
    database.executescript(f"""PRAGMA journal_mode = {journal};
        CREATE TABLE topics(id INTEGER PRIMARY KEY, name, type, serialization_format,
                            offered_qos_profiles);
        CREATE TABLE messages(id INTEGER PRIMARY KEY, topic_id, timestamp, data);""")
    for key, topic in enumerate(topics.items()):
        database.execute("INSERT INTO topics VALUES (?, ?, ?, 'cdr', '')", (key, *topic))
    for topic, time, _, data in rows:
        values = list(topics).index(topic), time, data
        database.execute("INSERT INTO messages VALUES (NULL, ?, ?, ?)", values)
    database.commit()
    return closing(database)


def read(path, **options):
    return read_logs(cs.load_scenario("push_box"), [path], BagOptions(**options))


def assert_whole(traces, count=1):
    assert len(traces) == count
    for trace in traces:
        assert np.allclose([trace.times - EPOCH, trace.pose_times - EPOCH], TIMES, atol=1e-6)
        assert np.allclose(trace.joints, JOINTS) and np.allclose(trace.poses, POSES)
        assert np.allclose(trace.setpoints, JOINTS + 0.001)


@pytest.mark.parametrize("storage", ["MCAP", "SQLITE3"])
@pytest.mark.parametrize("compression", [None, "FILE", "MESSAGE"])
def test_any_storage_is_read_whatever_became_of_its_metadata(tmp_path, storage, compression):
    bag = record(tmp_path / "bag", push(), storage, compression).rename(tmp_path / "a #1? [50%]")
    metadata = bag / "metadata.yaml"
    assert_whole(read(bag) + read(metadata) + read(next(bag.glob("bag*"))), 3)
    reindexed = re.sub("storage_identifier: .*", 'storage_identifier: ""', metadata.read_text())
    for text in (reindexed, ""):
        metadata.write_text(text)
        assert_whole(read(bag))
    metadata.unlink()
    assert_whole(read(bag))


@pytest.mark.parametrize(
    "options", [{}, {"compression": CompressionType.LZ4}, {"use_chunking": False}]
)
def test_other_topics_are_never_parsed(tmp_path, options):
    kinds = "std_msgs/msg/Char", "contact_sls/action/ExecutePlan_FeedbackMessage", "no type"
    others = [(f"/other{k}", EPOCH * 10**9, kind, b"\xff") for k, kind in enumerate(kinds)]
    goal = "/goal_pose", *push(frame="map")[1][1:]
    assert_whole(read(mcap_file(tmp_path / "run.mcap", [*others, goal, *push()], **options)))


@pytest.mark.parametrize("setpoints", ["JointSetpoint", "ExecutionState"])
def test_a_bag_of_humble_gives_our_setpoints(tmp_path, setpoints):
    with humble(tmp_path / "run_0.db3", push(setpoints)):
        assert_whole(read(tmp_path))


def test_setpoints_that_were_sent_to_a_driver_are_mapped_like_its_joints(tmp_path):
    bag = record(tmp_path / "bag", push())
    (trace,) = read(bag, joints={"x": "-y", "y": "x"}, offsets={"y": 0.5})
    assert np.allclose(trace.joints, JOINTS[:, ::-1] * [-1, 1] - [0, 0.5])
    assert np.allclose(trace.setpoints - trace.joints, [-0.001, 0.001])


def test_messages_that_a_killed_recorder_left_in_its_log_are_read(tmp_path):
    (live := tmp_path / "live").mkdir()
    with humble(live / "run_0.db3", push(), "WAL"):
        shutil.copytree(live, tmp_path / "killed")
    assert_whole(read(tmp_path / "killed"))


def test_a_split_bag_is_one_run_and_a_folder_of_bags_has_each_once(tmp_path):
    rows, split = push(), tmp_path / "monday" / "split"
    split.mkdir(parents=True)
    for index, first in enumerate(range(0, len(rows) + 7, 7)):  # the last part is empty
        mcap_file(split / f"run_{index}.mcap", rows[first : first + 7])
    assert_whole(read(split))
    (split / "run_1.mcap.zstd").write_bytes(zstandard.compress((split / "run_1.mcap").read_bytes()))
    (split / "._run_1.mcap").write_text("from macOS")
    (tmp_path / "latest").symlink_to(record(tmp_path / "other", rows, "SQLITE3"))
    for name in ("first.mcap", "second.mcap"):
        mcap_file(tmp_path / name, rows)
    assert_whole(read(tmp_path), 4)


@pytest.mark.parametrize(("storage", "tool"), [("MCAP", "mcap recover"), ("SQLITE3", ".recover")])
@pytest.mark.parametrize("compression", [None, "FILE"])
def test_a_bag_that_is_cut_short_says_how_to_recover_it(tmp_path, storage, compression, tool):
    file = next(record(tmp_path / "bag", push(), storage, compression).glob("bag*"))
    content = file.read_bytes()
    for size in (0, 12, len(content) // 2, len(content) * 3 // 4):
        file.write_bytes(content[:size])
        with pytest.raises(cs.InputError, match=f"{file.name}: it is cut short.*{tool}"):
            read(tmp_path / "bag")
    with pytest.raises(cs.InputError, match="No such file"):
        read(tmp_path / "none.db3")


def test_a_broken_message_is_left_out_and_counted(tmp_path):
    rows = push()
    broken = [(*row[:3], row[3][:20]) for row in rows[1:7:3]]
    with pytest.warns(cs.InputWarning, match="2 messages on /object_pose"):
        assert_whole(read(mcap_file(tmp_path / "run.mcap", rows + broken)))


@pytest.mark.parametrize(
    ("seen", "words"),
    [
        (lambda k, p, r: (Y_UP.apply(p), Y_UP * r * Y_UP.inv()), "0.025 m below"),
        (lambda k, p, r: (p, r * Y_UP), "tilt is 1.57 rad"),
        (lambda k, p, r: (1e3 * p, r), "height is 25.000 m"),
        (lambda k, p, r: (p + np.array([0, 0, 0.022]) * (k > 10), r), "0.022 m above"),
    ],
)
def test_poses_off_the_plane_are_refused(tmp_path, capsys, seen, words):
    bag, out = record(tmp_path / "bag", push(seen=seen)), tmp_path / "new.yaml"
    assert main(["calibrate", "push_box", str(bag), "-o", str(out)]) == 2
    assert words in (error := capsys.readouterr().err) and "z axis must point up" in error
    assert not out.exists()


def test_a_y_up_tracker_is_read_once_its_frames_are_given(tmp_path):
    def y_up(k, position, turn):  # and 20.5 mm too high, which the declared noise allows
        return Y_UP.apply(position + np.array([0, 0, 0.0205])), Y_UP * turn * Y_UP.inv()

    bag = record(tmp_path / "bag", push(seen=y_up, frame="tracker"))
    frame, in_tracked = ((0, 0, 0, *turn.as_quat()) for turn in (Y_UP.inv(), Y_UP))
    assert_whole(read(bag, frame=frame, object_in_tracked=in_tracked))


def test_the_poses_of_an_object_that_was_picked_up_are_left_out(tmp_path):
    rows = push(seen=lambda k, p, r: (p + np.array([0, 0, 0.1]) * (k >= 30), r))
    with pytest.warns(cs.InputWarning, match="10 of 40 poses are off the plane"):
        (trace,) = read(record(tmp_path / "bag", rows))
    assert np.allclose(trace.poses, POSES[:30])


@pytest.mark.parametrize(
    ("clocks", "words"),
    [
        ((0, 812 - EPOCH, 0), "poses are 1699999188.00 s behind"),
        ((0, 3, 0), "poses are 3.00 s ahead of"),
        ((37, 37, 0), "setpoints are 37.00 s behind"),
    ],
)
def test_two_clocks_are_named_with_their_offset(tmp_path, clocks, words):
    with pytest.raises(cs.InputError, match=f"{words} those of the joints"):
        read(record(tmp_path / "bag", push(clocks=clocks)))


def test_a_small_offset_is_a_warning_and_the_recorders_clock_is_no_latency(tmp_path):
    with pytest.warns(cs.InputWarning, match="poses are 0.40 s ahead"):
        read(record(tmp_path / "ahead", push(clocks=(0, 0.4, 0))))
    (trace,) = read(
        record(tmp_path / "simulated", push(clocks=(-EPOCH + 5, -EPOCH + 4.8, -EPOCH + 5)))
    )
    assert np.allclose(trace.pose_ages, 0.2, atol=1e-5)
