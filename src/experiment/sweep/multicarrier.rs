//! One draw of an OFDM scheme.

use super::air::{Air, Offsets};
use super::csi::Channels;
use super::payload::Payload;
use super::tally::Tally;
use super::{Experiment, Sources, Trial};
use crate::Result;
use crate::dsp::{Carriers, Grid, MAX_ANTENNAS, MAX_USERS};
use crate::fec::{Code, CodeRate};
use crate::phy::{ChannelEstimate, Detector};
use crate::precoding::custom::{self, Csi};
use crate::precoding::{
    Dense, Design, Options, Precoder, Problem, Reception, Wideband, ici_coefficient, restore,
};
use crate::simd::{CLanes, vectorised};

const USERS: [usize; MAX_USERS] = [0, 1, 2, 3, 4, 5, 6, 7];

pub(super) struct Multicarrier<'a> {
    experiment: &'a Experiment,
    noise_variance: f32,
    carriers: Carriers,
    channels: Channels<'a>,
    air: Air,
    payload: Payload,
    precoder: Precoder,
    /// Takes the place of `precoder`'s matrices under a full-CSI scheme.
    wideband: Option<Wideband>,
    detector: Detector,
    symbols: Grid,
    sent: Grid,
    received: Grid,
    beams: Grid,
    /// One user's rows: what it received, its channel, and that channel through the beams.
    own_received: Grid,
    own_channel: Grid,
    trained: Grid,
}

impl Trial for Multicarrier<'_> {
    fn run(&mut self, sources: &mut Sources) -> Result<Tally> {
        let (sweep, noise) = (&self.experiment.sweep, f64::from(self.noise_variance));
        self.channels.draw(sources);
        let offsets = Offsets::draw(self.experiment, &mut sources.offsets);
        let estimated = offsets.with_error(sweep.offset_noise * noise, &mut sources.offsets);
        self.design(&estimated.with_error(sweep.feedback_noise * noise, &mut sources.offsets))?;
        let scale = self.transmit(sources);

        self.received.reshape(self.channels.truth.rows(), self.sent.columns(), self.carriers.len());
        for rx in 0..self.received.rows() {
            self.air.propagate(&self.sent, &self.channels.truth, &offsets, rx);
            self.air.add_noise(self.noise_variance, &mut sources.noise);
            self.air.receive(self.correction(&estimated, rx), rx, &mut self.received);
        }
        match &self.wideband {
            Some(wideband) => {
                let known = self.with_ici(&self.channels.at_receiver, |rx, tx| estimated.0[rx][tx]);
                wideband.receive(&known, &mut self.received, &mut self.beams);
            }
            None => self.precoder.training_beams(&mut self.beams),
        }
        self.beams.scale(scale);
        let errors = (0..self.experiment.antennas.users).map(|user| self.detect(user, &estimated)).sum();
        Ok(self.payload.tally(errors))
    }
}

impl<'a> Multicarrier<'a> {
    pub fn new(experiment: &'a Experiment, noise_variance: f32) -> Self {
        let carriers = experiment.carriers();
        let mut detector = Detector::default();
        detector.iterations = experiment.sweep.equaliser_iterations;
        detector.is_for_ldpc = experiment.link.fec() == Code::Ldpc;
        detector.exact_search_bits = experiment.sweep.exact_search_bits;
        Self {
            experiment,
            noise_variance,
            channels: Channels::new(experiment, &carriers, noise_variance),
            air: Air::new(carriers.clone(), experiment.ofdm.fft_size),
            carriers,
            payload: Payload::new(experiment.coding()),
            precoder: Precoder::default(),
            wideband: None,
            detector,
            symbols: Grid::default(),
            sent: Grid::default(),
            received: Grid::default(),
            beams: Grid::default(),
            own_received: Grid::default(),
            own_channel: Grid::default(),
            trained: Grid::default(),
        }
    }

    fn design(&mut self, fed_back: &Offsets) -> Result<()> {
        let Experiment { scheme, antennas, link, measured, .. } = self.experiment;
        let statistics = measured.is_none().then_some(&self.channels.statistics);
        let problem = Problem {
            channel: &self.channels.at_transmitter,
            carriers: &self.carriers,
            rx_antennas: antennas.rx,
            noise_variance: self.noise_variance,
            error_variance: self.channels.error_variance,
            users: &USERS[..antennas.users],
            layers_per_user: antennas.layers_per_user(),
            ordering: self.experiment.ordering(),
            criterion: self.experiment.criterion(),
            is_on_air: false,
            options: Options { qam: self.experiment.qam(), statistics, ..link.options() },
        };
        if let Design::Custom(prototype) = scheme.design {
            let weights = custom::design(scheme.name, &mut *prototype.instance(), &Csi::of(&problem))?;
            self.precoder.load(&problem, &weights);
        } else {
            self.precoder.design(scheme, &problem);
        }
        self.precoder.layout.set_rate(self.experiment.qam(), link.code_rate.unwrap_or(CodeRate::Half));
        if let Design::FullCsi(design) = scheme.design {
            let channel = self.with_ici(problem.channel, |rx, tx| fed_back.0[rx][tx]);
            self.wideband = Some(design(&channel, self.noise_variance * self.precoder.layout.layers as f32));
        }
        Ok(())
    }

    /// Fills `sent` with unit energy per subcarrier, and returns the scale that this took.
    fn transmit(&mut self, sources: &mut Sources) -> f32 {
        let (layout, carriers) = (&self.precoder.layout, self.carriers.len());
        let slots = self.experiment.symbols().next_multiple_of(layout.block_slots());
        self.symbols.reset(layout.rows(), layout.symbols_in(slots), carriers);
        self.payload.draw(layout, &mut sources.data, &mut self.symbols);
        match &self.wideband {
            Some(wideband) => wideband.apply(self.experiment.qam(), &self.symbols, &mut self.sent),
            None => self.precoder.apply(&self.symbols, &mut self.sent),
        }
        vectorised!({
            // Against the energy of this draw's own symbols, so that the luck of the data drops out.
            let symbol_energy = self.symbols.energy() / self.payload.symbols as f32;
            let scale = (symbol_energy * (slots * carriers) as f32 / self.sent.energy().max(1e-20)).sqrt();
            self.sent.scale(scale);
            scale
        })
    }

    /// The offset that a receive antenna takes out before its FFT.
    fn correction(&self, estimated: &Offsets, rx: usize) -> f64 {
        if self.experiment.link.cfo_correction && self.wideband.is_none() { estimated.mean(rx) } else { 0.0 }
    }

    fn with_ici(&self, channel: &Grid, cfo: impl Fn(usize, usize) -> f64) -> Dense {
        Dense::with_ici(channel, &self.carriers, self.experiment.ofdm.fft_size, cfo)
    }

    /// Returns a user's bit errors.
    fn detect(&mut self, user: usize, estimated: &Offsets) -> u64 {
        let noise_variance = self.noise_variance + self.channels.receiver_error_variance();
        let count = self.received.rows() / self.experiment.antennas.users;
        let rows = user * count..(user + 1) * count;
        select_rows(&self.received, rows.clone(), &mut self.own_received);
        if self.wideband.is_some() {
            select_rows(&self.beams, rows, &mut self.trained);
        } else {
            select_rows(&self.channels.at_receiver, rows.clone(), &mut self.own_channel);
            self.account_for_offsets(rows, estimated, noise_variance);
            multiply(&self.own_channel, &self.beams, &mut self.trained);
        }
        let Self { precoder, wideband, detector, carriers, .. } = self;
        let unfolded = |carrier| match &*wideband {
            None => precoder.unfolded_layers(carrier),
            Some(wideband) => wideband.unfolded_layers(carrier, carriers.len()),
        };
        let knowledge = ChannelEstimate {
            channel: &self.trained,
            noise_variance: &[noise_variance; MAX_ANTENNAS],
            training_symbols: None,
        };
        detector.feedback.clone_from(&precoder.feedback);
        detector.prepare(&precoder.layout, &precoder.layout.streams[user], &knowledge, unfolded);
        detector.detect(&self.own_received);
        self.payload.errors(user, detector.llrs(), detector.typical_confidence())
    }

    /// Makes `own_channel` what the offsets that remain turn it into: S[0]·H with the ICI left
    /// in, or for a receiver that corrects a different offset on each pair, a channel with none.
    fn account_for_offsets(
        &mut self,
        rows: std::ops::Range<usize>,
        estimated: &Offsets,
        noise_variance: f32,
    ) {
        let Experiment { link, scheme, antennas, ofdm, .. } = self.experiment;
        let mut left = estimated.clone();
        for rx in rows.clone() {
            left.0[rx].iter_mut().for_each(|cfo| *cfo -= self.correction(estimated, rx));
        }
        let left = &left.0[rows.clone()];
        if link.cfo_correction
            && scheme.reception != Reception::PerAntenna
            && !rows.into_iter().all(|rx| estimated.is_common(rx))
        {
            let channel = self.with_ici(&self.own_channel, |rx, tx| left[rx][tx]);
            return restore(
                &channel,
                noise_variance * antennas.tx as f32,
                &mut self.own_received,
                &mut self.own_channel,
            );
        }
        for (rx, row) in left.iter().enumerate() {
            for (tx, &cfo) in row.iter().enumerate().filter(|(_, cfo)| **cfo != 0.0) {
                let gain = ici_coefficient(0, cfo, ofdm.fft_size);
                self.own_channel[(rx, tx)].iter_mut().for_each(|block| *block = *block * gain);
            }
        }
    }
}

fn select_rows(all: &Grid, rows: impl ExactSizeIterator<Item = usize>, selected: &mut Grid) {
    selected.reshape(rows.len(), all.columns(), all.carriers());
    for (index, row) in rows.enumerate() {
        for column in 0..all.columns() {
            selected[(index, column)].copy_from_slice(&all[(row, column)]);
        }
    }
}

fn multiply(left: &Grid, right: &Grid, product: &mut Grid) {
    product.reshape(left.rows(), right.columns(), left.carriers());
    vectorised!(for index in 0..left.rows() * right.columns() {
        let (row, column) = (index / right.columns(), index % right.columns());
        for (block, entry) in product[(row, column)].iter_mut().enumerate() {
            *entry = CLanes::ZERO;
            for k in 0..left.columns() {
                *entry += left[(row, k)][block] * right[(k, column)][block];
            }
        }
    });
}
