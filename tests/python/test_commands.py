"""The functions give what the command gives."""

import json
import os
import signal
import subprocess
import sys
import threading
import time
from pathlib import Path

import numpy as np
import pytest

import thp_sdr

ROOT = Path(__file__).parents[2]


def command(line, *more):
    words = ["thp-sdr", *line.split(), *more, "--json"]
    return [json.loads(row) for row in subprocess.check_output(words, timeout=120).splitlines()]


def test_keywords_are_the_flags():
    points = thp_sdr.ber(
        scheme="mu-thp",
        users=np.int64(4),
        qam=16,
        snr=np.array([10.0, 20.0]),
        cfo=-0.1,
        cfo_correction=False,
        frames=50,
        set={"link.frame_symbols": 8, "link.ordering": "sorted"},
    )
    assert points == command(
        "ber --scheme mu-thp --users 4 --qam 16 --snr 10,20 --cfo -0.1 --cfo-correction off --frames 50 "
        "--set link.frame_symbols=8 --ordering sorted"
    )
    ours, theirs = thp_sdr.loopback("thp-2x2", frames=20), command("loopback thp-2x2 --frames 20")[-1]
    assert ours.keys() == theirs.keys()
    assert ours["bytes_delivered"] == theirs["bytes_delivered"] > 0


def test_the_module_is_also_the_command():
    ended = subprocess.run(
        [sys.executable, "-m", "thp_sdr", "ber", "--qam", "5"], check=False, capture_output=True, timeout=60
    )
    assert ended.returncode == 2 and b"--qam 5" in ended.stderr


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"dopler": 2}, "--doppler"),
        ({"users": 99}, "link.users"),
        ({"scheme": "nope"}, "nope"),
        ({"set": 3}, "dict"),
    ],
)
def test_bad_settings_raise_value_error(options, cause):
    for run in [thp_sdr.loopback, thp_sdr.ber, thp_sdr.compare, thp_sdr.Link]:
        with pytest.raises(ValueError, match=cause):
            run(**options)


def test_an_array_decodes_as_its_recording_does(tmp_path):
    thp_sdr.loopback(frames=12, record=tmp_path / "run", record_format="cf32", snr=35)
    samples = np.fromfile(tmp_path / "run.sigmf-data", np.complex64).reshape(-1, 2).T
    keys = ["start_sample", "crc_ok", "length", "cfo_hz", "snr_db"]
    sources = [
        thp_sdr.decode(tmp_path / "run"),
        thp_sdr.decode(samples, sample_rate=20e6),
        thp_sdr.decode(np.ascontiguousarray(samples, np.complex128), sample_rate="20M"),
    ]
    first, *others = ([[frame[key] for key in keys] for frame in frames] for frames in sources)
    assert len(first) == 12 and others == [first, first]
    assert thp_sdr.decode(np.zeros(5000, complex), sample_rate=20e6) == []
    for bad in [samples.real, samples.T, samples[None]]:
        with pytest.raises(ValueError):
            thp_sdr.decode(bad, sample_rate=20e6)


def test_every_row_of_a_table_has_its_rate_and_its_estimate(tmp_path):
    thp_sdr.loopback(
        scheme="mu-thp", users=4, qam=64, code_rate="3/4", snr=45, frames=9, record=tmp_path / "run"
    )
    thp_sdr.decode(tmp_path / "run", csv=tmp_path / "run.csv", channel_estimates=tmp_path / "h.npy")
    table = np.genfromtxt(tmp_path / "run.csv", delimiter=",", names=True)
    assert len(table) > 20 and set(table["qam"]) == {64} and set(table["code_rate"]) == {0.75}
    assert np.array_equal(table["estimate_row"], table["sequence"] - table["sequence"][0])
    assert len(np.load(tmp_path / "h.npy")) == 9


def test_ctrl_c_stops_a_run_while_other_threads_go_on():
    # A process that a shell has put in the background starts with the signal ignored.
    signal.signal(signal.SIGINT, signal.default_int_handler)
    # The timer can only fire if the GIL is free.
    threading.Timer(0.5, os.kill, [os.getpid(), signal.SIGINT]).start()
    with pytest.raises(KeyboardInterrupt):
        thp_sdr.loopback(duration=200)


def test_progress_is_shown(capsys):
    shares = []

    def watch(share, text):
        shares.append(share or 0)
        if shares[-1] > 0:
            raise InterruptedError

    with pytest.raises(InterruptedError):
        thp_sdr.loopback(duration=30, progress=watch)
    assert 0 < shares[-1] < 1
    thp_sdr.loopback(duration=0.4, realtime=True, sample_rate=1e6, progress=True)
    assert "%" in capsys.readouterr().err


def test_a_running_link_is_watched_and_steered(zf_thp):
    calls = []

    def counted(h, noise_variance):
        calls.append(noise_variance)
        return zf_thp(h, noise_variance)

    def wait_for(condition):
        deadline = time.monotonic() + 100
        while not condition():
            assert time.monotonic() < deadline
            time.sleep(0.02)

    with thp_sdr.Link(scheme="mu-zf", users=2, snr=35) as link:
        wait_for(lambda: link.summary()["frames_ok"] > 0)
        link.steer(scheme=counted)
        wait_for(lambda: calls)
        link.steer(snr=15)
        wait_for(lambda: calls[-1] > 30 * calls[0])
        with pytest.raises(ValueError, match="snr"):
            link.steer(snr=1e9)
    assert not link.is_running and link.summary()["frames_ok"] > 0


def test_the_example_runs_and_the_readme_opens_it(tmp_path):
    example = ROOT / "examples/own_precoder.py"
    assert (ROOT / "README.md").read_text().split("```python\n")[1].split("```")[0] in example.read_text()
    environment = {**os.environ, "MPLBACKEND": "agg", "TMPDIR": str(tmp_path)}
    printed = subprocess.check_output([sys.executable, example], env=environment, text=True, timeout=300)
    assert "whole: True" in printed and "my_thp on the measured channel" in printed
