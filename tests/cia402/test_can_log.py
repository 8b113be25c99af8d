"""CAN logs that python-can wrote, of a loop that is solved here and not by the emulator."""

import struct

import can
import numpy as np
import pytest

from hil.base.errors import InputError
from hil_cia402.can_log import read

PERIOD_S = 0.004
TIMES = np.arange(0, 1.6, PERIOD_S)


def ramp_response(kp):
    """Command and position of a first-order loop: 20,000 counts/s from 0.1 s to 0.6 s, and back from 0.8 s."""
    since = [(np.maximum(TIMES - at, 0), sign * 20_000) for at, sign in ((0.1, 1), (0.6, -1), (0.8, -1), (1.3, 1))]
    command = sum(speed * t for t, speed in since)
    lag = sum(speed / kp * -np.expm1(-kp * t) for t, speed in since)
    return np.rint(command).astype(int), np.rint(command - lag).astype(int)


COMMAND, ACTUAL = ramp_response(40)


def frames(can_id, layout, *columns, delay_s=0.0, channel=0):
    return [
        can.Message(1.7e9 + time_s + delay_s, can_id, False, channel=channel, data=struct.pack(layout, *values))
        for time_s, *values in zip(TIMES.tolist(), *columns, strict=False)
    ]


def emergency(at_s):
    return [can.Message(1.7e9 + at_s, 0x085, False, channel=0, data=bytes.fromhex("11 86 21 00 00 00 00 00"))]


BOTH = frames(0x185, "<ii", COMMAND, ACTUAL)


@pytest.fixture
def log(tmp_path):
    def put(messages, name="drive.log"):
        with can.Logger(tmp_path / name) as logger:
            for message in sorted(messages, key=lambda each: each.timestamp):
                logger(message)
        return tmp_path / name

    return put


def assert_is_the_move(trace):
    np.testing.assert_allclose(trace.times_s, TIMES, atol=1.1e-3)
    np.testing.assert_array_equal(trace.command - trace.command[0], COMMAND)
    np.testing.assert_array_equal(trace.error, COMMAND - ACTUAL)


@pytest.mark.parametrize("name", ["a.log", "a.asc", "a.blf", "a.trc", "a.csv", "a.db", "a.v2.log.gz"])
def test_every_format(log, name):
    written = log(BOTH, name.replace(".v2", ""))
    (trace,) = read(written.rename(written.with_name(name)), ["185=6062,6064"])
    assert trace.axis == "node5"
    assert_is_the_move(trace)


def test_a_literal_candump_line(write):
    path = write("dump.txt", "(10.000000) can0 285#3702E80300009CFF\n(10.004000) can0 285#3702FFFFFFFF0100\n")
    (trace,) = read(path, ["0x285 = 60410010, 60640020, 60F4:16"])
    assert (trace.feedback.tolist(), trace.error.tolist()) == ([1000, -1], [-100, 1])


@pytest.mark.parametrize(
    "line",
    [
        " ({seconds:017.6f})  can0  185   [8]  {data}",
        " (2024-05-01 10:00:{seconds:09.6f})  vcan10  RX - -  185   [8]  {data}   '....[2]'",
        " \x1b[1m({seconds:010.6f})  can0\x1b[0m       185  [08]  {data}",
    ],
    ids=["-ta", "-tA -x -a", "-tz -c"],
)
@pytest.mark.parametrize("name", ["screen.log", "screen.txt"])
def test_what_candump_prints_on_the_screen(write, line, name):
    lines = [line.format(seconds=at_s, data=each.data.hex(" ").upper()) for at_s, each in zip(TIMES, BOTH, strict=True)]
    lines[5:5] = [line.replace("185", "705").replace("{data}", "remote request").format(seconds=0.018)]
    assert_is_the_move(read(write(name, "\n".join(["$ candump can0", *lines, "^C"])), ["185=6062,6064"])[0])


@pytest.mark.parametrize("record", ["60C10120", "60C1.1", "60C1"])
def test_the_command_of_interpolated_position_mode(log, record):
    idle_target = np.zeros_like(COMMAND)
    messages = frames(0x205, "<ii", COMMAND, idle_target) + frames(0x185, "<i", ACTUAL, delay_s=5e-4)
    (trace,) = read(log(messages), [f"205={record},607A", "185=6064"])
    assert_is_the_move(trace)
    assert "60C1" in trace.notes[0]


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_files_as_windows_saves_them(log, tmp_path, encoding):
    path, mapping = log(BOTH), tmp_path / "pdos.txt"
    path.write_text("\n# axis X\n" + path.read_text(), encoding, newline="\r\n")
    mapping.write_text("# Größe\n185h = 6062h; 6064h\n", encoding, newline="\r\n")
    assert_is_the_move(read(path, [str(mapping)])[0])


def wrap(values, bits):
    return (values + 2 ** (bits - 1)) % 2**bits - 2 ** (bits - 1)


@pytest.mark.parametrize(
    ("messages", "mapping"),
    [
        (frames(0x185, "<ii", COMMAND - ACTUAL, ACTUAL), ["185=60F4,6064"]),
        (frames(0x185, "<ii", COMMAND, COMMAND - ACTUAL), ["185=6062,60F4"]),
        (frames(0x185, "<ii", COMMAND, ACTUAL), ["185=60FC,6063"]),
        (frames(0x185, "<i", COMMAND) + frames(0x285, "<i", ACTUAL, delay_s=5e-4), ["185=6062", "285=6064"]),
        (frames(0x205, "<i4x", COMMAND) + frames(0x185, "<i", ACTUAL, delay_s=5e-4), ["205=607A", "185=6064"]),
        (frames(0x185, "<ii", wrap(COMMAND + 2**31 - 99, 32), wrap(ACTUAL + 2**31 - 99, 32)), ["185=6062,6064"]),
        (frames(0x185, "<hh", wrap(COMMAND + 30_000, 16), wrap(ACTUAL + 30_000, 16)), ["185=6062:16,6064:16"]),
        (frames(0x101, "<Q", (COMMAND << 4 | ACTUAL << 36 | 5)), ["101@5=2000.1:4,6062,6064:24,2000.2:4"]),
    ],
    ids=["lag", "demand-and-lag", "internal", "two-pdos", "cyclic", "wrap-32", "wrap-16", "unaligned"],
)
def test_every_way_to_map_it(log, messages, mapping):
    assert_is_the_move(read(log(messages), mapping)[0])


def test_a_lost_frame_leaves_a_gap_and_not_a_wrong_pair(log):
    demand = frames(0x185, "<i", COMMAND)
    (trace,) = read(log(demand[:50] + demand[51:] + frames(0x285, "<i", ACTUAL)), ["185=6062", "285=6064"])
    assert np.flatnonzero(trace.command != COMMAND).tolist() == [50]
    assert np.isnan(trace.command[50])


def test_a_device_file_gives_the_mapping(log, write):
    def record(index, *values):
        head = f"[{index}]\nParameterName={index}\nObjectType=0x9\nSubNumber={len(values)}\n"
        member = "[{}sub{}]\nParameterName=m{}\nDataType=0x0007\nAccessType=rw\nDefaultValue={}\n"
        return head + "".join(member.format(index, sub, sub, value) for sub, value in enumerate(values))

    eds = write(
        "drive.eds",
        "[DeviceInfo]\n" + record("1800", 1, "$NODEID+0x180") + record("1A00", 2, "0x60620020", "0x60640020"),
    )
    assert_is_the_move(read(log(BOTH), [f"{eds}@5"])[0])
    flaws = "[Comments]\nLines=2\n[201B]\nParameterName=no type\nObjectType=0x2\n[201B]\nParameterName=twice\n"
    assert_is_the_move(read(log(BOTH), [f"{write('flawed.eds', flaws + eds.read_text())}@5"])[0])
    with pytest.raises(InputError, match="names no node"):
        read(log(BOTH), [str(eds)])
    for head in ("", "[DeviceComissioning]\nNodeID=0x20\n"):
        saved = write("node32.dcf", head + eds.read_text().replace("$NODEID+0x180", "0x400001A0"))
        assert_is_the_move(read(log(BOTH), [f"{saved}@5"])[0])


def test_the_command_line_names_each_nodes_cause(log, hil):
    path = log(BOTH + frames(0x186, "<ii", *ramp_response(20)), "two.blf")
    sound = hil("diagnose", path, "--mapping", "185=6062,6064", "--kp", 40, "--json")
    assert (sound.status, sound.json["cause"]) == (0, "healthy")
    assert sound.json["kp_estimate"] == pytest.approx(40, rel=0.03)
    both = hil("diagnose", path, "--mapping", "185=6062,6064", "--mapping", "186=6062,6064", "--kp", 40)
    assert both.status == 1
    assert "node6: cause: gain-mismatch" in both.out


@pytest.mark.parametrize("with_status", [False, True])
def test_what_follows_the_alarm_is_left_out(log, with_status):
    tripped = TIMES > 0.45
    actual = np.minimum(ACTUAL, 4000)
    actual[tripped] = 4000
    messages = frames(0x185, "<ii", np.where(tripped, 4000, COMMAND), actual) + emergency(0.451)
    messages += frames(0x285, "<H", np.where(tripped, 0x2008, 0x27), delay_s=2e-4)
    (trace,) = read(log(messages), ["185=6062,6064", *(["285=6041"] if with_status else [])])
    assert trace.command.tolist() == COMMAND[~tripped].tolist()
    assert trace.notes[0] == "EMCY 8611 (following error) at 0.451 s"


def test_a_drive_that_only_warns_is_read_to_the_end(log):
    messages = BOTH + emergency(0.451) + frames(0x285, "<H", np.full(len(TIMES), 0x2027))
    assert_is_the_move(read(log(messages), ["185=6062,6064", "285=6041"])[0])


def test_two_buses_are_not_mixed(log):
    path = log(BOTH + frames(0x185, "<ii", ACTUAL, ACTUAL, channel=1), "a.asc")
    with pytest.raises(InputError, match="channels 0, 1; choose one, as in 0/185="):
        read(path, ["185=6062,6064"])
    assert_is_the_move(read(path, ["0/185=6062,6064"])[0])


@pytest.mark.parametrize(
    ("mapping", "words"),
    [
        ([], "does not say what its PDOs hold"),
        (["nonsense"], "no such file"),
        (["185="], "no mapping"),
        (["5=6062,6064"], "no default CAN id"),
        (["185@0=6062,6064"], "1 to 127"),
        (["185=demand"], "no object"),
        (["185=2001,6064"], "length of 2001 is not known"),
        (["185=6062:20,6064:20"], "has 32 bits, not 20"),
        (["185=6041,6062,6064"], "has 8 bytes, but its mapping has 10"),
        (["185=6062:16,6064:16"], "has 8 bytes, but its mapping has 4"),
        (["186=6062,6064"], "no frame has the CAN id 186; the commonest are 185"),
        (["185=606C,6064"], "one of these pairs"),
        (["185=6062,6064", "185=6064,6062"], "two ways"),
    ],
)
def test_a_bad_mapping_is_named(log, mapping, words):
    with pytest.raises(InputError, match=words):
        read(log(BOTH), mapping)


def test_the_target_of_a_profile_move_is_no_command(log):
    with pytest.raises(InputError, match="only jumps"):
        read(log(frames(0x185, "<ii", np.where(TIMES > 0.1, 10_000, 0), ACTUAL)), ["185=607A,6064"])


@pytest.mark.parametrize(
    ("name", "text", "words"),
    [
        ("a.log", "(1.0) can0 185#0000000000000000\n\n(1.1) can0\n", "a.log, line 3"),
        ("a.log", "  can0  185   [2]  37 02\n", "line 1.*no time stamps.*candump -ta"),
        ("a.log", " (1.0)  can0  185   [2]  02`37\n", "-i and -S"),
        ("a.log", "", "no CAN frames"),
        ("a.log", "(1.0) can0 185#0000000000000000\n" * 9, "time stamps do not rise"),
        ("a.blf", "not binary", "cannot be read as a CAN log"),
        ("a.log.gz", "not packed", "cannot be read as a CAN log"),
        ("a.txt", "time,command", "no CAN log"),
    ],
)
def test_a_bad_log_is_named(write, name, text, words):
    with pytest.raises(InputError, match=words):
        read(write(name, text), ["185=6062,6064"])
