"""Writes what py3gpp makes of 5G NR's LDPC code. Usage: ldpc.py sizes|codewords FOLDER."""

import json
import sys
from collections.abc import Iterator
from importlib import import_module
from pathlib import Path
from typing import Any

import numpy as np

# The package hides each of these modules behind a function of the same name.
sizing = import_module("py3gpp.nrDLSCHInfo")
encoding = import_module("py3gpp.nrLDPCEncode")
matching = import_module("py3gpp.nrRateMatchLDPC")

CRC_BITS = 16


def codes() -> Iterator[tuple[int, int, int, int]]:
    """Message bits, coded bits, base graph and lifting size, at rates either side of 0.67."""
    for bits in range(40, 8449, 8):
        for coded_bits in (bits * 100 // 68, bits * 3 // 2):
            graph = sizing.getBGNInfo(bits - CRC_BITS, bits / coded_bits)["BGN"]
            yield bits, coded_bits, graph, sizing.getCBSInfo(bits, graph)["Zc"]


def sizes() -> Iterator[list[Any]]:
    """Message bits, coded bits, lifting size, and the bits in the circular buffer."""
    for bits, coded_bits, graph, lifting in codes():
        fillers = sizing.getCBSInfo(bits, graph)["F"]
        yield [bits, coded_bits, lifting, {1: 66, 2: 50}[graph] * lifting - fillers]


def codewords() -> Iterator[list[Any]]:
    """A message, its first coded bits, a start and the bits from there, for each graph and lifting size."""
    random = np.random.default_rng(1)
    longest = {(graph, lifting): (bits, coded_bits) for bits, coded_bits, graph, lifting in codes()}
    cases = [*longest.items(), ((1, 384), (7752, 8000)), ((2, 384), (3528, 8000))]
    for index, ((graph, lifting), (bits, coded_bits)) in enumerate(cases):
        message = random.integers(256, size=bits // 8, dtype=np.uint8)
        block = np.zeros({1: 22, 2: 10}[graph] * lifting)
        block[:bits] = np.unpackbits(message, bitorder="little")
        # nrLDPCEncode itself takes the wrong set of shifts for short blocks on graph 2.
        lifting_set = next(i for i, sizes in enumerate(sizing.getZarray()) if lifting in sizes)
        shifts = encoding._load_basegraph(lifting_set, graph)
        # Unreduced, a shift of Z + 1 turns into -1 there, which stands for no circulant.
        shifts[shifts > 0] %= lifting
        word = encoding._encode_thangaraj(shifts, lifting, block)
        word[bits : len(block)] = -1
        buffer = word[2 * lifting :, None]
        places = np.where(buffer < 0, -1, np.cumsum(buffer >= 0)[:, None] - 1)
        version = index % 4
        start = int(matching.nrRateMatchLDPC(places, 1, version, "BPSK", 1)[0])
        for length in (coded_bits, len(word) + 77):
            sent = matching.nrRateMatchLDPC(buffer, length, version, "BPSK", 1)
            yield [message.tolist(), coded_bits, start, sent.astype(int).tolist()]


if __name__ == "__main__":
    rows = {"sizes": sizes, "codewords": codewords}[sys.argv[1]]()
    (Path(sys.argv[2]) / "rows.json").write_text(json.dumps(list(rows), default=int))
