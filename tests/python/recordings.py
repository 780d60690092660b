"""Exchanges recordings with the sigmf package. Usage: recordings.py check|write FOLDER."""

import json
import sys
import warnings
import wave
from pathlib import Path

import numpy as np
import sigmf  # type: ignore[import-untyped]
from numpy.typing import NDArray

COMPONENTS = ["i8", "u8"] + [
    f"{kind}_{order}" for kind in ["f32", "f64", "i32", "i16", "u32", "u16"] for order in ["le", "be"]
]


def check(folder: Path) -> None:
    """Validates our two-channel recordings, and compares them with the values in `expected`."""
    warnings.simplefilter("error", UserWarning)
    expected = np.fromfile(folder / "expected", "<c8").reshape(2, -1).T
    for name, tolerance in [("cf32_le", 0.0), ("ci16_le", 2**-15.5), ("unfinished", 0.0)]:
        path = folder / f"{name}.sigmf-meta"
        sigmf.validate.validate(json.loads(path.read_text(encoding="utf-8")))
        recording = sigmf.fromfile(path)  # This verifies the SHA-512.
        np.testing.assert_allclose(recording.read_samples(), expected, rtol=0, atol=tolerance)
        assert recording.get_global_field("core:sample_rate") == 20e6
        assert [
            (capture["core:global_index"], capture["core:frequency"], capture["core:datetime"])
            for capture in recording.get_captures()
        ] == [(0, 2.45e9, "2023-11-14T22:13:20.000000Z"), (2000, 2.45e9, "2023-11-14T22:13:20.000100Z")]
        labels = [annotation["core:label"] for annotation in recording.get_annotations()]
        assert labels == ([] if name == "unfinished" else ["first", "second"])


def save(base: Path, component: str, values: NDArray[np.generic], channels: int) -> sigmf.SigMFFile:
    """Writes a recording, and beside it what the package reads back, channel after channel."""
    data = base.with_suffix(".sigmf-data")
    values.tofile(data)
    info = {"core:datatype": f"c{component}", "core:sample_rate": 1e6, "core:num_channels": channels}
    recording = sigmf.SigMFFile(data_file=data, global_info=info)
    recording.add_capture(0, {"core:frequency": 915e6})
    recording.tofile(base)
    samples = sigmf.fromfile(base.with_suffix(".sigmf-meta")).read_samples()
    samples.T.astype("<c8").tofile(base.with_suffix(".expected"))
    return recording


def write(folder: Path) -> None:
    """Writes every datatype, every kind of archive, a collection and a WAV file."""
    rng = np.random.default_rng(1)
    for component in COMPONENTS:
        kind, _, order = component.partition("_")
        dtype = np.dtype(f"{'>' if order == 'be' else '<'}{kind[0]}{int(kind[1:]) // 8}")
        if kind[0] == "f":
            values = rng.normal(size=600).astype(dtype)
        else:
            values = np.frombuffer(rng.bytes(600 * dtype.itemsize), dtype)
        save(folder / f"c{component}", component, values, 3)

    left, right = rng.integers(-32768, 32768, (2, 600)).astype("<i2")
    recording = save(folder / "left", "i16_le", left, 1)
    save(folder / "right", "i16_le", right, 1)
    for suffix in ["", ".gz", ".xz", ".zip"]:
        recording.tofile(folder / f"packed.sigmf{suffix}")
    streams = ["left.sigmf-meta", "right.sigmf-meta"]
    sigmf.SigMFCollection(streams, base_path=folder).tofile(folder / "pair")
    with wave.open(str(folder / "sound.wav"), "wb") as sound:
        sound.setparams((2, 2, 1_000_000, 0, "NONE", ""))
        sound.writeframes(left.tobytes())


if __name__ == "__main__":
    {"check": check, "write": write}[sys.argv[1]](Path(sys.argv[2]))
