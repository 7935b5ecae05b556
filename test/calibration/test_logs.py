"""CSV files as people save them, bags, and run records all give the same runs."""

import tracemalloc
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

import contact_sls_core as cs
from contact_sls_core.calibration.bag_logs import BagOptions
from contact_sls_core.calibration.logs import read_logs
from contact_sls_core.cli.main import main
from contact_sls_core.policy.run_record import load_run

TABLE = """run,t,x,y,x_setpoint,y_setpoint,object_x,object_y,object_theta
a,0.0,-0.07,0.0,-0.069,0.0,0.001,0.0,0.5
a,0.5,-0.06,0.01,-0.059,0.01,,,
a,1.0,-0.05,0.02,-0.049,0.02,0.012,0.003,-0.25
b,0.0,0.1,0.2,,,0.3,0.4,0.0
"""
HEADER, *ROWS = TABLE.splitlines()
SAVED = {
    "plain": TABLE.encode(),
    "Excel": TABLE.replace("\n", "\r\n").encode("utf-8-sig"),
    "German Excel": ("sep=;\n" + TABLE.replace(",", ";").replace(".", ",")).encode("cp1252"),
    "Unicode text": TABLE.replace(",", "\t").encode("utf-16"),
    "title": ("Prüfstand 2, Lauf 1\n\n" + TABLE + ",,,,,,,,\n").encode("latin-1"),
    "savetxt": ("# " + TABLE.replace(",,,", ",nan,nan,nan", 1) + "# done\n").encode(),
    "spaces": TABLE.replace(",", " , ").replace("object_x", "Object X").encode(),
    "sorted otherwise": "\n".join([HEADER, ROWS[2], ROWS[3], HEADER, ROWS[0], ROWS[1]]).encode(),
    "units": TABLE.replace("object_y", "object_y [mm]")
    .replace(",0.003,", ",3,")
    .replace(",0.4,", ",400,")
    .encode(),
    "units below": "\n".join([HEADER, "-,s,m,m,m,m,[m],(mm),rad", *ROWS])
    .replace(",0.003,", ",3,")
    .replace(",0.4,", ",400,")
    .encode(),
    "minus": TABLE.replace("-", "\u2212").encode(),
}


@pytest.fixture(scope="module")
def scenario():
    return cs.load_scenario("push_box")


@pytest.mark.parametrize("way", SAVED)
def test_a_table_reads_the_same_however_it_was_saved(scenario, tmp_path, way):
    (path := tmp_path / "log.csv").write_bytes(SAVED[way])
    first, second = read_logs(scenario, [path])
    assert (first.times.tolist(), first.pose_times.tolist()) == ([0.0, 0.5, 1.0], [0.0, 1.0])
    assert np.allclose(first.setpoints - first.joints, [0.001, 0.0])
    assert np.allclose(first.poses, [[0.001, 0.0, 0.5], [0.012, 0.003, -0.25]])
    assert np.isnan(second.setpoints).all() and np.allclose(second.poses, [[0.3, 0.4, 0.0]])


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        (
            "object_theta",
            "object_thet",
            r"log.csv:1: .*lacks object_theta \(it has 'object_thet'\)",
        ),
        ("0.012,", ",", "log.csv:4: some cells of the object's pose"),
        ("0.012", "O.012", "log.csv:4: the column object_x: must be a number"),
        ("0.012", '"1,012"', "log.csv:4: .* both commas and points"),
        ("0.012", "inf", "finite"),
        ("0.012", "0,012", "log.csv:4: it has 10 cells"),
        ("a,1.0", "a,1e9", "t is in s"),
        ("b,0.0", "a,0.0", "its own name"),
        ("object_y", "object_y [deg]", "object_y"),
        ("y_setpoint", "x", "x twice"),
        (TABLE, "", "empty"),
        (TABLE, HEADER, "no rows"),
    ],
)
def test_a_fault_in_a_table_is_named_with_its_line(scenario, tmp_path, old, new, words):
    (path := tmp_path / "log.csv").write_text(TABLE.replace(old, new))
    with pytest.raises(cs.InputError, match=words):
        read_logs(scenario, [path])


def test_damaged_tables_give_only_our_own_errors(scenario, tmp_path):
    rng, outcomes = np.random.default_rng(0), set()
    for _ in range(300):
        content = np.frombuffer(TABLE.encode(), np.uint8).copy()
        content[rng.integers(len(content), size=2)] = rng.choice(list(b',;"\n\0\xff#e-9[ '), 2)
        (path := tmp_path / "log.csv").write_bytes(content.tobytes())
        try:
            for trace in read_logs(scenario, [path]):
                trace.check(scenario.space)
            outcomes.add("read")
        except cs.ScenarioError:
            outcomes.add("refused")
    assert outcomes == {"read", "refused"}


def test_a_bag_gives_joints_and_poses_in_the_scenarios_terms(scenario, tmp_path):
    from rosbags.rosbag2 import Writer
    from rosbags.typesys import Stores, get_typestore

    store = get_typestore(Stores.LATEST)
    kinds = {name.rpartition("/")[2]: kind for name, kind in store.types.items()}

    def header(time, frame=""):
        return kinds["Header"](kinds["Time"](100 + time, 0), frame)

    with Writer(tmp_path / "bag", version=8) as bag:
        for time in range(3):
            none, turn = np.zeros(0), kinds["Quaternion"](0.0, 0.0, 0.0, 1.0 * (time != 1))
            pose = kinds["Pose"](kinds["Point"](0.1 * time, 0.0, 0.025), turn)
            joints = kinds["JointState"](
                header(time), ["b", "x"], np.array([0.2, time]), none, none
            )
            seen = kinds["PoseStamped"](header(time, "camera"), pose)
            for topic, message in (("/joints", joints), ("/seen", seen)):
                known = [one for one in bag.connections if one.topic == topic]
                kind = message.__msgtype__
                connection = known[0] if known else bag.add_connection(topic, kind, typestore=store)
                bag.write(
                    connection, int((100.25 + time) * 1e9), store.serialize_cdr(message, kind)
                )
    frame = (1.0, 0.0, 0.0, 0.0, 0.0, 0.5**0.5, 0.5**0.5)
    (trace,) = read_logs(scenario, [tmp_path / "bag"], BagOptions(frame=frame, joints={"y": "-b"}))
    assert trace.joints.tolist() == [[0.0, -0.2], [1.0, -0.2], [2.0, -0.2]]
    assert np.allclose(trace.poses, [[1.0, 0.0, np.pi / 2], [1.0, 0.2, np.pi / 2]])
    assert np.allclose(trace.pose_ages, 0.25)
    marker = (0.5, 0.0, 0.0, 0.0, 0.0, 0.0, 1.0)
    options = BagOptions("", frame, "world", {"y": "-b"}, {"y": 0.5}, marker)
    (trace,) = read_logs(scenario, [tmp_path / "bag"], options)
    assert np.allclose(trace.joints[:, 1], 0.3) and np.allclose(trace.poses[:, 1], [0.5, 0.7])
    for options, words in ((BagOptions(), "--frame"), (BagOptions(frame=frame), "/joints:b")):
        with pytest.raises(cs.InputError, match=words):
            read_logs(scenario, [tmp_path / "bag"], options)
    next((tmp_path / "bag").glob("*.db3")).write_text("damaged")
    with pytest.raises(cs.InputError, match="cannot read the bag"):
        read_logs(scenario, [tmp_path / "bag"])


def test_a_record_of_the_first_release_gives_its_steps_to_its_own_scene_only(scenario):
    record = load_run(path := Path(__file__).parents[1] / "data" / "run_v1.npz")
    (trace,) = read_logs(record.plan.scenario, [path])
    assert np.array_equal(np.hstack([trace.joints, trace.poses]), record.states)
    assert np.array_equal(trace.setpoints[1], record.commands[0])
    with pytest.raises(cs.InputError, match="does not have"):
        read_logs(scenario, [path])


def test_a_record_at_another_height_is_refused():
    record = Path(__file__).parents[1] / "data" / "run_v1.npz"
    own = load_run(record).plan.scenario
    raised = replace(own.scene.object, height=own.scene.object.height + 0.05)
    with pytest.raises(cs.InputError, match=r"0\.050 m below the scenario's"):
        read_logs(replace(own, scene=replace(own.scene, object=raised)), [record])


def test_a_table_with_heights_or_full_poses_is_held_to_the_plane(scenario, tmp_path):
    def read(columns, cells):
        rows = "".join(f"{t},0,0,0.1,0.2,{cells}\n" for t in range(3))
        (path := tmp_path / "log.csv").write_text(f"t,x,y,object_x,object_y,{columns}\n{rows}")
        return read_logs(scenario, [path])[0].poses

    full = "object_z [mm],object_qx,object_qy,object_qz,object_qw"
    assert np.allclose(read(full, f"25,0,0,{np.sin(0.25)},{np.cos(0.25)}"), [0.1, 0.2, 0.5])
    assert read("object_z,object_theta", ",7").tolist() == [[0.1, 0.2, 7.0]] * 3
    for columns, cells, words in (
        ("object_z,object_theta", "0.2,0", "0.175 m above"),
        (full, f"25,0,{np.sin(0.25)},0,{np.cos(0.25)}", "tilt is 0.50 rad"),
        (f"{full},object_theta", "25,1,0,0,0,0", "tilt is 3.14 rad"),
    ):
        with pytest.raises(cs.InputError, match=words):
            read(columns, cells)


@pytest.mark.parametrize("offset", [37, 1_700_000_000])
def test_two_clocks_in_a_table_are_named(scenario, tmp_path, offset):
    rows = "".join(f"{t},0,0,,,\n{t + offset},,,0,0,0\n" for t in range(3))
    (path := tmp_path / "log.csv").write_text("t,x,y,object_x,object_y,object_theta\n" + rows)
    with pytest.raises(
        cs.InputError, match=f"poses are {offset}.00 s ahead of those of the joints"
    ):
        read_logs(scenario, [path])


def test_a_long_table_takes_memory_for_its_numbers_only(scenario, tmp_path):
    numbers = np.arange(10_000)[:, None] * np.full(6, 1e-3) + np.arange(6)
    header, path = "t,x,y,object_x,object_y,object_theta,note", tmp_path / "log.csv"
    np.savetxt(path, numbers, "%.18e," * 6 + "ü" * 300, header=header, encoding="cp1252")
    tracemalloc.start()
    (trace,) = read_logs(scenario, [path])
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert np.array_equal(np.column_stack([trace.times, trace.joints, trace.poses]), numbers)
    assert peak < 5 * numbers.nbytes < path.stat().st_size


def test_the_command_overwrites_none_of_its_inputs(tmp_path, capsys):
    (log := tmp_path / "log.csv").write_text(TABLE)
    assert main(["calibrate", "push_box", str(log), "-o", str(log)]) == 2
    assert log.read_text() == TABLE and "log.csv" in capsys.readouterr().err


def test_joined_files_are_not_interleaved_into_one_run(scenario, tmp_path):
    def rows(run, x, jitter):
        return "".join(f"{run}{0.02 * k + jitter},{x + 1e-3 * k},0,0,0,0\n" for k in range(30))

    header, path = "t,x,y,object_x,object_y,object_theta\n", tmp_path / "log.csv"
    path.write_text(header + rows("", 0.0, 0.0) + header + rows("", 0.1, 0.002))
    assert [trace.joints[0, 0] for trace in read_logs(scenario, [path])] == [0.0, 0.1]
    path.write_text("run," + header + rows("a,", 0.0, 0.0) + rows("a,", 0.1, 0.002))
    with pytest.raises(cs.InputError, match="its own name"):
        read_logs(scenario, [path])


def test_a_record_of_another_object_and_a_folder_as_the_output_are_refused(capsys):
    record = Path(__file__).parents[1] / "data" / "run_v1.npz"
    own = load_run(record).plan.scenario
    *rest, piece = own.scene.shapes
    larger = replace(piece, size=tuple(1.5 * side for side in piece.size))
    with pytest.raises(cs.InputError, match="whose object is another"):
        read_logs(replace(own, scene=replace(own.scene, shapes=(*rest, larger))), [record])
    assert main(["calibrate", "push_box", str(record), "-o", "."]) == 2
    assert "cannot write" in capsys.readouterr().err


def test_a_continuous_joint_that_is_logged_within_a_turn_is_unwrapped(tmp_path):
    swing = cs.load_scenario(Path(__file__).parents[1] / "ros" / "data" / "swing.yaml")
    rows = ["0,3.1,0,3.11,0", "0.5,3.14,0,-3.133185,0", "1,-3.083185,0,3.21,0"]
    header = "t,turn,reach,turn_setpoint,reach_setpoint,object_x,object_y,object_theta\n"
    (path := tmp_path / "log.csv").write_text(header + "".join(f"{row},0,0,0\n" for row in rows))
    (trace,) = read_logs(swing, [path])
    assert np.allclose(trace.joints[:, 0], [3.1, 3.14, 3.2])
    assert np.allclose(trace.setpoints[:, 0], [3.11, 3.15, 3.21])
