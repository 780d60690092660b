"""The transmitter, the simulated channel and the receiver, on NumPy arrays.

Each takes the options of `loopback` that describe it. Subcarriers are always the first axis of a
matrix, and are the data subcarriers from the lowest frequency up. Samples are (antennas, time).
"""

import json
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from . import _flags, _native
from ._precoder import Stack, as_design
from ._run import Result


def _as_samples(samples: ArrayLike) -> NDArray[np.complex64]:
    array = np.atleast_2d(np.require(np.asarray(samples), np.complex64, "A"))
    if array.ndim != 2:
        raise ValueError(f"the samples have the shape {array.shape}, but must be (antennas, time) or (time,)")
    return array


@dataclass(frozen=True)
class Sent:
    """A frame, and the truth about it."""

    #: (transmit antennas, time).
    samples: NDArray[np.complex64]
    #: Each user's packet as it will be received: padded with zeros to fill the frame.
    packets: list[bytes]
    #: The QAM symbols before the precoder: (subcarriers, users, time).
    symbols: Stack

    @property
    def bits(self) -> NDArray[np.uint8]:
        """The packets as (users, bits), with the lowest bit of each byte first."""
        rows = [np.frombuffer(packet, np.uint8) for packet in self.packets]
        return np.unpackbits(np.array(rows), axis=1, bitorder="little")


@dataclass(frozen=True)
class Frame:
    """What a receiver made of a frame."""

    #: The keys that `decode` gives.
    info: Result
    #: The packets that passed their CRC.
    packets: list[bytes]
    #: (subcarriers, receive antennas, transmit antennas), for noise of unit variance.
    channel_estimate: Stack
    #: The equalised symbols after the modulo: (subcarriers, this user's layers, time).
    symbols: Stack
    #: The same before the modulo.
    unfolded_symbols: Stack


class Transmitter:
    """Makes frames at a fixed `qam` and `code_rate`, under the convolutional code."""

    def __init__(self, **options: Any) -> None:
        self._inner = _native.Transmitter(_flags.words(options))

    def send(self, packets: bytes | Sequence[bytes], w: Any = None, b: Any = None, order: Any = None) -> Sent:
        """A frame with a packet for each user, through a precoder as `thp_sdr.precoder` describes it.

        With no `w`, there is one user, and every antenna sends the same.
        """
        if w is None and (b is not None or order is not None):
            raise ValueError("b and order need w")
        each = [packets] if isinstance(packets, bytes | bytearray) else packets
        return Sent(
            *self._inner.send(
                [bytes(packet) for packet in each], None if w is None else as_design(w, b, order)
            )
        )


class Channel:
    """Fading, noise and impairments, from every transmit antenna to every user."""

    def __init__(self, **options: Any) -> None:
        self._inner = _native.Channel(_flags.words(options))

    @property
    def noise_variance(self) -> float:
        """For a total transmit power of 1."""
        return self._inner.noise_variance

    @property
    def h(self) -> Stack:
        """The true channel now: (subcarriers, the receive antennas of all users, transmit antennas)."""
        return np.concatenate(self._inner.responses(), axis=1)

    def __call__(self, samples: ArrayLike) -> NDArray[np.complex64]:
        """What all users' antennas receive of one burst and the short silence after it. Time moves on."""
        return self._inner.apply(_as_samples(samples))


class Receiver:
    """Decodes a stream of samples, in chunks of any length. With no `user`, it takes any user's data."""

    def __init__(self, *, rx_antennas: int = 1, user: int | None = None, **options: Any) -> None:
        if rx_antennas < 0 or (user or 0) < 0:
            raise ValueError("rx_antennas and user cannot be negative")
        self._inner = _native.Receiver(_flags.words(options), rx_antennas, user)

    def push(self, samples: ArrayLike) -> list[Frame]:
        """The frames that these samples complete."""
        return self._frames(_as_samples(samples))

    def finish(self) -> list[Frame]:
        """The frames that are left at the end of a stream, or at a gap in it."""
        return self._frames(None)

    def _frames(self, samples: NDArray[np.complex64] | None) -> list[Frame]:
        return [Frame(json.loads(info), *rest) for info, *rest in self._inner.push(samples)]  # type: ignore[arg-type]
