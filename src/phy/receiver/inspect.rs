//! What is needed to make sense of the symbols that an inspecting receiver keeps.

use super::Frame;
use crate::dsp::{Qam, to_db};
use crate::fec::Code;
use crate::phy::Format;
use crate::phy::wifi::{RATES, Signal};
use crate::precoding::{Stream, subband_of};
use crate::simd::{LANES, Lanes};
use std::iter::StepBy;
use std::ops::Range;

impl Frame {
    /// Takes the header, channel and symbols of another frame, and reuses the memory.
    pub(crate) fn copy_inspection_from(&mut self, other: &Self) {
        (self.wifi_rate_mbps, self.stream, self.gain) = (other.wifi_rate_mbps, other.stream, other.gain);
        self.header.clone_from(&other.header);
        self.packet_holds.clone_from(&other.packet_holds);
        self.channel.clone_from(&other.channel);
        self.inspection.equalised.clone_from(&other.inspection.equalised);
        self.inspection.folded.clone_from(&other.inspection.folded);
        self.inspection.errors.clone_from(&other.inspection.errors);
    }

    fn own_stream(&self) -> Option<&Stream> {
        self.header.as_ref()?.layout.streams.get(self.stream?)
    }

    /// The widest constellation on a layer of the decoded stream.
    pub(crate) fn qam(&self, layer: usize) -> Option<Qam> {
        let Some(mbps) = self.wifi_rate_mbps else { return self.own_stream()?.qams.get(layer).copied() };
        let rate = RATES.iter().find(|rate| rate.mbps == mbps)?;
        Signal { rate, length: 0 }.layout().qam_at(layer, 0, 1)
    }

    /// The same on one subcarrier; `None` where the layer is not sent.
    pub(crate) fn qam_on(&self, layer: usize, carrier: usize) -> Option<Qam> {
        let Some(stream) = self.own_stream() else { return self.qam(layer) };
        stream.qam_in(layer, subband_of(carrier, self.channel.carriers()))
    }

    /// The code rate of the decoded stream; under LDPC, that of its new blocks.
    pub(crate) fn code_rate(&self, format: &Format) -> Option<f64> {
        let Some(header) = &self.header else {
            let rate = RATES.iter().find(|rate| Some(rate.mbps) == self.wifi_rate_mbps)?;
            return Some(Signal { rate, length: 0 }.layout().streams[0].code_rate.value().into());
        };
        Some(match header.fec {
            Code::Conv => self.own_stream()?.code_rate.value().into(),
            Code::Ldpc => {
                let (code, bits) = header.block_code(self.stream?, format);
                code.message_bits() as f64 / bits as f64
            }
        })
    }

    /// The data subcarriers that the decoded stream is on.
    pub(crate) fn own_carriers(&self) -> StepBy<Range<usize>> {
        let groups = self.header.as_ref().map_or(1, |header| header.layout.groups);
        (self.own_stream().map_or(0, |stream| stream.group)..self.channel.carriers()).step_by(groups)
    }

    /// The mean power of the symbols' errors, against the nearest points; NaN if none were kept.
    pub(crate) fn evm_db(&self) -> f64 {
        let errors = &self.inspection.errors;
        let block_energy = |block| {
            let column = errors.all().iter().skip(block).step_by(errors.blocks());
            column.fold(Lanes::ZERO, |sum, error| sum + error.norm_sqr())
        };
        let energies: Vec<_> = (0..errors.blocks()).map(block_energy).collect();
        let own = self.own_carriers().filter_map(|k| Some(energies.get(k / LANES)?.0[k % LANES]));
        let sent_on = |layer| self.own_carriers().filter(|&k| self.qam_on(layer, k).is_some()).count();
        let symbols = errors.columns() * (0..errors.rows()).map(sent_on).sum::<usize>();
        to_db(f64::from(own.sum::<f32>()) / symbols as f64)
    }
}
