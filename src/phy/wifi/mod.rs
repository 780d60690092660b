//! 802.11a's SIGNAL field and its eight rates.

use crate::dsp::Qam;
use crate::fec::{CodeRate, TAIL_BITS};
use crate::precoding::Layout;

/// Bits before the tail.
pub(super) const SIGNAL_BITS: usize = 18;
/// The SERVICE field, which comes before the payload and shows the scrambler's state.
pub(super) const SERVICE_BYTES: usize = 2;
pub(super) const MAX_LENGTH: usize = 4095;

/// One of 802.11a's rates.
#[derive(Debug, PartialEq)]
pub(super) struct Rate {
    pub mbps: u32,
    /// The RATE bits, the first one sent lowest.
    code: u32,
    qam: Qam,
    code_rate: CodeRate,
}

pub(super) static RATES: [Rate; 8] = [
    Rate { mbps: 6, code: 0b1011, qam: Qam::Bpsk, code_rate: CodeRate::Half },
    Rate { mbps: 9, code: 0b1111, qam: Qam::Bpsk, code_rate: CodeRate::ThreeQuarters },
    Rate { mbps: 12, code: 0b1010, qam: Qam::Qpsk, code_rate: CodeRate::Half },
    Rate { mbps: 18, code: 0b1110, qam: Qam::Qpsk, code_rate: CodeRate::ThreeQuarters },
    Rate { mbps: 24, code: 0b1001, qam: Qam::Qam16, code_rate: CodeRate::Half },
    Rate { mbps: 36, code: 0b1101, qam: Qam::Qam16, code_rate: CodeRate::ThreeQuarters },
    Rate { mbps: 48, code: 0b1000, qam: Qam::Qam64, code_rate: CodeRate::TwoThirds },
    Rate { mbps: 54, code: 0b1100, qam: Qam::Qam64, code_rate: CodeRate::ThreeQuarters },
];

#[derive(Debug, Clone, Copy, PartialEq)]
pub(super) struct Signal {
    pub rate: &'static Rate,
    /// Payload bytes, FCS included.
    pub length: usize,
}

impl Signal {
    /// Tells 802.11 stations to keep quiet for `symbols` symbols. Three lengths say that, and
    /// the choice among them is the size class of our header.
    pub fn covering(symbols: usize, header_class: usize) -> Self {
        let longest = (3 * symbols - 3).min(MAX_LENGTH);
        Self { rate: &RATES[0], length: longest - (longest - header_class) % 3 }
    }

    /// The size class of our header, if the frame can be one of ours.
    pub fn header_class(&self) -> Option<usize> {
        (*self.rate == RATES[0]).then_some(self.length % 3)
    }

    pub fn layout(&self) -> Layout {
        Layout::single(self.rate.qam, self.rate.code_rate)
    }

    /// The symbols that follow SIGNAL.
    pub fn symbols(&self) -> usize {
        (8 * (SERVICE_BYTES + self.length) + TAIL_BITS).div_ceil(4 * self.rate.mbps as usize)
    }

    pub fn to_bytes(self) -> [u8; 3] {
        let word = self.rate.code | (self.length as u32) << 5;
        let [a, b, c, _] = (word | (word.count_ones() % 2) << 17).to_le_bytes();
        [a, b, c]
    }

    pub fn from_bytes(bytes: &[u8]) -> Option<Self> {
        let &[a, b, c] = bytes.first_chunk()?;
        let word = u32::from_le_bytes([a, b, c, 0]);
        // The reserved bit goes with the rate, and must be zero.
        let rate = RATES.iter().find(|rate| rate.code == word & 0x1F)?;
        let length = (word >> 5) as usize & MAX_LENGTH;
        (word.count_ones().is_multiple_of(2) && length > 0).then_some(Self { rate, length })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_standards_example_comes_out() {
        // 36 Mb/s and 100 bytes, as sent: 1011 0 001001100000 0 000000.
        let signal = Signal { rate: &RATES[5], length: 100 };
        assert_eq!(signal.to_bytes(), [0b1000_1101, 0b0000_1100, 0]);
        assert_eq!((Signal::from_bytes(&signal.to_bytes()), signal.symbols()), (Some(signal), 6));
    }

    #[test]
    fn a_covering_signal_gives_the_duration_and_the_class() {
        for (symbols, class) in (2..1366).flat_map(|symbols| [0, 1, 2].map(|class| (symbols, class))) {
            let signal = Signal::covering(symbols, class);
            assert_eq!((signal.symbols(), signal.header_class()), (symbols, Some(class)));
        }
    }
}
