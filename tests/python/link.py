"""Checks what the commands write. Usage: link.py make|check|wifi FOLDER."""

import csv
import sys
import warnings
import zlib
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

# Users by transmit antennas. No two gains are alike, so that a swap of axes shows.
GAINS = np.array([[1.0, 0.5j], [-0.7, 0.9]])
CARRIERS = np.array([k for k in range(-26, 27) if abs(k) not in (0, 7, 21)])
CHANNEL = GAINS[:, :, None] * (1 + 0.4j * np.exp(-2j * np.pi * CARRIERS / 64))


def rows(folder: Path) -> list[dict[str, str]]:
    """The table of frames."""
    with (folder / "frames.csv").open(newline="", encoding="utf-8") as file:
        return list(csv.DictReader(file))


def symbols_of(row: dict[str, str], symbols: NDArray[np.complex64]) -> NDArray[np.complex64]:
    """One frame's rows of an export of symbols."""
    return symbols[int(row["symbol_row"]) :][: int(row["symbol_rows"])]


def qam16_error_db(symbols: NDArray[np.complex64]) -> float:
    """The mean power of the distance to the nearest point."""
    levels = np.array([-3, -1, 1, 3]) / np.sqrt(10)
    points = (levels[:, None] + 1j * levels).ravel()
    return float(10 * np.log10(np.mean(np.abs(symbols[..., None] - points).min(axis=-1) ** 2)))


def make(folder: Path) -> None:
    """Saves a channel of two paths."""
    np.save(folder / "made.npy", CHANNEL[None])


def check(folder: Path) -> None:
    """Checks a recording of 30 frames of two-user THP over that channel, and its exports."""
    import sigmf  # type: ignore[import-untyped]

    warnings.simplefilter("error", UserWarning)
    recording = sigmf.fromfile(folder / "run.sigmf-meta")  # This verifies the SHA-512.
    recording.validate()
    stored = np.fromfile(folder / "run.sigmf-data", "<c8").reshape(-1, 2)
    np.testing.assert_array_equal(recording.read_samples(), stored)
    assert recording.get_captures()[0]["core:frequency"] == 2.45e9
    assert len(recording.get_annotations()) == 60

    estimates = np.load(folder / "h.npy")
    np.testing.assert_array_equal(estimates, np.load(folder / "live.npy"), strict=True)
    assert (estimates.shape, estimates.dtype) == ((30, 2, 2, 48), np.complex64)
    gain = np.abs(estimates).mean(axis=0)
    np.testing.assert_allclose(gain / gain.mean(), np.abs(CHANNEL) / np.abs(CHANNEL).mean(), rtol=0.05)
    # A frame's own phase and timing are common to a user's row.
    ratio = (estimates[:, :, 1] / estimates[:, :, 0]).mean(axis=(0, 2))
    np.testing.assert_allclose(ratio, GAINS[:, 1] / GAINS[:, 0], atol=0.02)

    before, after, period = np.load(folder / "z.npy"), np.load(folder / "a.npy"), 8 / np.sqrt(10)
    folds = (before - after) / period
    np.testing.assert_allclose(folds, np.round(folds), atol=1e-4)
    assert 0.02 < np.mean(np.round(folds) != 0) < 0.8
    table = rows(folder)
    assert sum(int(row["symbol_rows"]) for row in table) == len(after)
    for row in table:
        assert abs(qam16_error_db(symbols_of(row, after)) - float(row["evm_db"])) < 0.1, row


def wifi(folder: Path) -> None:
    """Checks the exports of 19 frames at 24 Mb/s, in a recording with a date and a frequency."""
    from scapy.layers.dot11 import Dot11FCS
    from scapy.utils import rdpcap

    table, packets, symbols = rows(folder), rdpcap(str(folder / "frames.pcap")), np.load(folder / "z.npy")
    assert len(table) == 19 and np.load(folder / "h.npy").shape == (19, 1, 1, 48)
    bodies = b""
    for number, (row, packet) in enumerate(zip(table, packets, strict=True)):
        assert Dot11FCS in packet and (packet.Rate, packet.ChannelFrequency) == (24, 5180)
        assert abs(float(packet.time - 1_700_000_000) - int(row["start_sample"]) / 20e6) < 1e-8
        body = bytes(packet)[-int(row["length"]) : -4]
        assert zlib.crc32(body).to_bytes(4, "little").hex() == row["fcs"]
        assert int(row["estimate_row"]) == number and qam16_error_db(symbols_of(row, symbols)) < -20
        bodies += body
    assert (folder / "payload").read_bytes() == bodies


if __name__ == "__main__":
    {"make": make, "check": check, "wifi": wifi}[sys.argv[1]](Path(sys.argv[2]))
