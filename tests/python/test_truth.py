"""The ground truth of a closed loop, against the link's equations and against `decode`."""

import os

import numpy as np
import pytest

import thp_sdr


def decibels(ours, true):
    return 10 * np.log10(np.sum(np.abs(ours - true) ** 2) / np.sum(np.abs(true) ** 2))


def run(tmp_path, **options):
    thp_sdr.loopback(truth=tmp_path / "truth.npz", **options)
    return list(thp_sdr.read_truth(tmp_path / "truth.npz"))


def test_the_true_evm_is_what_h_w_and_the_noise_explain(zf_thp, tmp_path):
    rows = run(tmp_path, scheme=zf_thp, users=2, tx_antennas=4, qam=16, snr=28, doppler=0, frames=12)
    rows = [row for row in rows if row["order"].shape[1] == 2]
    assert len(rows) > 15
    for row in rows:
        user, effective = row["user"], (row["h"] @ row["w"])[:, 0]
        gain = effective[:, [user]]
        assert decibels(effective / gain, row["b"][:, user]) < -20
        # Each beam has unit energy and half of the power.
        expected_db = 10 * np.log10(np.mean(2 * 10**-2.8 / np.abs(gain) ** 2))
        assert expected_db - 0.5 < decibels(row["received"], row["symbols"]) < expected_db + 3


@pytest.mark.parametrize("snr", [20, 40])
def test_the_estimation_error_follows_the_noise_on_a_moving_channel(tmp_path, snr):
    rows = run(tmp_path, scheme="plain", qam=4, snr=snr, doppler=40, cfo=0.3, duration=0.02)
    assert decibels(rows[-1]["h"], rows[0]["h"]) > -3
    errors_db = [decibels(row["estimate"], row["h"]) for row in rows]
    assert -snr - 15 < np.median(errors_db) < -snr and max(errors_db) < -snr + 5


@pytest.mark.parametrize(
    "options",
    [
        {"scheme": "mu-thp", "users": 4, "adapt": True},
        {"scheme": "thp", "qam": 64},
        {"scheme": "ostbc-thp", "qam": 4},
        {"scheme": "mean-lp", "qam": 4, "users": 2},
        {"scheme": "sc-thp", "tx_antennas": 1, "rx_antennas": 1},
    ],
)
def test_it_holds_the_payload_and_the_frames_that_decode_finds(tmp_path, options):
    payload = os.urandom(40_000)
    (tmp_path / "in").write_bytes(payload)
    rows = run(tmp_path, snr=35, input=tmp_path / "in", record=tmp_path / "run", **options)
    found = [(frame["sequence"], frame["user"]) for frame in thp_sdr.decode(tmp_path / "run")]
    assert [(row["sequence"], row["user"]) for row in rows if "received" in row] == sorted(found)
    assert np.median([decibels(row["received"], row["symbols"]) for row in rows if "received" in row]) < -18
    sent = b"".join(np.packbits(row["bits"], bitorder="little").tobytes() for row in rows)
    assert payload[:16] in sent and payload[-4:] in sent


def test_it_is_refused_where_it_would_not_be_true(tmp_path):
    with pytest.raises(ValueError, match="realtime"):
        run(tmp_path, realtime=True, sample_rate=1e6)
    with thp_sdr.Link(truth=tmp_path / "steered.npz") as link, pytest.raises(ValueError, match="truth"):
        link.steer(doppler=5)
    with pytest.raises(ValueError, match="force"):
        thp_sdr.loopback(truth=tmp_path / "steered.npz")
