//! Link adaptation under LDPC: a constellation for each layer and subband, and a code rate for each
//! user, from the predicted SNR of every subcarrier.

use super::Rates;
use super::information::{INFORMATION, code_rate, decibels};
use crate::dsp::{MAX_LAYERS, MAX_USERS, Qam};
use crate::precoding::serial::folded_energy;
use crate::precoding::{Allocation, Layout, Loading, Precoder, SUBBANDS, Stream};
use crate::simd::LANES;
use arrayvec::ArrayVec;

/// A wider constellation never has less information, but the code loses a little on every coded
/// bit. Each of these prices for a coded bit gives a loading, and the best is kept.
const BIT_PRICES: [f32; 4] = [0.004, 0.022, 0.04, 0.08];
/// Between loadings that carry about the same, the narrower has surer decisions for the receiver to
/// track by, and less to decode. So each coded bit is given this handicap.
const CODED_BIT_HANDICAP: f32 = 0.02;
/// Under this, repetition would make blocks too long for a frame.
const LEAST_CODE_RATE: f32 = 0.15;

pub(super) struct Rules<'a> {
    /// For each user, what to multiply the predicted SNR by.
    pub snr_scales: [f32; MAX_USERS],
    pub allocation: Option<&'a Allocation>,
    pub widest: Qam,
    pub varies_by_subband: bool,
}

/// One layer in one subband.
#[derive(Clone, Copy, Default)]
struct Cell {
    power: f32,
    carriers: usize,
    is_folded: bool,
    /// For each constellation, summed over the subcarriers.
    information: [f32; Qam::ALL.len()],
}

type Cells = ArrayVec<[Cell; SUBBANDS], MAX_LAYERS>;

/// Sets the constellations of `precoder`, and drops the streams that it gives no power.
pub(super) fn choose(precoder: &mut Precoder, rules: &Rules) -> Rates {
    let (mut layout, mut rates) = (precoder.layout.clone(), Rates::default());
    let mut all_cells = ArrayVec::<Cells, MAX_USERS>::new();
    let (mut energy, mut power) = (0.0, 0.0);
    layout.streams.retain(|stream| {
        let cells = measure(precoder, stream, rules);
        let loadings = BIT_PRICES.map(|price| load(&cells, price, &precoder.layout, rules));
        let best = loadings
            .iter()
            .max_by(|a, b| carried(&cells, a).total_cmp(&carried(&cells, b)))
            .unwrap_or(&loadings[0]);
        stream.set_loading(best);
        for (cell, qam) in used(&cells, best) {
            power += cell.power * cell.carriers as f32;
            energy +=
                cell.power * cell.carriers as f32 * if cell.is_folded { folded_energy(qam) } else { 1.0 };
        }
        let is_served = used(&cells, best).next().is_some();
        all_cells.extend(is_served.then_some(cells));
        is_served
    });
    // The transmitter scales all layers alike to make up for what folding adds.
    let backoff_db = 10.0 * (energy / power).log10();
    for (stream, cells) in layout.streams.iter().zip(all_cells) {
        let (mut information, mut bits) = (0.0, 0);
        for (layer, subband) in
            (0..cells.len()).flat_map(|layer| (0..SUBBANDS).map(move |subband| (layer, subband)))
        {
            let Some(qam) = stream.qam_in(layer, subband) else { continue };
            for snr_db in snrs_db(precoder, stream, layer, subband, rules) {
                information += INFORMATION.mutual(qam, cells[layer][subband].is_folded, snr_db - backoff_db);
                bits += qam.bits();
            }
        }
        let rate = code_rate(information / bits as f32);
        let slots_share = layout.symbols_in(24) as f32 / 24.0;
        rates.code_rates[stream.user] = rate.max(LEAST_CODE_RATE);
        rates.carried[stream.user] = rate * bits as f32 * slots_share / precoder.beams.carriers() as f32;
    }
    precoder.layout = layout;
    rates
}

fn snrs_db(
    precoder: &Precoder,
    stream: &Stream,
    layer: usize,
    subband: usize,
    rules: &Rules,
) -> impl Iterator<Item = f32> {
    let (row, scale) = (stream.first_layer + layer, rules.snr_scales[stream.user]);
    let mut block = None;
    precoder.layout.carriers_of(stream, subband, precoder.beams.carriers()).map(move |carrier| {
        block.take_if(|(index, _)| *index != carrier / LANES);
        let (_, snrs_db) = block
            .get_or_insert_with(|| (carrier / LANES, decibels(precoder.snr[carrier / LANES][row] * scale)));
        snrs_db.0[carrier % LANES]
    })
}

fn measure(precoder: &Precoder, stream: &Stream, rules: &Rules) -> Cells {
    let cell = |layer: usize, subband: usize| {
        let row = stream.first_layer + layer;
        let first = precoder.layout.carriers_of(stream, subband, precoder.beams.carriers()).next();
        let mut cell = Cell {
            power: rules.allocation.map_or(1.0, |allocation| allocation.0[subband].powers[row]),
            is_folded: first.is_some_and(|carrier| precoder.unfolded_layers(carrier) >> row & 1 == 0),
            ..Cell::default()
        };
        for snr_db in snrs_db(precoder, stream, layer, subband, rules) {
            cell.carriers += 1;
            for (information, qam) in cell.information.iter_mut().zip(Qam::ALL) {
                *information += INFORMATION.at_equal_power(qam, cell.is_folded, snr_db);
            }
        }
        cell
    };
    (0..stream.qams.len()).map(|layer| std::array::from_fn(|subband| cell(layer, subband))).collect()
}

/// Gives each cell, or each whole layer, the constellation with the most information for its price.
fn load(cells: &Cells, price: f32, layout: &Layout, rules: &Rules) -> ArrayVec<Loading, MAX_LAYERS> {
    let best = |cells: &[Cell]| {
        let worth = |qam: &Qam| -> f32 {
            let sent = cells.iter().filter(|cell| cell.power > 0.0);
            sent.map(|cell| cell.information[*qam as usize] - price * (qam.bits() * cell.carriers) as f32)
                .sum()
        };
        Qam::ALL.into_iter().filter(|&qam| qam <= rules.widest).max_by(|a, b| worth(a).total_cmp(&worth(b)))
    };
    let of_layer = |cells: &[Cell; SUBBANDS]| {
        let shared = (!rules.varies_by_subband || !layout.can_load()).then(|| best(cells));
        cells.map(|cell| shared.unwrap_or_else(|| best(&[cell])).filter(|_| cell.power > 0.0))
    };
    cells.iter().map(of_layer).collect()
}

fn used<'a>(cells: &'a Cells, loading: &'a [Loading]) -> impl Iterator<Item = (&'a Cell, Qam)> {
    cells.iter().flatten().zip(loading.as_flattened()).filter_map(|(cell, &qam)| Some((cell, qam?)))
}

/// The data bits in a symbol under one code rate for all of a loading, less a handicap.
fn carried(cells: &Cells, loading: &[Loading]) -> f32 {
    let information: f32 = used(cells, loading).map(|(cell, qam)| cell.information[qam as usize]).sum();
    let bits =
        used(cells, loading).map(|(cell, qam)| qam.bits() * cell.carriers).sum::<usize>().max(1) as f32;
    (code_rate(information / bits) - CODED_BIT_HANDICAP) * bits
}
