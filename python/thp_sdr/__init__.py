"""A closed-loop OFDM link with Tomlinson-Harashima precoding, and your own precoder on it.

Keyword arguments are the flags of the `thp-sdr` command, with underscores, and
`set={"link.frame_symbols": 40}` is `--set`. Results are dicts with the keys of `--json`.
Bad settings raise ValueError, and a run that fails raises RuntimeError.
"""

from . import _native
from ._commands import ber, compare, decode, loopback, rx, tx
from ._link import Link
from ._modem import Channel, Frame, Receiver, Sent, Transmitter
from ._precoder import Precoder, PrecoderError, design, precoder
from ._truth import align, read_truth

__version__ = _native.VERSION
#: Whether this build can open real radios.
HAS_RADIOS = _native.HAS_RADIOS

__all__ = [
    "HAS_RADIOS",
    "Channel",
    "Frame",
    "Link",
    "Precoder",
    "PrecoderError",
    "Receiver",
    "Sent",
    "Transmitter",
    "align",
    "ber",
    "compare",
    "decode",
    "design",
    "loopback",
    "precoder",
    "read_truth",
    "rx",
    "tx",
]
