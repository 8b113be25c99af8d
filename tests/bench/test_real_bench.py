"""A bench with a real link. `hil emulate` plays the board, in real time."""

import json
import os
import signal
import socket
import subprocess
import sys
import time

import pytest

SHORT = "- move: {by: {X: 50}, speed: 5 kHz, accel: 1 MHz/s}\n"
LONG = "- move: {by: {Y: 400000}, speed: 1 kHz, accel: 1 MHz/s}\n"


def until(condition):
    deadline = time.monotonic() + 90
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.02)


@pytest.fixture
def board(spawn, write, tmp_path, monkeypatch):
    """It has no instrument, so a move cannot pass; that does not matter here."""
    monkeypatch.setenv("HIL_LOCK_DIR", str(tmp_path / "locks"))
    port = int(spawn("emulate", "dacs1500").stdout.readline().rsplit(":")[-1])

    def ask(command):
        with socket.create_connection(("127.0.0.1", port), timeout=30) as client:
            client.sendall(command.encode() + b"\r")
            return int(client.recv(9)[3:8], 16)

    def bench(limits="", where=f"controller: {{link: 'socket://127.0.0.1:{port}', timeout: 20 s}}"):
        return write(
            "real.yaml",
            f"schema: 1\nfamily: dacs1500\n{where}\naxes:\n  X: {{kind: sampled, {limits}}}\n  Y: {{kind: sampled}}",
        )

    ask.bench, ask.port = bench, port
    return ask


def record(tmp_path):
    return json.loads((tmp_path / "out" / "run.json").read_bytes())


def test_nothing_moves_without_consent(run, hil, scenario, board):
    done = run(scenario(SHORT), "--bench", board.bench())
    assert (done.status, done.record, board("Q00")) == (2, None, 0)
    assert "--allow-motion" in done.err
    assert hil("bench", "check", "--bench", board.bench()).status == 2


def test_pulses_that_nothing_recorded_do_not_pass(run, scenario, board):
    done = run(scenario(SHORT), "--bench", board.bench(), "--allow-motion")
    assert (done.status, done.record["emulated"], board("Q00")) == (3, False, 50)


@pytest.mark.parametrize(
    ("limits", "steps", "words"),
    [
        ("travel: [0, 120]", SHORT * 3, "X would reach 150 pulses"),
        ("travel: [-1 mm, 1 mm], scale: 100", "- {repeat: 3, " + SHORT[2:-1] + "}", "X would reach 150 pulses"),
        ("max_speed: 4 kHz", SHORT, "X would run at 5 kHz"),
        ("max_speed: 9 kHz", SHORT + "- raw: Q080", "cannot be known beforehand"),
    ],
)
def test_limits_are_enforced_before_anything_is_sent(run, scenario, board, limits, steps, words):
    done = run(scenario(steps), "--bench", board.bench(limits), "--allow-motion")
    assert (done.status, board("Q00")) == (2, 0)
    assert words in done.err


def test_travel_adds_up_across_scenarios(run, scenario, board):
    done = run(scenario(SHORT, "repeat: 3\n"), "--bench", board.bench("travel: [0, 120]"), "--allow-motion")
    assert [bool(each["steps"]) for each in done.record["scenarios"]] == [True, True, False]
    assert "X would reach 150 pulses" in done.record["scenarios"][2]["error"]


@pytest.mark.parametrize("ending", [signal.SIGINT, signal.SIGTERM, getattr(signal, "SIGHUP", "SIGHUP")])
def test_an_interrupted_run_has_stopped_the_axes(spawn, hil, scenario, board, tmp_path, ending):
    files = scenario(SHORT, name="first"), scenario(LONG, name="second"), scenario(SHORT, name="third")
    # Tests that run under nohup would hand down an ignored SIGHUP, which a run respects.
    undo_nohup = (lambda: signal.signal(signal.SIGHUP, signal.SIG_DFL)) if os.name == "posix" else None
    running = spawn("run", *files, "--bench", board.bench(), "--allow-motion", "--out", "out", preexec_fn=undo_nohup)
    until(lambda: board("Q01") > 0)
    running.send_signal(ending)
    status = running.wait(60)
    assert board("Q04") == 0
    # Windows may end the process of a closed window before Python has quite ended.
    assert status == 4 or ending == "SIGHUP"
    assert "Traceback" not in running.stdout.read() + running.stderr.read()
    assert [(each["id"], each["error"]) for each in record(tmp_path)["scenarios"]] == [
        ("first", None),
        ("second", "interrupted"),
    ]
    assert (record(tmp_path)["complete"], record(tmp_path)["verdict"]) == (False, "error")
    assert "Not complete" in (tmp_path / "out" / "report.html").read_text("utf-8")


@pytest.mark.skipif(os.name != "posix", reason="Windows has no signal for one process alone")
def test_workers_take_turns_and_stop_when_the_main_process_is_told_to(scenario, board, tmp_path):
    scenario(SHORT, "repeat: 4\n", name="a")
    scenario(LONG, name="b")
    command = [
        sys.executable,
        "-m",
        "pytest",
        *("--disable-plugin-autoload", "-p", "hil.plugin", "-p", "xdist.plugin"),
        "scenarios",
        "-n",
        "2",
        f"--hil-bench={board.bench()}",
        "--hil-allow-motion",
        "--hil-out=out",
    ]
    with subprocess.Popen(command, cwd=tmp_path, stdout=subprocess.DEVNULL) as running:
        until(lambda: board("Q01") > 0)
        running.terminate()
        assert running.wait(90) == 4
    assert board("Q04") == 0
    assert {each["error"] for each in record(tmp_path)["scenarios"]} <= {None, "interrupted"}


def test_the_lock_names_its_holder_and_dies_with_it(spawn, run, hil, scenario, board, tmp_path):
    real = ("--bench", board.bench(), "--allow-motion")
    holder = spawn("run", scenario(SHORT, name="first"), scenario(LONG, name="second"), *real, "--out", "out")
    until(lambda: board("Q01") > 0)
    refused = run(scenario(SHORT), *real)
    assert refused.status == 4
    assert f"process {holder.pid}" in refused.out + refused.err
    holder.kill()
    holder.wait()
    assert [each["id"] for each in record(tmp_path)["scenarios"]] == ["first"]
    assert (record(tmp_path)["complete"], record(tmp_path)["verdict"]) == (False, "error")
    assert "not complete" in hil("verify", tmp_path / "out").out
    board("Q09")
    assert run(scenario(SHORT), *real).status == 3


def test_a_full_disk_leaves_what_finished_and_no_pass(spawn, hil, scenario, tmp_path):
    resource = pytest.importorskip("resource", reason="Windows has no limit on a file's size")
    files = scenario(SHORT, name="first"), scenario(LONG, name="second")
    running = spawn(
        "run", *files, "--out", "out", preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (200_000, 200_000))
    )
    assert running.wait(120) == 4
    assert [each["verdict"] for each in record(tmp_path)["scenarios"]] == ["pass", "error"]
    assert "Traceback" not in running.stdout.read() + running.stderr.read()


def test_a_labgrid_place_is_acquired_used_and_released(run, scenario, board, write, tmp_path, require, request):
    require(module="labgrid")
    with socket.create_server(("127.0.0.1", 0)) as spare:
        address = f"127.0.0.1:{spare.getsockname()[1]}"

    def start(*words):
        process = subprocess.Popen(
            [sys.executable, "-m", *words], cwd=tmp_path, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL
        )
        request.addfinalizer(lambda: (process.kill(), process.wait()))

    def client(*words, user="tester"):
        command = [sys.executable, "-m", "labgrid.remote.client", "-x", address, "-p", "rig", *words]
        return subprocess.run(command, env=os.environ | {"LG_USERNAME": user}, capture_output=True, text=True)

    start("labgrid.remote.coordinator", "-l", address)
    until(lambda: client("create").returncode == 0)
    exports = write(
        "exports.yaml", f"board:\n  NetworkSerialPort: {{host: 127.0.0.1, port: {board.port}, protocol: raw}}"
    )
    start("labgrid.remote.exporter", "-c", address, "--hostname", "127.0.0.1", str(exports))
    until(lambda: "NetworkSerialPort" in client("resources").stdout)
    client("add-match", "*/board/*")
    real = ("--bench", board.bench(where=f"labgrid: {{place: rig, coordinator: '{address}'}}"), "--allow-motion")
    assert run(scenario(SHORT), *real).status == 3
    assert board("Q00") == 50
    assert client("acquire", user="other").returncode == 0
    refused = run(scenario(SHORT), *real)
    assert refused.status == 4
    assert "/other" in refused.out + refused.err
