"""Measures three OFDM modems and our link in turn, by CPU time. scripts/compare-peers runs it."""

import argparse
import json
import os
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

FRAMES = 4000
IDLE_SAMPLES = 60_000_000
SNR_DB = 35.0
BLOCK_SAMPLES = 1 << 20
SAMPLE_RATE = 20e6
FOUR_USERS = "--scheme mu-thp --users 4 --adapt --snr 25"
RECORDED = "--qam 64 --code-rate 3/4 --snr 35 --duration 2 --set record.format=ci16"


@dataclass
class Modem:
    name: str
    program: list[str]
    receive: Callable[[str], list[str]]
    sound_frames: Callable[[str], int]
    start_seconds: float = 0.0


def timed(command: list[str]) -> tuple[float, str]:
    """The CPU time of a command, user and system over all threads, and its output."""
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL, text=True) as child:
        output = child.stdout.read() if child.stdout else ""
        _, status, usage = os.wait4(child.pid, 0)
    if status:
        sys.exit(f"{' '.join(command)} failed")
    return usage.ru_utime + usage.ru_stime, output


@contextmanager
def on_cores(count: int) -> Iterator[None]:
    """Holds the programs that are started meanwhile to this many cores."""
    allowed = os.sched_getaffinity(0)
    os.sched_setaffinity(0, sorted(allowed)[:count])
    yield
    os.sched_setaffinity(0, allowed)


def last_number(output: str) -> int:
    return int(output.split()[-1])


def add_noise(path: Path, deviation: float | None = None) -> None:
    """Adds white noise in place, by default SNR_DB under the signal, which it scales to unit power."""
    axes = np.memmap(path, np.float32, "r+")
    gain = 1.0 if deviation else float(np.sqrt(0.5 / np.mean(axes[:BLOCK_SAMPLES] ** 2)))
    deviation = deviation or float(np.sqrt(0.5 * 10 ** (-SNR_DB / 10)))
    rng = np.random.default_rng(1)
    for first in range(0, len(axes), BLOCK_SAMPLES):
        block = axes[first : first + BLOCK_SAMPLES]
        block[:] = block * gain + deviation * rng.standard_normal(len(block), np.float32)
    axes.flush()


class Link:
    """The jobs of our link. Each gives millions of samples, or of coded bits, per CPU-second."""

    def __init__(self, program: list[str], folder: Path) -> None:
        self.program = program
        self.decode = f"decode {folder / 'thp'}"
        self.samples = (
            self.run(f"loopback {RECORDED} --record {folder / 'thp'}")[1]["air_seconds"] * SAMPLE_RATE
        )

    def run(self, arguments: str) -> tuple[float, Any]:
        seconds, output = timed([*self.program, *arguments.split()])
        return seconds, json.loads(output.splitlines()[-1])

    def loopback(self, arguments: str) -> float:
        seconds, summary = self.run(f"loopback {arguments}")
        return float(summary["air_seconds"]) * SAMPLE_RATE / seconds / 1e6

    def decoding(self, job: str, arguments: str, samples: float) -> dict[str, float]:
        """On every core, which costs more in all, and on one."""
        with on_cores(1):
            alone = samples / self.run(arguments)[0] / 1e6
        return {job: samples / self.run(arguments)[0] / 1e6, f"{job}, on one core": alone}

    def rates(self, wifi: Path) -> dict[str, float]:
        bench = self.run(f"bench {FOUR_USERS} --seconds 1")[1]
        base = [stage for stage in bench["stages"] if stage["stage"] in ("control", "modulator")]
        return {
            "loopback, default": self.loopback("--duration 2"),
            f"loopback {FOUR_USERS}": self.loopback(f"{FOUR_USERS} --duration 0.5"),
            **self.decoding("decode of 2x2 thp, 64-QAM, rate 3/4, 35 dB, ci16", self.decode, self.samples),
            **self.decoding(
                "decode of 802.11a at 54 Mb/s", f"decode --sample-rate 20M {wifi}", wifi.stat().st_size / 8
            ),
            "four-antenna base: control and modulator": 1 / sum(1 / stage["msps_per_core"] for stage in base),
            "LDPC at rate 3/4 and 10 iterations, in coded bits": bench["ldpc_mbps"],
        }

    def decode_seconds(self, cores: int) -> float:
        """By the wall clock."""
        with on_cores(cores):
            started = time.perf_counter()
            self.run(self.decode)
            return time.perf_counter() - started


def measure(modems: list[Modem], link: Link, folder: Path, rounds: int) -> None:
    idle = folder / "idle.cf32"
    with idle.open("wb") as file:
        file.truncate(8 * IDLE_SAMPLES)
    add_noise(idle, 0.02)
    files = [folder / f"{index}.cf32" for index in range(len(modems))]
    for modem, path in zip(modems, files, strict=True):
        timed([*modem.program, "make", str(path), str(FRAMES)])
        add_noise(path)

    rates: dict[tuple[str, str], list[float]] = {}
    frames: dict[str, int] = {}
    link_rates: list[dict[str, float]] = []
    speed_ups: list[float] = []
    for _ in range(rounds):
        link_rates.append(link.rates(files[0]))
        if len(os.sched_getaffinity(0)) > 1:
            speed_ups.append(link.decode_seconds(1) / link.decode_seconds(2))
        for modem, path in zip(modems, files, strict=True):
            rx_seconds, output = timed(modem.receive(str(path)))
            frames[modem.name] = modem.sound_frames(output)
            tx_seconds, output = timed([*modem.program, "tx", str(FRAMES)])
            for job, samples, seconds in [
                ("receive", path.stat().st_size // 8, rx_seconds),
                ("transmit", last_number(output), tx_seconds),
                ("idle", IDLE_SAMPLES, timed(modem.receive(str(idle)))[0]),
            ]:
                rates.setdefault((modem.name, job), []).append(
                    samples / (seconds - modem.start_seconds) / 1e6
                )

    jobs = ["receive", "idle", "transmit"]
    print(f"Million samples per CPU-second, median of {rounds}; in brackets, over liquid-dsp's.")
    print(f"{'':12}" + "".join(f"{job:>18}" for job in jobs) + "   frames received")
    for modem in modems:
        medians = [
            [statistics.median(rates[name, job]) for name in (modem.name, "liquid-dsp")] for job in jobs
        ]
        cells = "".join(f"{own:>10.1f} ({own / liquid:5.1f})" for own, liquid in medians)
        print(f"{modem.name:12}{cells}   {frames[modem.name]} of {FRAMES}")

    print("\nOur link; in brackets, over the samples that liquid-dsp receives.")
    for job in link_rates[0]:
        own = statistics.median(taken[job] for taken in link_rates)
        print(f"{job:64}{own:>8.1f} ({own / statistics.median(rates['liquid-dsp', 'receive']):5.2f})")
    if speed_ups:
        print(
            f"By the wall clock, two cores decode the 2x2 recording {statistics.median(speed_ups):.2f} times as fast as one."
        )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("build", type=Path, help="the folder with thp-sdr, examples/peer and liquid")
    parser.add_argument("--rounds", type=int, default=3)
    parser.add_argument("--simd", default="avx512", help="the widest instruction set for thp-sdr")
    parser.add_argument("--no-gnuradio", action="store_true")
    args = parser.parse_args()
    ours = [str(args.build / "thp-sdr"), "--json", "--simd", args.simd]
    decode = [*ours, "decode", "--sample-rate", "20M"]
    liquid = [str(args.build / "liquid")]
    # Debian's GNU Radio belongs to Debian's Python.
    radio = ["/usr/bin/python3", str(Path(__file__).with_name("gnu_radio.py"))]
    # Its default buffers do not hold a frame this long.
    os.environ["GR_CONF_DEFAULT_BUFFER_SIZE"] = str(1 << 20)
    modems = [
        Modem(
            "thp-sdr",
            [str(args.build / "examples/peer")],
            lambda path: [*decode, path],
            lambda output: output.count('"crc_ok":true'),
        ),
        Modem("liquid-dsp", liquid, lambda path: [*liquid, "rx", path], last_number),
    ]
    if not args.no_gnuradio:
        start_seconds = min(timed([*radio, "start"])[0] for _ in range(2))
        modems.append(
            Modem("GNU Radio", radio, lambda path: [*radio, "rx", path], last_number, start_seconds)
        )
    with tempfile.TemporaryDirectory() as folder:
        measure(modems, Link(ours, Path(folder)), Path(folder), args.rounds)


main()
