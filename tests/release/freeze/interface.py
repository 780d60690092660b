"""Notes a release's flags, the keys and columns that it writes, and the live page's routes."""

import json
import re
import shutil
import subprocess
import tempfile
import time
import tomllib
import urllib.request
from collections.abc import Iterator
from pathlib import Path

from program import BINARY, FROZEN, Json, lines, text, write_lines

# Values for a flag, by the placeholder in its help. Any other placeholder gets a 1.
VALUES = {
    "FORMAT": ["cf32", "cf64", "cs32", "cs16", "cs8", "cu8", "ci16_be"],
    "HZ": ["20M"],
    "I/N": ["1/2"],
    "SET": ["portable", "avx2", "avx512"],
    "TABLE.KEY=VALUE": ["run.seed=2"],
}
UNLISTED_FLAGS = ["decode --shift 1000", "--version"]
# Between them, these set every flag that stands for a key of the flowgraph and suits a simulation.
SETTINGS = [
    (
        "--scheme mu-thp --tx-antennas 3 --rx-antennas 1 --users 2 --qam 4 --code-rate 3/4 --ordering natural"
        " --criterion mmse --cfo-correction off --fft-size 128 --sample-rate 10M --snr 21 --frames 2"
        " --report-bytes 200 --channel typical-urban --cfo -0.02 --doppler 5 --clock-ppm 3 --tx-spacing 0.7"
        " --seed 9 --record-format ci16 --set link.packet_bytes=300"
    ),
    (
        "--scheme ostbc --tx-antennas 4 --block-code 1/2 --adapt --duration 0.001 --force --hardware generic"
        " --frequency 2.45GHz --tx-gain 11 --rx-gain 12"
    ),
]
# And these give each form of value.
FORMS = {
    "--qam": "2 4 16 64 256",
    "--code-rate": "1/2 2/3 3/4 5/6",
    "--channel": "awgn flat typical-urban exponential",
    "--ordering": "sorted",
    "--scheme mu-thp --criterion": "zf robust",
    "--scheme ostbc --tx-antennas 4 --block-code": "3/4",
    "--scheme ostbc --block-code": "alamouti",
    "--scheme": "auto MU-THP",
    "--sample-rate": "5e6 5000000 5MHz",
    "--cfo": "0.1,-0.2",
    "--snr": "-3.5",
    "--duration": "1ms",
    "--seed": "1e3",
}
SETTINGS += [f"--frames 1 {flag} {value}" for flag, values in FORMS.items() for value in values.split()]
# Each command, with the files whose keys or columns count too.
OUTPUTS = {
    "loopback --scheme mu-thp --users 2 --frames 60 --doppler 30": [],
    "record --frames 3 --record run": ["run.sigmf-meta"],
    "rx --play recordings/thp.sigmf-meta": [],
    "decode recordings/mu-thp.sigmf-meta --csv frames.csv": ["frames.csv"],
    "ber --snr 5 --frames 2 --csv ber.csv --results ber.jsonl": ["ber.csv", "ber.jsonl"],
    "merge sweeps/shard-1.jsonl sweeps/shard-2.jsonl --csv merged.csv": ["merged.csv"],
    "compare --users 2 --seeds 2 --frames 5 --report-bytes 200 --csv goodput.csv": ["goodput.csv"],
    "bench --seconds 0.05": [],
    "flowgraphs": [],
    "flowgraphs thp-2x2": [],
}
# Noisy enough that the page has losses and advice to show.
LIVE = "loopback --scheme mu-thp --users 2 --snr 13 --duration 100 --web 0"
ROUTES = [("GET /", ""), ("GET /state", "")]
ROUTES += [("POST /steer", json.dumps({key: 20})) for key in ("snr_db", "doppler_hz")]
ROUTES += [("POST /steer", '{"cfo": -0.2}'), ("POST /steer", '{"scheme": "mu-zf"}')]


def is_accepted(words: str) -> bool:
    """As `is_refused` in flags.rs."""
    return (
        subprocess.run(
            [BINARY, *words.split(), "--quiet", "--help"], capture_output=True, check=False
        ).returncode
        == 0
    )


def flags(command: str) -> Iterator[str]:
    for entry in re.split(r"\n(?=  -\w, --|      --)", text(f"{command} --help"))[1:]:
        usage = entry.splitlines()[0]
        names = re.findall(r"(?<= )--?[\w-]+", usage) + re.findall(r"\[alias: (\S+)\]", entry)
        values = [""] if "<" not in usage or "[<" in usage else []
        for placeholder in re.findall(r"<(.*)>", usage):
            is_choice = "|" in placeholder and placeholder.islower()
            values += placeholder.split("|") if is_choice else VALUES.get(placeholder, ["1"])
        for name in names:
            for usage in (f"{command} {name} {value}".strip() for value in values):
                assert is_accepted(usage), usage
                yield usage


def keys(value: Json, path: str = "") -> Iterator[tuple[str, str]]:
    """The path and kind of every value. As `keys` in keys.rs."""
    if isinstance(value, dict):
        for key, member in value.items():
            yield from keys(member, f"{path}.{key}")
    elif isinstance(value, list):
        for element in value:
            yield from keys(element, f"{path}[]")
    kinds = {dict: "object", list: "array", str: "string", bool: "boolean", int: "number", float: "number"}
    yield path, kinds.get(type(value), "null")


def listed_keys(value: Json) -> list[str]:
    return sorted({f"{path}: {kind}" for path, kind in keys(value)})


def contents(path: Path) -> Json:
    """As `contents` in keys.rs."""
    rows = path.read_text().splitlines()
    if path.suffix == ".csv":
        return dict.fromkeys(rows[0].split(","), "")
    return list(map(json.loads, rows)) if path.suffix == ".jsonl" else json.loads(path.read_text())


def outputs(folder: Path) -> Iterator[Json]:
    for command, files in OUTPUTS.items():
        written = {"stdout": lines(command, folder)} | {name: contents(folder / name) for name in files}
        yield {"command": command, "files": files, "keys": listed_keys(written)}


def recorded_flowgraph(flags: str) -> Json:
    with tempfile.TemporaryDirectory() as folder:
        lines(f"record --record run {flags}", Path(folder))
        return tomllib.loads(contents(Path(folder, "run.sigmf-meta"))["global"]["thp:flowgraph"])


def changed_settings(words: str) -> Json:
    """The keys that these arguments move from their defaults. A later release may change a default."""
    defaults, tables = recorded_flowgraph("--frames 1"), recorded_flowgraph(words)
    del tables["version"]
    return {
        name: {key: value for key, value in table.items() if defaults[name].get(key) != value}
        for name, table in tables.items()
        if table != defaults[name]
    }


def routes() -> Iterator[Json]:
    with subprocess.Popen([BINARY, *LIVE.split()], stdout=subprocess.DEVNULL, stderr=subprocess.PIPE) as link:
        try:
            assert link.stderr
            address = next(found[1] for line in link.stderr if (found := re.search(rb"(http://[^/]+)", line)))
            # Long enough for every view to have something to show.
            time.sleep(5)
            for route, body in ROUTES:
                url, headers = address.decode() + route.split()[1], {"Content-Type": "application/json"}
                request = urllib.request.Request(url, body.encode() or None, headers)
                with urllib.request.build_opener(urllib.request.ProxyHandler({})).open(request) as response:
                    kind = response.headers.get_content_type()
                    found_keys = listed_keys(json.load(response)) if kind == "application/json" else []
                yield {"command": LIVE, "route": route, "body": body, "type": kind, "keys": found_keys}
        finally:
            link.terminate()


def main() -> None:
    commands = re.findall(r"^  (\w+)  ", text("--help"), re.MULTILINE)
    usages = [usage for command in commands if command != "help" for usage in flags(command)]
    usages += [f"completions {shell}" for shell in ("bash", "elvish", "fish", "powershell", "zsh")]
    assert all(map(is_accepted, UNLISTED_FLAGS))
    (FROZEN / "flags.txt").write_text("\n".join(usages + UNLISTED_FLAGS) + "\n")
    with tempfile.TemporaryDirectory() as folder:
        shutil.copytree(FROZEN, folder, dirs_exist_ok=True)
        write_lines("outputs.jsonl", list(outputs(Path(folder))))
    write_lines("settings.jsonl", [{"flags": words, "sets": changed_settings(words)} for words in SETTINGS])
    flowgraphs = [
        {"file": f"flowgraphs/{path.name}", "sets": changed_settings(f"{path} --frames 1")}
        for path in sorted(FROZEN.glob("flowgraphs/*.toml"))
    ]
    write_lines("flowgraphs/settings.jsonl", flowgraphs)
    write_lines("routes.jsonl", list(routes()))


main()
