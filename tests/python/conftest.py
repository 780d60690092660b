"""What the tests of the Python module share. `scripts/test-python` builds the module and runs them."""

import os
from collections.abc import Callable
from typing import Any

import numpy as np
import pytest

import thp_sdr


@pytest.fixture
def zf_thp() -> Callable[..., Any]:
    @thp_sdr.precoder
    def mine(h: np.ndarray, noise_variance: float) -> tuple[np.ndarray, np.ndarray]:
        q, r = np.linalg.qr(h.conj().swapaxes(1, 2))
        lower = r.conj().swapaxes(1, 2)
        return q, lower / np.diagonal(lower, axis1=1, axis2=2)[:, :, None]

    return mine


@pytest.fixture
def radio() -> dict[str, Any]:
    """The test module at 2 MS/s, with room for a busy machine."""
    if not (thp_sdr.HAS_RADIOS and "SOAPY_SDR_PLUGIN_PATH" in os.environ):
        (pytest.fail if "CI" in os.environ else pytest.skip)("needs a build with radios, and the test module")
    return {
        "device": "driver=thptest,mode=b210,fifo=1",
        "sample_rate": 2e6,
        "frequency": 2.45e9,
        "tx_gain": 10,
        "set": {"run.lead_s": 0.2},
    }
