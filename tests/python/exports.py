"""Reads our exports with NumPy and Scapy. Usage: exports.py npy|pcap FOLDER."""

import sys
from decimal import Decimal
from pathlib import Path


def npy(folder: Path) -> None:
    """Checks our arrays, and saves the same one in every way that NumPy can."""
    import numpy as np

    array = (np.arange(24) * (1 - 0.5j)).astype(np.complex64).reshape(2, 3, 4)
    np.testing.assert_array_equal(np.load(folder / "ours.npy"), array, strict=True)
    np.testing.assert_array_equal(np.load(folder / "flat.npy"), array.ravel(), strict=True)
    np.save(folder / "plain.npy", array)
    np.save(folder / "double.npy", array.astype(np.complex128))
    np.save(folder / "big.npy", array.astype(">c8"))
    np.save(folder / "fortran.npy", np.asfortranarray(array))
    np.save(folder / "real.npy", array.real)
    np.save(folder / "pickle.npy", array.astype(object))
    with (folder / "version2.npy").open("wb") as file:
        np.lib.format.write_array(file, array, version=(2, 0))


def pcap(folder: Path) -> None:
    """Checks two acknowledgements, the second with a wrong FCS."""
    from scapy.layers.dot11 import Dot11FCS
    from scapy.utils import rdpcap

    for name, mhz in [("tuned.pcap", 5180), ("untuned.pcap", None)]:
        good, bad = rdpcap(str(folder / name))
        assert (good.time, bad.time) == (Decimal("7.00000005"), 8)
        assert (good.Rate, bad.Rate) == (54, None)  # Radiotap counts in steps of 0.5 Mb/s.
        assert {(frame.dBm_AntSignal, frame.dBm_AntNoise) for frame in (good, bad)} == {(-20, -50)}
        assert bad.ChannelFrequency == mhz and (mhz is None or "5MHz" in str(bad.ChannelFlags))
        assert (str(good.Flags), str(bad.Flags)) == ("FCS", "FCS+badFCS")
        assert good.ChannelFrequency == mhz
        assert mhz is None or str(good.ChannelFlags) == "OFDM+5GHz"
        frame = good[Dot11FCS]
        assert (frame.type, frame.subtype, frame.addr1) == (1, 13, "02:00:00:00:00:01")
        assert frame.compute_fcs(bytes(frame)[:-4]) == bytes(frame)[-4:]


if __name__ == "__main__":
    {"npy": npy, "pcap": pcap}[sys.argv[1]](Path(sys.argv[2]))
