//! An orthogonal space-time block code with no precoding (Fu 2007 III-B-3).

use super::beams::{set_fixed_beams, set_rows_through_beams};
use crate::precoding::{BlockCode, MAX_LAYERS, Precoder, Problem, Reception, Scheme};

pub(crate) static OSTBC: Scheme = Scheme {
    name: "ostbc",
    id: 2,
    is_multiuser: false,
    needs_report: false,
    folds: false,
    reception: Reception::Joint,
    objection: |antennas| (!(2..=4).contains(&antennas.tx)).then_some("2, 3 or 4 transmit antennas"),
    design,
};

fn design(problem: &Problem, precoder: &mut Precoder) {
    let layers = problem.tx_antennas().min(MAX_LAYERS);
    let code = if layers == 2 { BlockCode::Alamouti } else { BlockCode::RateThreeQuarters };
    precoder.resize(problem, layers);
    precoder.layout.code = Some(code);
    precoder.layout.streams[0].qams.truncate(1);
    set_fixed_beams(problem, precoder);
    set_rows_through_beams(problem, precoder);
    // Each symbol collects the energy of every path, in all the slots that it has to itself.
    let (gain, blocks) = (code.slots() as f32 / code.symbols() as f32, precoder.rows.blocks());
    for (index, path) in precoder.rows.all().iter().enumerate() {
        precoder.snr[index % blocks][0] += path.norm_sqr() * gain;
    }
}
