"""The ctypes back end, against a small C library with the vendor's function names."""

import ctypes
import json
import os
import shutil
import subprocess
from pathlib import Path

import pytest

from hil.base.errors import BenchError, InputError
from hil.bench.live import RunOptions, open_bench
from hil.bench.parts import Move
from hil.bench.setup import load_bench
from hil_pcl.binding import SHIPPED
from hil_pcl.chip import Mode


@pytest.fixture(scope="module")
def built(require, tmp_path_factory):
    """Wine has no compiler, so .ci/wine builds a DLL beforehand."""
    if prebuilt := os.environ.get("HIL_TEST_VENDOR_DLL"):
        return prebuilt
    require(tool="cc")
    path = tmp_path_factory.mktemp("library") / "vendor.so"
    subprocess.run(["cc", "-shared", "-fPIC", "-o", path, Path(__file__).with_name("vendor_stand_in.c")], check=True)
    return path


@pytest.fixture
def library(built, tmp_path):
    """A copy of its own, so that no test sees another's registers."""
    loaded = ctypes.CDLL(str(shutil.copy(built, tmp_path / "vendor.so")))
    loaded.peek.restype = ctypes.c_uint32
    loaded.variable = lambda name: ctypes.c_uint32.in_dll(loaded, name)
    return loaded


@pytest.fixture
def bench(tmp_path):
    def opened(link="vendor.so", **settings):
        written = {"schema": 1, "family": "pcl", "axes": {"X": {"kind": "sampled"}}}
        (tmp_path / "bench.yaml").write_text(json.dumps(written | {"controller": {"link": link, "settings": settings}}))
        return open_bench(load_bench(tmp_path / "bench.yaml"), RunOptions(allow_motion=True))

    return opened


def test_cpd_registers_arrive_under_the_vendors_codes(library, bench):
    registers = {"RMV": -5000, "RFL": 1000, "RFH": 20000, "RUR": 127, "RDR": 255, "RMG": 299, "RMD": 0x400}
    with bench(device=1, axes={"X": {"number": 3}}) as live:
        driver = live.driver
        assert driver.identify().model == "CPD578"
        driver.prepare()
        driver.positions()
        driver.start({"X": registers}, Mode.POSITION)
        driver.chips["X"].set_output("limit_polarity", True)
        assert (driver.is_moving(), driver.positions()) == (False, {"X": -5000})
        assert "cp530_wReg 3 82 4E20" in live.context.transcript.text()
        codes = {0x80: 2**32 - 5000, 0x81: 1000, 0x82: 20000, 0x83: 127, 0x84: 255, 0x85: 299, 0x87: 0x0800_0441}
        codes |= {0x9C: 0x2043_4002, 0x9D: 0x0020_FD55, 0x9E: 0x00F0_0002}
        assert {code: library.peek(0, 3, code) for code in codes} == codes
        assert library.peek(1, 7, 0x80) == 0b1000
    assert (library.peek(1, 7, 0x80), library.peek(0, 3, 0x87)) == (0, 0x0800_8000)
    assert [library.variable(name).value for name in ("opened", "starts", "closed")] == [41, 1, 1]


def test_motioncat_does_not_repeat_a_start_whose_reply_was_lost(library, bench):
    with bench(model="motioncat", binding=str(SHIPPED), axes={"X": {"line": 1, "number": 5}}) as live:
        library.variable("replies_to_lose").value = 1
        live.driver.start_move(Move({"X": 700}, 10_000, 100_000))
        live.driver.chips["X"].set_output("servo_on", True)
        assert (library.variable("starts").value, library.peek(1, 5, 0xA3), library.peek(1, 5, 0)) == (1, 700, 1)


@pytest.mark.parametrize(
    ("settings", "kind", "cause"),
    [
        ({"model": "motioncat"}, InputError, "unverified"),
        ({"link": "absent.so"}, BenchError, "cannot load absent.so"),
        ({"device": 2}, BenchError, "finds 2 boards"),
        ({"axes": {"X": {"number": 9}}}, BenchError, "cp530_rMstsW returned 0x100"),
    ],
)
def test_failures_are_named(library, bench, settings, kind, cause):
    with pytest.raises(kind, match=cause), bench(**settings) as live:
        live.driver.is_moving()


@pytest.mark.parametrize(
    ("old", "new", "kind", "cause"),
    [
        ("cp530_wReg", "cp570_wReg", BenchError, "has no cp570_wReg"),
        ("u8 code, u32* out", "u8 code, u32 out", InputError, r"mine.yaml:\d+: .*not an argument"),
    ],
)
def test_a_lab_can_change_the_table(library, bench, tmp_path, old, new, kind, cause):
    (tmp_path / "mine.yaml").write_text(SHIPPED.read_text().replace(old, new))
    with pytest.raises(kind, match=cause), bench(binding="mine.yaml"):
        pass
