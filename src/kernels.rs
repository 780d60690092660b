//! The private kernels, each wrapped with its input for `benches/kernels.rs`.

use crate::Sample;
use crate::dsp::{Gaussian, Grid, Numerology, Ofdm, Qam, rotate};
use crate::experiment::bench::{LDPC_CODED_BITS, ldpc_work};
use crate::fec::{CodeRate, Decoder, Encoder, Planes, ldpc};
use crate::phy::{ChannelEstimate, Detector};
use crate::precoding::{Criterion, Layout, MU_RZF, MU_THP, Ordering, Precoder, Problem, Scheme, THP};
use crate::simd::{CLanes, Lanes};
use std::hint::black_box;

const SYMBOLS: usize = 32;
const CARRIERS: usize = 48;

/// A name with its unit, how many units one call works on, and the call.
pub type Kernel = (&'static str, u64, Box<dyn FnMut()>);

/// Every kernel.
pub fn all() -> Vec<Kernel> {
    vec![
        viterbi(),
        interleaver(),
        ldpc_encoder(),
        ldpc_decoder(),
        on_samples("rotation/samples", |samples| rotate(samples, 0.1, 0.3 / 64.0)),
        fft(),
        noise(),
        design("design/thp 4x4", &THP, 4),
        design("design/mu-thp 4x4", &MU_THP, 1),
        design("design/mu-rzf 4x4", &MU_RZF, 1),
        feedback_loop(),
        detector("soft demapper 64-QAM/symbols", 1),
        detector("feedforward and demapper 4x4/symbols", 4),
    ]
}

fn random(rows: usize, columns: usize) -> Grid {
    let mut grid = Grid::zeros(rows, columns, CARRIERS);
    Gaussian::new(1, 0).add_to_lanes(grid.all_mut(), 1.0);
    grid
}

fn on_samples(name: &'static str, mut work: impl FnMut(&mut [Sample]) + 'static) -> Kernel {
    let mut samples = vec![Sample::ZERO; 64 * SYMBOLS];
    (name, samples.len() as u64, Box::new(move || work(black_box(&mut samples))))
}

fn fft() -> Kernel {
    let mut ofdm = Ofdm::new(64);
    on_samples("fft 64/samples", move |samples| ofdm.demodulate(samples))
}

fn noise() -> Kernel {
    let mut source = Gaussian::new(1, 0);
    on_samples("noise/samples", move |samples| source.add_to(samples, 1.0))
}

fn densest_shape() -> crate::fec::Shape {
    let layout = Layout::single(Qam::Qam64, CodeRate::ThreeQuarters);
    layout.shape(&layout.streams[0], CARRIERS)
}

fn viterbi() -> Kernel {
    let (shape, mut decoder, mut bytes) = (densest_shape(), Decoder::default(), Vec::new());
    let llrs: Vec<Lanes> =
        random(shape.planes(), 2 * SYMBOLS).all().iter().map(|block: &CLanes| block.re).collect();
    let bits = 2 * SYMBOLS * shape.data_bits();
    let work = move || {
        decoder.start(&shape);
        decoder.push(&llrs, 1.0);
        decoder.finish(bits, black_box(&mut bytes));
    };
    ("deinterleaver and viterbi/bits", bits as u64, Box::new(work))
}

fn interleaver() -> Kernel {
    let (shape, mut encoder) = (densest_shape(), Encoder::default());
    let (bytes, bits) = (vec![0x5A; SYMBOLS * shape.data_bits() / 8], SYMBOLS * shape.data_bits());
    let work = move || {
        encoder.load(&shape, &bytes, SYMBOLS);
        (0..SYMBOLS).for_each(|symbol| _ = black_box(encoder.starting_at(symbol)));
    };
    ("encoder and interleaver/bits", bits as u64, Box::new(work))
}

fn ldpc_encoder() -> Kernel {
    const MESSAGE: [u8; 1056] = [0x5A; _];
    let (code, mut encoder) = (ldpc::Code::new(8 * MESSAGE.len(), LDPC_CODED_BITS), ldpc::Encoder::default());
    let mut coded = ldpc::Packed::default();
    let work = move || {
        coded.clear();
        encoder.encode(code, &MESSAGE).select(0, LDPC_CODED_BITS, black_box(&mut coded));
    };
    ("ldpc encoder 3/4/coded bits", LDPC_CODED_BITS as u64, Box::new(work))
}

fn ldpc_decoder() -> Kernel {
    let mut work = ldpc_work();
    ("ldpc decoder 3/4, 10 iterations/coded bits", LDPC_CODED_BITS as u64, Box::new(move || _ = work()))
}

/// Designs four sorted layers, for users of `rx_antennas` antennas.
fn designer(scheme: &'static Scheme, rx_antennas: usize) -> impl FnMut(&mut Precoder) {
    let (channel, carriers) = (random(4, 4), Numerology::default().data_carriers());
    move |precoder| {
        let problem = Problem {
            channel: &channel,
            carriers: &carriers,
            rx_antennas,
            noise_variance: 0.003,
            error_variance: [0.001; _],
            users: &[0, 1, 2, 3][..4 / rx_antennas],
            layers_per_user: rx_antennas,
            ordering: Ordering::Sorted,
            criterion: Criterion::Robust,
            is_on_air: true,
            options: Default::default(),
        };
        precoder.design(scheme, &problem);
    }
}

fn design(name: &'static str, scheme: &'static Scheme, rx_antennas: usize) -> Kernel {
    let (mut design, mut precoder) = (designer(scheme, rx_antennas), Precoder::default());
    (name, 1, Box::new(move || design(black_box(&mut precoder))))
}

fn feedback_loop() -> Kernel {
    let (mut precoder, symbols, mut sent) = (Precoder::default(), random(4, SYMBOLS), Grid::default());
    designer(&MU_THP, 1)(&mut precoder);
    ("thp loop 4x4/symbols", SYMBOLS as u64, Box::new(move || precoder.apply(&symbols, black_box(&mut sent))))
}

fn detector(name: &'static str, layers: usize) -> Kernel {
    let (mut layout, mut detector) = (Layout::single(Qam::Qam64, CodeRate::Half), Detector::default());
    (layout.scheme, layout.layers, layout.streams[0].qams) =
        (&THP, layers, std::iter::repeat_n(Qam::Qam64, layers).collect());
    let (channel, received) = (random(layers, layers), random(layers, SYMBOLS));
    let knowledge =
        ChannelEstimate { channel: &channel, noise_variance: &[0.01; 4], training_symbols: Some(8.0) };
    detector.prepare(&layout, &layout.streams[0], &knowledge, |_| 1);
    (name, SYMBOLS as u64, Box::new(move || black_box(&mut detector).detect(&received)))
}
