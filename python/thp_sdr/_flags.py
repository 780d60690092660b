"""Keyword arguments as the words of a command line, so that both mean the same."""

import json
import os
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

#: Flags that take `on` or `off`. For any other, True gives the bare flag.
_ON_OR_OFF = {"cfo_correction"}
#: Flags that are given once for each value, since a value may hold commas.
_REPEATED = {"device", "tx_device", "rx_device"}


def is_list(value: object) -> bool:
    return (
        isinstance(value, Iterable) and not isinstance(value, str | bytes | Mapping) and not _is_scalar(value)
    )


def _is_scalar(value: object) -> bool:
    return isinstance(value, np.generic | np.ndarray) and value.ndim == 0


def _text(value: Any) -> str:
    value = value.item() if _is_scalar(value) else value
    if isinstance(value, bool):
        return json.dumps(value)
    if isinstance(value, os.PathLike | bytes):
        return os.fsdecode(value)
    if isinstance(value, Mapping):
        return ",".join(f"{key}={_text(entry)}" for key, entry in value.items())
    if isinstance(value, float) and value.is_integer() and abs(value) < 2**53:
        return str(int(value))
    return ",".join(map(_text, value)) if is_list(value) else str(value)


def _toml(value: Any) -> str:
    if is_list(value):
        return f"[{', '.join(map(_toml, value))}]"
    return (
        json.dumps(_text(value), ensure_ascii=False) if isinstance(value, str | os.PathLike) else _text(value)
    )


def words(options: Mapping[str, Any], file: Any = None) -> list[str]:
    """The flags for `options`, of which None leaves one out, and then the file if there is one."""
    line: list[str] = []
    for name, value in options.items():
        flag = "--" + name.replace("_", "-")
        if value is None:
            continue
        if name == "set":
            if not isinstance(value, Mapping):
                raise ValueError('set takes a dict, such as {"link.frame_symbols": 40}')
            line += [f"--set={key}={_toml(entry)}" for key, entry in value.items()]
        elif isinstance(value, bool | np.bool_) and name in _ON_OR_OFF:
            line.append(f"{flag}={'on' if value else 'off'}")
        elif isinstance(value, bool | np.bool_):
            line += [flag] if value else []
        elif name in _REPEATED and is_list(value):
            line += [f"{flag}={_text(entry)}" for entry in value]
        else:
            line.append(f"{flag}={_text(value)}")
    return line if file is None else [*line, "--", _text(file)]
