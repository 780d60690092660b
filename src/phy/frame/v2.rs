//! The bits of a header of version 2, and of the schedule that follows it.
//!
//! The header is short and robust, and gives the frame's outline: enough to find the sounding and
//! the end. The schedule is long, so it goes as fast as the weakest user with data can take it.

use super::grant::Grant;
use super::header::{Header, SOUNDING_STEP, Version};
use super::repair::Repair;
use crate::dsp::{MAX_LAYERS, Qam};
use crate::fec::{Code, CodeRate};
use crate::phy::{BitReader, BitWriter};
use crate::precoding::levels::{LEVEL_BITS, NO_LEVEL};
use crate::precoding::pulse::TAP_BITS;
use crate::precoding::{BlockCode, LayerSet, Layout, Loading, Reception, SUBBANDS, Scheme, Stream};
use arrayvec::ArrayVec;

const RECEPTIONS: [Reception; 3] = [Reception::Joint, Reception::PerAntenna, Reception::Reencoding];

pub(super) fn write(header: &Header, bytes: &mut Vec<u8>) {
    let (layout, (schedule_qam, schedule_bytes)) =
        (&header.layout, header.schedule.unwrap_or((Qam::Bpsk, 0)));
    BitWriter::new(bytes).put_all([
        (Version::Two as usize, 4),
        (header.sequence.into(), 16),
        (header.report_age.into(), 8),
        (header.is_pattern.into(), 1),
        (header.is_uplink.into(), 1),
        (header.tx_antennas - 1, 3),
        (header.sounding_rounds, 3),
        (header.sounding_after / SOUNDING_STEP, 8),
        (header.training_rounds, 3),
        (header.data_symbols, 12),
        (layout.layers - 1, 3),
        (layout.code.map_or(0, |code| code as usize + 1), 2),
        (layout.groups - 1, 3),
        (layout.scheme.id.into(), 6),
        (layout.scheme.reception as usize, 2),
        (layout.scheme.folds.into(), 1),
        ((header.fec == Code::Ldpc).into(), 1),
        (schedule_qam as usize, 2),
        (schedule_bytes, 11),
    ]);
}

/// Reads what follows the version.
pub(super) fn read(bits: &mut BitReader) -> Option<Header> {
    Some(Header {
        version: Version::Two,
        takes_early_reports: true,
        sequence: bits.take(16)? as u16,
        report_age: bits.take(8)? as u8,
        is_pattern: bits.take_flag()?,
        is_uplink: bits.take_flag()?,
        tx_antennas: bits.take(3)? + 1,
        sounding_rounds: bits.take(3)?,
        sounding_after: bits.take(8)? * SOUNDING_STEP,
        training_rounds: bits.take(3)?,
        data_symbols: bits.take(12)?,
        layout: Layout {
            layers: bits.take(3)? + 1,
            code: bits.take(2)?.checked_sub(1).map(|index| BlockCode::ALL[index]),
            groups: bits.take(3)? + 1,
            scheme: Scheme::received(
                bits.take(6)? as u8,
                *RECEPTIONS.get(bits.take(2)?)?,
                bits.take_flag()?,
            )?,
            streams: ArrayVec::new(),
        },
        fec: if bits.take_flag()? { Code::Ldpc } else { Code::Conv },
        schedule: Some((Qam::ALL[bits.take(2)?], bits.take(11)?)).filter(|&(_, bytes)| bytes > 0),
        unfolded: [LayerSet::MAX; SUBBANDS],
        ..Header::default()
    })
}

pub(super) fn write_schedule(header: &Header, bytes: &mut Vec<u8>) {
    let (layout, bits) = (&header.layout, &mut BitWriter::new(bytes));
    bits.put(layout.streams.len(), 4);
    for (index, stream) in layout.streams.iter().enumerate() {
        bits.put_all(
            [stream.user, stream.group, stream.first_layer, stream.qams.len() - 1].map(|value| (value, 3)),
        );
        for layer in 0..stream.qams.len() {
            write_by_subband(bits, 3, |subband| {
                stream.qam_in(layer, subband).map_or(0, |qam| qam as usize + 1)
            });
        }
        bits.put(header.packets[index], 8);
        if header.fec == Code::Conv {
            bits.put(stream.code_rate as usize, 2);
            continue;
        }
        bits.put_all([(header.block_bytes[index], 11), (header.repairs[index].len(), 2)]);
        header.repairs[index].iter().for_each(|repair| repair.write(bits));
    }
    for layer in 0..if layout.scheme.folds { layout.layers } else { 0 } {
        write_by_subband(bits, 1, |subband| usize::from(header.unfolded[subband] >> layer & 1));
    }
    bits.put(header.levels.is_some().into(), 1);
    if let Some(levels) = &header.levels {
        folded_cells(header).for_each(|(layer, subband)| bits.put(levels[layer][subband].into(), LEVEL_BITS));
    }
    header.feedback_taps.0[..header.listed_axes()].iter().for_each(|&axis| bits.put(axis.into(), TAP_BITS));
    bits.put(header.grants.len(), 4);
    header.grants.iter().for_each(|grant| grant.write(bits));
}

pub(super) fn read_schedule(header: &mut Header, bits: &mut BitReader) -> Option<()> {
    for index in 0..bits.take(4).filter(|&streams| streams <= header.packets.len())? {
        let mut stream = Stream::new(bits.take(3)?, bits.take(3)?, bits.take(3)?, 1, Qam::Bpsk);
        let layers = (0..=bits.take(3)?).map(|_| read_loading(bits));
        stream.set_loading(&layers.collect::<Option<ArrayVec<_, MAX_LAYERS>>>()?);
        header.packets[index] = bits.take(8)?;
        if header.fec == Code::Conv {
            stream.code_rate = CodeRate::CONVOLUTIONAL[bits.take(2)?];
        } else {
            header.block_bytes[index] = bits.take(11)?;
            header.repairs[index] = (0..bits.take(2)?).map(|_| Repair::read(bits)).collect::<Option<_>>()?;
        }
        header.layout.streams.push(stream);
    }
    for layer in 0..if header.layout.scheme.folds { header.layout.layers } else { 0 } {
        for (unfolded, is_unfolded) in header.unfolded.iter_mut().zip(read_by_subband(bits, 1)?) {
            *unfolded &= !(LayerSet::from(is_unfolded == 0) << layer);
        }
    }
    if bits.take_flag()? {
        let mut levels = [[NO_LEVEL; SUBBANDS]; MAX_LAYERS];
        for (layer, subband) in folded_cells(header) {
            levels[layer][subband] = bits.take(LEVEL_BITS)? as u8;
        }
        header.levels = Some(levels);
    }
    for axis in 0..header.listed_axes() {
        header.feedback_taps.0[axis] = bits.take(TAP_BITS)? as u8;
    }
    for _ in 0..bits.take(4)? {
        header.grants.try_push(Grant::read(bits)?).ok()?;
    }
    Some(())
}

/// Each layer and subband that is folded.
fn folded_cells(header: &Header) -> impl Iterator<Item = (usize, usize)> + use<> {
    let unfolded = header.unfolded;
    let cells =
        (0..header.layout.layers).flat_map(|layer| (0..SUBBANDS).map(move |subband| (layer, subband)));
    cells.filter(move |&(layer, subband)| unfolded[subband] >> layer & 1 == 0)
}

fn read_loading(bits: &mut BitReader) -> Option<Loading> {
    let numbers =
        read_by_subband(bits, 3).filter(|numbers| numbers.iter().all(|&number| number <= Qam::ALL.len()))?;
    Some(numbers.map(|number| number.checked_sub(1).map(|index| Qam::ALL[index])))
}

/// A flag for whether the subbands differ, and then a value for each or one for all.
fn write_by_subband(bits: &mut BitWriter, width: usize, value: impl Fn(usize) -> usize) {
    let varies = (1..SUBBANDS).any(|subband| value(subband) != value(0));
    bits.put(varies.into(), 1);
    (0..if varies { SUBBANDS } else { 1 }).for_each(|subband| bits.put(value(subband), width));
}

fn read_by_subband(bits: &mut BitReader, width: usize) -> Option<[usize; SUBBANDS]> {
    let (varies, mut values) = (bits.take_flag()?, [bits.take(width)?; SUBBANDS]);
    for value in values.iter_mut().skip(1).filter(|_| varies) {
        *value = bits.take(width)?;
    }
    Some(values)
}
