"""The binary of the release that is being frozen."""

import json
import subprocess
import sys
from pathlib import Path
from typing import Any

Json = Any
BINARY, FROZEN = sys.argv[1], Path(sys.argv[2])


def text(words: str, folder: Path = FROZEN) -> str:
    command = [BINARY, *words.split()]
    return subprocess.run(command, cwd=folder, check=True, stdout=subprocess.PIPE, text=True).stdout


def lines(words: str, folder: Path = FROZEN) -> list[Json]:
    return [json.loads(line) for line in text(f"{words} --json --quiet", folder).splitlines()]


def write_lines(name: str, values: list[Json]) -> None:
    (FROZEN / name).write_text("".join(json.dumps(value, ensure_ascii=False) + "\n" for value in values))
