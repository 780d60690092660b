"""The transmitter, the channel and the receiver, against the truth."""

import numpy as np
import pytest

import thp_sdr


def decibels(error, reference):
    return 10 * np.log10(np.mean(np.abs(error) ** 2) / np.mean(np.abs(reference) ** 2))


def test_the_true_evm_and_the_estimation_error_are_what_the_noise_explains(zf_thp):
    channel = thp_sdr.Channel(tx_antennas=4, users=2, snr=30, doppler=0, seed=3)
    h = channel.h
    w, b = zf_thp(h, channel.noise_variance)
    sent = thp_sdr.Transmitter(tx_antennas=4, qam=16).send([b"first" * 200, b"second"], w, b)
    received = channel(sent.samples)
    for user in range(2):
        receiver = thp_sdr.Receiver(user=user)
        [frame] = [found for chunk in np.array_split(received[user], 7) for found in receiver.push(chunk)]
        assert frame.info["crc_ok"] and frame.packets == [sent.packets[user]] and not receiver.finish()
        # Each user has half of the power.
        expected_db = 10 * np.log10(np.mean(2 * channel.noise_variance / np.abs((h @ w)[:, user, user]) ** 2))
        evm_db = decibels(frame.symbols[:, 0] - sent.symbols[:, user], sent.symbols)
        assert expected_db - 0.5 < evm_db < expected_db + 2
        truth = h[:, [user]]
        assert -45 < decibels(thp_sdr.align(frame.channel_estimate, truth) - truth, truth) < -28
    assert sent.packets[1].startswith(b"second") and sent.bits.shape == (2, 8 * len(sent.packets[0]))


def test_the_true_channel_is_the_spectrum_of_an_impulse():
    channel = thp_sdr.Channel(tx_antennas=1, rx_antennas=2, snr=100, doppler=0, cfo=0)
    spectrum = np.fft.fft(channel([1.0])[:, :64])
    data = [k for k in range(-26, 27) if abs(k) not in (0, 7, 21)]
    assert np.allclose(spectrum[:, data].T, channel.h[:, :, 0], atol=1e-3)


def test_what_cannot_be_sent_is_refused():
    transmitter = thp_sdr.Transmitter(tx_antennas=2)
    for arguments in [([b"a", b"b"],), (bytes(1 << 22),), ([],), (b"a", np.ones((3, 2, 1)))]:
        with pytest.raises(ValueError):
            transmitter.send(*arguments)
    with pytest.raises(ValueError, match="antennas"):
        thp_sdr.Channel(tx_antennas=2)(np.ones((3, 10)))
    with pytest.raises(ValueError):
        thp_sdr.Receiver().push(np.ones((3, 10)))
    with pytest.raises(ValueError):
        thp_sdr.design("mu-thp", np.ones((4, 3, 2)), 0.1)
