//! What is needed to make sense of the symbols that an inspecting receiver keeps.

use super::Frame;
use crate::dsp::{Qam, to_db};
use crate::phy::wifi::{RATES, Signal};
use crate::precoding::Stream;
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

    /// The constellation on a layer of the decoded stream.
    pub(crate) fn qam(&self, layer: usize) -> Option<Qam> {
        let Some(mbps) = self.wifi_rate_mbps else { return self.own_stream()?.qams.get(layer).copied() };
        let rate = RATES.iter().find(|rate| rate.mbps == mbps)?;
        Signal { rate, length: 0 }.layout().qam_at(layer, 0, 1)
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
        let symbols = errors.rows() * errors.columns() * self.own_carriers().len();
        to_db(f64::from(own.sum::<f32>()) / symbols as f64)
    }
}
