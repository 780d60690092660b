"""Saves one signal with NumPy, SciPy and the standard library. Usage: programs.py save FOLDER.

A file whose name starts with `1` holds the first channel of `expected`, and one with `2` holds both.
"""

import bz2
import gzip
import io
import lzma
import sys
import tarfile
import wave
import zipfile
from pathlib import Path

import numpy as np
import scipy.io  # type: ignore[import-untyped]
from numpy.typing import NDArray

Complex = NDArray[np.complex128]


def pairs(samples: Complex) -> NDArray[np.float64]:
    """I and Q along a new last axis."""
    return np.stack([samples.real, samples.imag], axis=-1)


def arrays(folder: Path, both: Complex) -> None:
    """Every layout in which people keep IQ in an array."""
    one, counts = both[0], (pairs(both[0]) * 32768).astype("<i2")
    layouts: dict[str, NDArray[np.generic]] = {
        "1-complex64": one.astype(np.complex64),
        "1-column": one[:, None],
        "1-iq-columns": pairs(one),
        "1-iq-rows": pairs(one).T.copy(),
        "1-int16": counts,
        "2-rows": both,
        "2-columns": both.T.copy(),
    }
    for name, array in layouts.items():
        np.save(folder / f"{name}.npy", array)
        scipy.io.savemat(folder / f"{name}.mat", {"iq": array, "note": "text"})
        scipy.io.savemat(folder / f"{name}-v7.mat", {"x": array, "Fs": 1e6}, do_compression=True)
    np.save(folder / "1-big-endian.npy", one.astype(">c16"))
    np.save(folder / "1-half.npy", pairs(one).astype(np.float16))
    np.save(folder / "1-record.npy", counts.view([("re", "<i2"), ("im", "<i2")]))
    np.save(folder / "2-fortran.npy", np.asfortranarray(both))
    np.save(folder / "2-pairs.npy", pairs(both))
    np.savez(folder / "2-named.npz", samples=both, t=np.arange(len(one)), sample_rate=1e6, note="text")
    np.savez_compressed(folder / "1-parts.npz", q=one.imag, i=one.real)
    scipy.io.savemat(folder / "1-parts.mat", {"I": one.real, "Q": one.imag})
    scipy.io.savemat(folder / "1-struct.mat", {"rx": {"who": "me", "data": one, "fs": 1_000_000}})
    scipy.io.savemat(folder / "several.mat", {"before": both[1], "after": one, "fc": 2.412e9, "fs": 5e6})
    np.save(folder / "real.npy", pairs(one).ravel())


def texts(folder: Path, both: Complex) -> None:
    """Text as NumPy, MATLAB and spreadsheets write it."""
    one = both[0]
    np.savetxt(folder / "1-spaces.txt", pairs(one), header="I and Q")
    np.savetxt(folder / "1-complex.txt", one)
    np.savetxt(folder / "1-rows.txt", pairs(one).T)
    np.savetxt(folder / "2-complex.csv", both.T, delimiter=",")
    np.savetxt(folder / "2-mimo.csv", np.hstack([pairs(both[0]), pairs(both[1])]), delimiter=", ")
    timed = np.column_stack([np.arange(len(one)) / 1e6, pairs(one)])
    np.savetxt(folder / "1-timed.csv", timed, delimiter=",", header="time (µs),I,Q", comments="")
    labelled = "".join(f"{x.imag},frame one,{x.real},{abs(x)}\n" for x in one)
    (folder / "1-named-columns.csv").write_text("Q,note,I,magnitude\n" + labelled)
    (folder / "1-python.txt").write_text("\n".join(map(str, one.tolist())))
    (folder / "1-matlab-row.csv").write_text(",".join(f"{x.real}{x.imag:+}i" for x in one))
    german = "".join(f"{x.real};{x.imag}\r\n" for x in one).replace(".", ",")
    (folder / "1-german.csv").write_text("I;Q\r\n" + german, encoding="utf-8-sig", newline="")
    (folder / "1-powershell.txt").write_text(german, encoding="utf-16", newline="")


def packed(folder: Path, both: Complex) -> None:
    """Raw samples, compressed and in archives."""
    raw = both[0].astype(np.complex64).tobytes()
    for ending, compress in [("gz", gzip.compress), ("bz2", bz2.compress), ("xz", lzma.compress)]:
        # In two parts, as parallel compressors write.
        (folder / f"1-raw.cf32.{ending}").write_bytes(compress(raw[:1001]) + compress(raw[1001:]))
    for name in ["2-rows.npy", "1-column.mat", "1-spaces.txt"]:
        (folder / f"{name}.gz").write_bytes(gzip.compress((folder / name).read_bytes()))
    with zipfile.ZipFile(folder / "1-zipped.zip", "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("capture/run.cfile", raw)
    with tarfile.open(folder / "1-urh.coco", "w:bz2") as tar:
        member = tarfile.TarInfo("tmp/tmpx1y2")
        member.size = len(raw)
        tar.addfile(member, io.BytesIO(raw))
    with wave.open(str(folder / "1-wav.bin"), "wb") as sound:
        sound.setparams((2, 2, 1_000_000, 0, "NONE", ""))
        sound.writeframes((pairs(both[0]) * 32768).astype("<i2").tobytes())


def save(folder: Path) -> None:
    """The values are multiples of 1/128, which every format holds exactly."""
    steps = np.random.default_rng(1).integers(-100, 100, (2, 2, 5000))
    both = (steps[0] + 1j * steps[1]) / 128
    both.astype("<c8").tofile(folder / "expected")
    for write in [arrays, texts, packed]:
        write(folder, both)


if __name__ == "__main__":
    {"save": save}[sys.argv[1]](Path(sys.argv[2]))
