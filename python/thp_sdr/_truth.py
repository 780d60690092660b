"""Holding what a receiver made of a frame against the truth."""

from collections import defaultdict
from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from . import _flags, _native
from ._commands import Path
from ._precoder import Stack, as_stack


def read_truth(path: Path) -> Iterator[dict[str, Any]]:
    """A dict for each frame and user in the file of `loopback(truth=path)`, in the order sent.

    It has `sequence` and `user`; the frame's `w`, `b` and `order`; the user's `bits`, `symbols` and
    true channel `h`; and, unless its receiver missed the frame, `received` and `estimate`.
    """
    with np.load(path) as arrays:
        names: dict[tuple[int, ...], list[str]] = defaultdict(list)
        for name in arrays.files:
            names[tuple(map(int, name.split("/")[:-1]))].append(name)
        for sequence, user in sorted(owner for owner in names if len(owner) == 2):
            own = {name.rpartition("/")[2]: arrays[name] for name in names[sequence,] + names[sequence, user]}
            yield {"sequence": sequence, "user": user, **own}


def align(estimate: ArrayLike, truth: ArrayLike, **options: Any) -> Stack:
    """A channel estimate without the gain, phase and delay that its receiver could not know.

    Both are (subcarriers, one user's antennas, transmit antennas). It fits one delay for all and a
    complex gain for each receive antenna. `options` give the numerology, if it is not the default.
    """
    ours, true = as_stack("the estimate", estimate, "rx, tx"), as_stack("the truth", truth, "rx, tx")
    return _native.align(_flags.words(options), ours, true)
