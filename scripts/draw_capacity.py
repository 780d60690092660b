"""Draws goodput under the sum capacity, as SVG. It reads `thp-sdr compare --json` for four users on vehicular-b."""

import json
import sys

import numpy as np
from numpy.typing import NDArray

USERS = 4
DRAWS = 200
PATH_POWERS_DB = [-4.9, -2.4, -15.2, -12.4, -27.6, -18.4]
DATA_CARRIERS = [k for k in range(-26, 27) if k not in (0, -21, -7, 7, 21)]
MILLION_SYMBOLS_PER_S = 0.25
COLOURS = {"sum capacity": "#555555", "mu-thp": "#d55e00", "mu-rzf": "#0072b2", "auto": "#009e73"}
LEFT, TOP, WIDTH, HEIGHT = 70, 45, 620, 360
MOST_MBPS = 500


def channels() -> NDArray[np.complex128]:
    """Draws, subcarriers, users, antennas."""
    powers = 10 ** (np.array(PATH_POWERS_DB) / 10)
    white = np.random.default_rng(1).normal(size=(DRAWS, USERS, USERS, len(powers), 2)) @ [1, 1j]
    delays = np.exp(-2j * np.pi * np.outer(DATA_CARRIERS, range(len(powers))) / 64)
    return np.asarray(np.einsum("dual,kl->dkua", white * np.sqrt(powers / powers.sum() / 2), delays))


def sum_capacity_mbps(h: NDArray[np.complex128], snr_db: float) -> float:
    """The most of log det(I + Hᴴ·Q·H) over the powers Q of the dual uplink, on all subcarriers together."""
    gram = h @ h.conj().swapaxes(-1, -2) * 10 ** (snr_db / 10)
    powers = np.full(h.shape[:3], 1 / USERS)
    for _ in range(60):
        # At the optimum each power is in proportion to the slope of the rate in its logarithm.
        errors = np.linalg.inv(np.eye(USERS) + powers[..., None] * gram)
        slopes = 1 - np.diagonal(errors, axis1=-1, axis2=-2).real
        powers = slopes / slopes.sum(axis=2).mean(axis=1)[:, None, None]
    nats = np.linalg.slogdet(np.eye(USERS) + powers[..., None] * gram).logabsdet
    return float(nats.sum(axis=1).mean() / np.log(2) * MILLION_SYMBOLS_PER_S)


def svg(curves: dict[str, dict[float, float]]) -> str:
    snrs = sorted(curves["sum capacity"])

    def x(snr_db: float) -> float:
        return LEFT + WIDTH * (snr_db - snrs[0]) / (snrs[-1] - snrs[0])

    def y(mbps: float) -> float:
        return TOP + HEIGHT * (1 - mbps / MOST_MBPS)

    def text(at_x: float, at_y: float, words: str, anchor: str = "middle") -> str:
        return f'<text x="{at_x:.0f}" y="{at_y:.0f}" text-anchor="{anchor}">{words}</text>'

    parts = ['<rect width="100%" height="100%" fill="white"/>']
    parts.append(text(LEFT + WIDTH / 2, 25, "Four antennas to four users at 20 MS/s, in Mb/s"))
    parts.append(text(LEFT + WIDTH / 2, y(0) + 45, "SNR (dB)"))
    for mbps in range(0, MOST_MBPS + 1, 100):
        parts.append(f'<path d="M{LEFT} {y(mbps):.0f}h{WIDTH}" stroke="#dddddd"/>')
        parts.append(text(LEFT - 8, y(mbps) + 5, str(mbps), "end"))
    parts += [text(x(snr_db), y(0) + 22, f"{snr_db:g}") for snr_db in snrs]
    for row, (name, curve) in enumerate(curves.items()):
        points = " ".join(f"{x(snr_db):.1f},{y(mbps):.1f}" for snr_db, mbps in curve.items())
        dashes = "6 4" if name in ("sum capacity", "auto") else "none"
        pen = f'fill="none" stroke="{COLOURS[name]}" stroke-width="2.5" stroke-dasharray="{dashes}"'
        parts.append(f'<polyline points="{points}" {pen}/>')
        parts.append(f'<path d="M{LEFT + 15} {TOP + 15 + 17 * row}h30" {pen}/>')
        parts.append(text(LEFT + 52, TOP + 20 + 17 * row, name, "start"))
    size = f'width="{LEFT + WIDTH + 30}" height="{TOP + HEIGHT + 60}"'
    head = f'<svg xmlns="http://www.w3.org/2000/svg" {size} font-family="sans-serif" font-size="15">'
    return "\n".join([head, *parts, "</svg>"])


def main() -> None:
    rows, h = [json.loads(line) for line in sys.stdin], channels()
    snrs = sorted({row["snr_db"] for row in rows})
    curves = {"sum capacity": {snr_db: sum_capacity_mbps(h, snr_db) for snr_db in snrs}}
    for row in rows:
        curves.setdefault(row["scheme"], {})[row["snr_db"]] = row["goodput_mbps"]
    for name, curve in curves.items():
        print(f"{name:14}" + "".join(f"{mbps:8.1f}" for mbps in curve.values()), file=sys.stderr)
    print(svg(curves))


main()
