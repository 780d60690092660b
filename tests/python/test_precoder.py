"""A precoder in NumPy, against the built-in schemes and on the test radio."""

import json
import os
import subprocess
import time

import numpy as np
import pytest

import thp_sdr

PAPERS = {"scheme": "mu-thp", "criterion": "zf", "ordering": "natural"}


def test_it_has_the_error_rate_of_the_built_in_design(zf_thp):
    common = {"users": 4, "qam": 16, "snr": [15, 25], "frames": 300}
    for ours, theirs in zip(
        thp_sdr.ber(scheme=zf_thp, **common), thp_sdr.ber(**PAPERS, **common), strict=True
    ):
        assert ours["curve"] == "mine" and ours["errors"] == pytest.approx(theirs["errors"], rel=0.002)


@pytest.mark.parametrize("prediction", [{}, {"link.prediction": True}])
def test_it_has_the_goodput_of_the_built_in_design(zf_thp, prediction):
    common = {"criterion": "zf", "ordering": "natural", "users": 4, "snr": 25, "seeds": 2, "duration": 0.05}
    theirs, ours = thp_sdr.compare(schemes=["mu-thp", zf_thp], set=prediction, **common)
    assert ours["goodput_mbps"] == pytest.approx(theirs["goodput_mbps"], rel=0.02)


@pytest.mark.parametrize(("scheme", "ordering"), [("mu-thp", "sorted"), ("mu-rzf", "natural")])
def test_a_built_in_design_serves_as_a_precoder(scheme, ordering):
    def wrapped(h, noise_variance, error_variance, users):
        assert list(users) == [0, 1, 2] and (error_variance > 0).all()
        return thp_sdr.design(scheme, h, noise_variance, error_variance=error_variance[0], ordering=ordering)

    common = {"users": 3, "tx_antennas": 4, "qam": 16, "snr": 15, "frames": 100, "csi_error": 0.01}
    [ours], [theirs] = (
        thp_sdr.ber(scheme=wrapped, **common),
        thp_sdr.ber(scheme=scheme, ordering=ordering, **common),
    )
    assert ours["errors"] == pytest.approx(theirs["errors"], rel=0.01) and theirs["errors"] > 100


def test_two_functions_of_one_name_stay_apart(zf_thp):
    schemes = [lambda h, noise: zf_thp(h, noise), lambda h, noise: (h.conj().swapaxes(1, 2), None)]
    good, poor = thp_sdr.ber(schemes=schemes, users=4, snr=30, frames=50)
    assert good["curve"] != poor["curve"] and good["ber"] < poor["ber"] / 10


@pytest.mark.parametrize(
    ("spoil", "kind", "cause"),
    [
        (lambda w, b: 1 / 0, ZeroDivisionError, "division"),
        (lambda w, b: None, thp_sdr.PrecoderError, "must return"),
        (lambda w, b: (w[0], b), thp_sdr.PrecoderError, "W has the shape"),
        (lambda w, b: (w[:, :1], b), thp_sdr.PrecoderError, "W has the shape"),
        (lambda w, b: (w[1:], b[1:]), thp_sdr.PrecoderError, "subcarriers"),
        (lambda w, b: (w, b[1:]), thp_sdr.PrecoderError, "B has the shape"),
        (lambda w, b: (w * np.nan, b), thp_sdr.PrecoderError, "NaN"),
        (lambda w, b: (w, 2 * b), thp_sdr.PrecoderError, "unit lower triangular"),
        (lambda w, b: (w, b.swapaxes(1, 2)), thp_sdr.PrecoderError, "unit lower triangular"),
        (lambda w, b: (w, b, [0, 0]), thp_sdr.PrecoderError, "order"),
    ],
)
def test_a_fault_ends_the_run_with_its_cause(zf_thp, spoil, kind, cause):
    paced = {"realtime": True, "sample_rate": 1e6, "duration": 60}
    for run, options in [(thp_sdr.ber, {}), (thp_sdr.loopback, {"duration": 1}), (thp_sdr.loopback, paced)]:
        with pytest.raises(kind, match=cause):
            run(scheme=lambda h, noise: spoil(*zf_thp(h, noise)), users=2, **options)


def test_it_carries_a_file_in_real_time_and_the_command_reads_the_recording(zf_thp, radio, tmp_path):
    payload = os.urandom(200_000)
    (tmp_path / "in").write_bytes(payload)
    files = {"input": tmp_path / "in", "output": tmp_path / "out{user}", "record": tmp_path / "run"}
    summary = thp_sdr.loopback(scheme=zf_thp, users=2, adapt=True, **files, **radio)
    assert summary["frames_precoded"] > 0
    decode = ["thp-sdr", "decode", "run", "--output", "again{user}"]
    assert "custom" in subprocess.check_output(decode, cwd=tmp_path, text=True, timeout=120)
    play = ["thp-sdr", "rx", "--play", "run", "--user", "1", "--output", "played"]
    subprocess.check_output(play, cwd=tmp_path, timeout=120)
    # Only then does a receiver make the very same of the recording as it did of the air.
    assert json.loads((tmp_path / "run.sigmf-meta").read_text())["captures"][0]["thp:radio_time"] % 64 == 0
    for name in ["out0", "out1", "again0", "again1", "played"]:
        assert (tmp_path / name).read_bytes() == payload


def test_a_slow_one_only_makes_the_precoder_older(zf_thp, caplog):
    calls = []

    def slow(h, noise_variance):
        calls.append(time.sleep(0.5))
        return zf_thp(h, noise_variance)

    summary = thp_sdr.loopback(
        scheme=slow, users=2, realtime=True, sample_rate=1e6, duration=3, doppler=0, snr=35
    )
    assert summary["frames_precoded"] > 10 * len(calls)
    assert summary["report_age_ms"][0] > 500 and "is slow" in caplog.text
