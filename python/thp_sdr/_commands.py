"""The commands as functions."""

import os
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

from . import _cluster
from ._run import ProgressOption, Result, Run

Path: TypeAlias = str | os.PathLike[str]

#: Samples of all channels that are handed to Rust at once: few enough to stay in the cache.
_PIECE_SAMPLES = 1 << 16


def loopback(flowgraph: Path | None = None, *, progress: ProgressOption = None, **options: Any) -> Result:
    """Runs both ends of the link, on the simulated radio unless `device` names one. Returns the summary."""
    return Run("loopback", flowgraph, options).finish(progress)[-1]


def tx(flowgraph: Path | None = None, *, progress: ProgressOption = None, **options: Any) -> Result:
    """Runs the transmitter on a radio, with feedback over UDP. Returns the summary."""
    return Run("tx", flowgraph, options).finish(progress)[-1]


def rx(flowgraph: Path | None = None, *, progress: ProgressOption = None, **options: Any) -> Result:
    """Runs one user's receiver on a radio, with feedback over UDP. Returns the summary."""
    return Run("rx", flowgraph, options).finish(progress)[-1]


def ber(
    flowgraph: Path | None = None, *, client: Any = None, progress: ProgressOption = None, **options: Any
) -> list[Result]:
    """Measures bit error rates, and returns a point for each curve and `snr`.

    With a `dask.distributed` client, the points are spread over its workers, with the same results.
    """
    return _experiment("ber", flowgraph, options, client, progress)


def compare(
    flowgraph: Path | None = None, *, client: Any = None, progress: ProgressOption = None, **options: Any
) -> list[Result]:
    """Measures the goodput of `schemes` over the same channels, and returns a row for each scheme and point.

    With a `dask.distributed` client, the seeds are spread over its workers, with the same results.
    """
    return _experiment("compare", flowgraph, options, client, progress)


def _experiment(
    command: str, flowgraph: Path | None, options: dict[str, Any], client: Any, progress: ProgressOption
) -> list[Result]:
    if client is not None:
        return _cluster.spread(client, command, flowgraph, options, progress)
    return Run(command, flowgraph, options).finish(progress)


def decode(source: Path | ArrayLike, *, progress: ProgressOption = None, **options: Any) -> list[Result]:
    """Finds and decodes the frames in a recording, or in complex samples with their `sample_rate`.

    The samples are (channels, samples) or (samples,). Several users' channels need `users`.
    """
    if isinstance(source, str | os.PathLike):
        return Run("decode", source, options).finish(progress)
    samples = np.atleast_2d(np.asarray(source))
    if samples.ndim != 2 or not np.iscomplexobj(samples):
        raise ValueError(
            f"the samples must be complex, (channels, samples) or (samples,), not {samples.dtype} {samples.shape}"
        )
    if options.get("sample_rate") is None:
        raise ValueError("an array of samples needs its sample_rate")
    step = max(_PIECE_SAMPLES // max(len(samples), 1), 1)
    pieces = (samples[:, first : first + step] for first in range(0, samples.shape[1], step))
    interleaved = map(_interleave, pieces)
    options = {**options, "format": "cf32", "channels": len(samples)}
    return Run("decode", "array", options, samples=lambda: next(interleaved, b"")).finish(progress)


def _interleave(channels: NDArray[Any]) -> bytes:
    # A channel at a time, because NumPy is slow to copy along an axis as short as that of the channels.
    samples = np.empty(channels.shape[::-1], "<c8")
    for number, channel in enumerate(channels):
        samples[:, number] = channel
    return samples.tobytes()
