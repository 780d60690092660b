"""Has a release write each kind of file that it stores, and notes what it reads back from them."""

import random

from program import FROZEN, Json, lines, text, write_lines

# Frames are short and feedback is instant, so that precoding starts within a few thousand samples.
SHORT = "--snr 32 --set link.frame_symbols=8 --set link.packet_bytes=64 --set feedback.delay_s=0"
PAYLOAD_BYTES = 360
# Each name starts with a scheme that the recording must hold. Together they cover every
# constellation, code rate and block code.
RECORDINGS = {
    "plain": "--scheme plain --qam 64 --code-rate 2/3",
    "thp": "--scheme thp --qam 4 --code-rate 3/4",
    "ostbc": "--scheme ostbc --tx-antennas 3 --rx-antennas 1 --block-code 3/4 --qam 64",
    "ostbc.half-rate": "--scheme ostbc --tx-antennas 4 --rx-antennas 1 --block-code 1/2 --qam 256",
    "ostbc-thp": "--scheme ostbc-thp --code-rate 5/6",
    "mu-thp": "--scheme mu-thp --users 2 --qam 64",
    "mu-zf": "--scheme mu-zf --users 2 --qam 64 --set link.subcarrier_sets=2 --code-rate 3/4",
    "mu-rzf": "--scheme mu-rzf --users 2 --qam 64 --code-rate 2/3",
    "mean-lp": "--scheme mean-lp --rx-antennas 1",
    "mean-thp": "--scheme mean-thp --rx-antennas 1",
    "cov-lp": "--scheme cov-lp --rx-antennas 1 --qam 2 --code-rate 5/6 --set link.frame_symbols=28",
    "cov-thp": "--scheme cov-thp --rx-antennas 1",
    "sc-thp": "--scheme sc-thp",
    "sc-thp-robust": "--scheme sc-thp-robust",
    "sc-dfe": "--scheme sc-dfe",
    "mu-thp.four-users-adapt": "--scheme mu-thp --users 4 --adapt",
    "thp.fft-128": "--scheme thp --tx-antennas 1 --fft-size 128 --sample-rate 5M --qam 4",
    "plain.cf32": "--scheme plain --tx-antennas 1 --qam 256 --code-rate 5/6 --record-format cf32",
}
SWEEP = "ber --scheme mu-thp --users 2 --qam 16 --snr 10,20"
SWEEP_FLAGS = [
    "--snr 0:10:5 --duration 100us --csi-correlation 0.8,0.9 --csi-error 0.01 --threads 1 --seed 3",
    "--min-errors 1e9 --max-bits 2e4 --csi-delay 1ms --doppler 50 --tx-spacing 0.4 --cfo 0.1,-0.2",
]


def freeze_recordings() -> None:
    folder, payload = FROZEN / "recordings", random.Random(1).randbytes(PAYLOAD_BYTES)
    folder.mkdir()
    (folder / "payload.bin").write_bytes(payload)
    for name, flags in RECORDINGS.items():
        lines(f"loopback {SHORT} --input payload.bin --record {name} --record-format ci16 {flags}", folder)
        frames = lines(f"decode {name}.sigmf-meta", folder)
        assert any(frame["scheme"] == name.split(".")[0] and frame["crc_ok"] for frame in frames), name
        write_lines(f"recordings/{name}.jsonl", frames)


def freeze_flowgraphs() -> None:
    for shipped in lines("flowgraphs"):
        path = FROZEN / "flowgraphs" / f"{shipped['name']}.toml"
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text(text(f"flowgraphs {shipped['name']}"))


def freeze_sweeps() -> None:
    (FROZEN / "sweeps").mkdir()
    for shard in (1, 2):
        lines(f"{SWEEP} --frames 40 --shard {shard}/2 --results sweeps/shard-{shard}.jsonl")
    lines("decode recordings/mu-thp.sigmf-meta --channel-estimates sweeps/estimates.npy")
    commands = ["merge sweeps/shard-1.jsonl sweeps/shard-2.jsonl"]
    commands += [
        f"{SWEEP} --frames 40 --measured sweeps/estimates.npy",
        f"{SWEEP} --frames 40 --code-rate 3/4",
    ]
    commands += [f"{SWEEP} {flags}" for flags in SWEEP_FLAGS]
    figures = sorted(path.relative_to(FROZEN) for path in FROZEN.glob("flowgraphs/figures/*.toml"))
    commands += [f"ber {figure} --snr 8 --frames 2 --min-errors 1e6" for figure in figures]
    results: list[Json] = [{"command": command, "points": lines(command)} for command in commands]
    write_lines("sweeps/results.jsonl", results)


freeze_recordings()
freeze_flowgraphs()
freeze_sweeps()
