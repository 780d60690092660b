//! Monte Carlo error rates, on the precoders, detectors and codes of the link.
//!
//! Each draw has its own channel, data and noise, all fixed by the seed and the draw's number.
//! So threads, interruptions and shards change nothing, and all curves meet the same channels.

mod air;
mod caption;
mod csi;
mod experiment;
mod merge;
mod multicarrier;
mod payload;
mod point;
pub(crate) mod results;
mod runner;
mod settings;
mod single_carrier;
mod tally;

pub use experiment::Experiment;
pub(crate) use merge::merge;
pub use point::Point;
pub(crate) use point::{Shard, Stop};
pub(crate) use results::{Journal, read_points};
pub use settings::Settings;

use crate::dsp::Gaussian;
use rand_xoshiro::Xoshiro256PlusPlus;
use rand_xoshiro::rand_core::SeedableRng;

/// The random numbers of one draw. Each use has its own, so that no setting shifts another's.
struct Sources {
    channel: Gaussian,
    offsets: Gaussian,
    knowledge: Gaussian,
    noise: Gaussian,
    data: Xoshiro256PlusPlus,
}

impl Sources {
    fn new(seed: u64, draw: u64) -> Self {
        let [channel, offsets, knowledge, noise, mut data] =
            std::array::from_fn(|purpose| Gaussian::new(seed, draw.wrapping_mul(8) + purpose as u64));
        let words = data.uniform().0.map(|x| (x * 65_536.0) as u16);
        let data = Xoshiro256PlusPlus::from_seed(bytemuck::cast(words.map(u16::to_le_bytes)));
        Self { channel, offsets, knowledge, noise, data }
    }
}

/// A link at one SNR, with its working memory.
trait Trial {
    /// Sends one draw, and counts its bits and errors.
    fn run(&mut self, sources: &mut Sources) -> crate::Result<tally::Tally>;
}
