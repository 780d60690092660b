# %% [markdown]
# # Your own precoder, from NumPy to the air
#
# Run this file as a script, or cell by cell in an editor or in Jupyter (through Jupytext).
# The plot needs Matplotlib. With Hᴴ = Q·R, the beams W = Q leave each user only the interference
# of those before it, and B = diag(Rᴴ)⁻¹·Rᴴ has the transmitter subtract that.

# %%
import numpy as np

import thp_sdr


@thp_sdr.precoder
def my_thp(h: np.ndarray, noise_variance: float) -> tuple[np.ndarray, np.ndarray]:
    """Zero-forcing THP. h is (subcarriers, users, antennas)."""
    q, r = np.linalg.qr(h.conj().swapaxes(1, 2))
    lower = r.conj().swapaxes(1, 2)
    return q, lower / np.diagonal(lower, axis1=1, axis2=2)[:, :, None]


points = thp_sdr.ber(schemes=["mu-zf", my_thp], users=4, qam=16, snr=range(10, 36, 5))
for row in thp_sdr.compare(schemes=["mu-rzf", my_thp], users=4, snr=25, seeds=2, duration=0.05):
    print(f"{row['scheme']}: {row['goodput_mbps']:.0f} Mb/s")

# %% [markdown]
# ## Error-rate curves

# %%
import os
import tempfile
from pathlib import Path
from typing import Any

import matplotlib.pyplot as plt

folder = Path(tempfile.mkdtemp())
for name in ["mu-zf", "my_thp"]:
    curve = [point for point in points if point["curve"] == name]
    plt.semilogy([point["snr_db"] for point in curve], [point["ber"] for point in curve], "o-", label=name)
plt.xlabel("SNR (dB)")
plt.ylabel("Bit error rate")
plt.legend()
plt.grid()
plt.savefig(folder / "ber.png")
print("the curves are in", folder / "ber.png")

# %% [markdown]
# ## On a radio
#
# The same function now carries a file in real time, and the link exports the channel that it
# measures. The radio is the test module (docs/test-module.md), which needs a build with radios;
# put your own device in its place. Without the module, the simulated radio stands in.

# %%
device = "driver=thptest,mode=b210,channel=vehicular-b,snr_db=30,doppler_hz=0.1"
has_radio = thp_sdr.HAS_RADIOS and "SOAPY_SDR_PLUGIN_PATH" in os.environ
radio: dict[str, Any] = (
    {"device": device, "frequency": 2.45e9, "tx_gain": 10} if has_radio else {"realtime": True}
)
(folder / "sent").write_bytes(os.urandom(200_000))
summary = thp_sdr.loopback(
    scheme=my_thp,
    users=2,
    adapt=True,
    sample_rate=2e6,
    input=folder / "sent",
    output=folder / "received-{user}",
    channel_estimates=folder / "h.npy",
    **radio,
)
is_whole = (folder / "received-1").read_bytes() == (folder / "sent").read_bytes()
median_age_ms, _ = summary["report_age_ms"]
print(f"whole: {is_whole}, {summary['goodput_mbps']:.1f} Mb/s, reports {median_age_ms:.0f} ms old")

# %% [markdown]
# ## Goodput on the measured channel

# %%
measured = folder / "h.npy"
for row in thp_sdr.compare(schemes=["mu-rzf", my_thp], users=2, measured=measured, snr=25, seeds=1):
    print(f"{row['scheme']} on the measured channel: {row['goodput_mbps']:.0f} Mb/s")
