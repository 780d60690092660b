"""Draws exported 16-QAM symbols before and after the modulo, as SVG. Usage: BEFORE.npy AFTER.npy"""

import sys

import numpy as np
from numpy.typing import NDArray

PERIOD, REACH, PANEL_PIXELS, POINTS = 8, 12, 360, 5000
PIXELS_PER_UNIT = PANEL_PIXELS / (2 * REACH)
INSIDE, OUTSIDE = "#0072b2", "#d55e00"


def load(path: str) -> NDArray[np.complex64]:
    """A sample of the symbols, scaled from unit energy to the levels ±1 and ±3."""
    symbols: NDArray[np.complex64] = np.load(path).ravel() * np.sqrt(10)
    return symbols[np.random.default_rng(1).choice(symbols.size, POINTS, replace=False)]


def dots(symbols: NDArray[np.complex64], colour: str) -> str:
    shown = symbols[np.maximum(abs(symbols.real), abs(symbols.imag)) < REACH] * PIXELS_PER_UNIT
    path = "".join(f"M{z.real:.1f} {-z.imag:.1f}h0" for z in shown)
    return f'<path d="{path}" stroke="{colour}" stroke-width="1.8" stroke-linecap="round"/>'


def panel(centre: int, title: str, symbols: NDArray[np.complex64], is_folded: NDArray[np.bool_]) -> str:
    edge, square = PANEL_PIXELS / 2, PERIOD / 2 * PIXELS_PER_UNIT
    parts = [f'<text y="{-edge - 12}" font-size="16">{title}</text>']
    for level in range(-REACH, REACH + 1, PERIOD):
        at = level * PIXELS_PER_UNIT
        parts.append(f'<path d="M{at} {-edge}V{edge}M{-edge} {at}H{edge}" stroke="#ccc"/>')
        parts.append(f'<text x="{at}" y="{edge + 18}">{level}</text>')
        parts.append(f'<text x="{-edge - 6}" y="{4 - at}" text-anchor="end">{level}</text>')
    parts.append(f'<text y="{edge + 18}">I</text><text x="{-edge - 12}" y="4">Q</text>')
    parts.append(f'<path d="M{-square} {-square}H{square}V{square}H{-square}z" fill="none" stroke="black"/>')
    parts += [dots(symbols[~is_folded], INSIDE), dots(symbols[is_folded], OUTSIDE)]
    return f'<g transform="translate({centre} 220)">{"".join(parts)}</g>'


def main() -> None:
    before, after = map(load, sys.argv[1:])
    is_folded = abs(before - after) > PERIOD / 2
    print('<svg xmlns="http://www.w3.org/2000/svg" width="860" height="460" viewBox="0 0 860 460"')
    print(' font-family="sans-serif" font-size="13" text-anchor="middle">')
    print('<rect width="860" height="460" fill="white"/>')
    print(panel(225, "Before the receiver's modulo", before, is_folded))
    print(panel(655, "After it", after, is_folded))
    print('<text x="430" y="446">Orange symbols were folded by the transmitter, and arrive')
    print("a multiple of 8 away from their place. Blue ones needed no folding.</text></svg>")


if __name__ == "__main__":
    main()
