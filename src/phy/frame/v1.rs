//! The bits of a header of version 1, which every release reads.

use super::header::{CLASS_BYTES, Header, Version};
use crate::dsp::{Qam, USUAL_LAYERS};
use crate::fec::CodeRate;
use crate::phy::{BitReader, BitWriter};
use crate::precoding::pulse::TAP_BITS;
use crate::precoding::{BlockCode, Layout, SUBBANDS, Scheme, Stream};

fn lists_first_layers(header: &Header) -> bool {
    header.layout.scheme.folds && header.layout.layers > 1
}

/// The smallest size class that holds the header.
pub(super) fn class(header: &Header) -> usize {
    let streams: usize = header.layout.streams.iter().map(|stream| 18 + 3 * stream.qams.len()).sum();
    let first_layers = if lists_first_layers(header) { 2 * SUBBANDS } else { 0 };
    let bits = 65 + streams + TAP_BITS * header.listed_axes() + first_layers + 16;
    CLASS_BYTES.iter().position(|bytes| bits <= 8 * bytes).unwrap_or(CLASS_BYTES.len() - 1)
}

pub(super) fn write(header: &Header, bytes: &mut Vec<u8>) {
    let (layout, mut bits) = (&header.layout, BitWriter::new(bytes));
    bits.put_all([
        (Version::One as usize, 4),
        (layout.scheme.id.into(), 6),
        (header.sequence.into(), 16),
        (header.report_age.into(), 8),
        (header.is_pattern.into(), 1),
        (header.tx_antennas - 1, 3),
        (header.sounding_rounds, 3),
        (header.training_rounds, 3),
        (header.data_symbols, 12),
        (layout.layers - 1, 2),
        (layout.code.map_or(0, |code| code as usize + 1), 2),
        (layout.groups - 1, 2),
        (layout.streams.len(), 3),
    ]);
    for (stream, packets) in layout.streams.iter().zip(header.packets) {
        let fields =
            [stream.user, stream.group, stream.first_layer, stream.code_rate as usize, stream.qams.len() - 1];
        bits.put_all(fields.map(|value| (value, 2)));
        bits.put(packets, 8);
        stream.qams.iter().for_each(|&qam| bits.put(qam as usize, 3));
    }
    if lists_first_layers(header) {
        header.unfolded.iter().for_each(|layers| bits.put(layers.trailing_zeros() as usize, 2));
    }
    header.feedback_taps.0[..header.listed_axes()].iter().for_each(|&axis| bits.put(axis.into(), TAP_BITS));
    // In the padding, which the first release fills with zeros and does not read.
    bits.put(header.takes_early_reports.into(), 1);
}

/// Reads what follows the version.
pub(super) fn read(bits: &mut BitReader) -> Option<Header> {
    let scheme = Scheme::with_id(bits.take(6)? as u8)?;
    let mut header = Header {
        sequence: bits.take(16)? as u16,
        report_age: bits.take(8)? as u8,
        is_pattern: bits.take_flag()?,
        tx_antennas: bits.take(3)? + 1,
        sounding_rounds: bits.take(3)?,
        training_rounds: bits.take(3)?,
        data_symbols: bits.take(12)?,
        layout: Layout {
            scheme,
            layers: bits.take(2)? + 1,
            code: bits.take(2)?.checked_sub(1).map(|index| BlockCode::ALL[index]),
            groups: bits.take(2)? + 1,
            ..Layout::default()
        },
        unfolded: [1; SUBBANDS],
        ..Header::default()
    };
    for index in 0..bits.take(3).filter(|&streams| streams <= USUAL_LAYERS)? {
        let (user, group, first_layer) = (bits.take(2)?, bits.take(2)?, bits.take(2)?);
        let (code_rate, layers) = (CodeRate::CONVOLUTIONAL[bits.take(2)?], bits.take(2)? + 1);
        header.packets[index] = bits.take(8)?;
        let qam = |_| Qam::ALL.get(bits.take(3)?).copied().filter(|&qam| qam <= Qam::Qam256);
        let qams = (0..layers).map(qam).collect::<Option<_>>()?;
        header.layout.streams.push(Stream {
            user,
            group,
            first_layer,
            qams,
            loading: Default::default(),
            code_rate,
        });
    }
    for subband in 0..if lists_first_layers(&header) { SUBBANDS } else { 0 } {
        header.unfolded[subband] = 1 << bits.take(2)?;
    }
    for axis in 0..header.listed_axes() {
        header.feedback_taps.0[axis] = bits.take(TAP_BITS)? as u8;
    }
    header.takes_early_reports = bits.take_flag().unwrap_or(false);
    Some(header)
}
