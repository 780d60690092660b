use super::check::{Checks, WIDTH};
use super::decoder::Outcome;
use super::*;
use crate::outside;
use crate::simd::Isa;
use rand::{RngExt, SeedableRng};
use rand_distr::{Exp1, StandardNormal};
use rand_xoshiro::Xoshiro256PlusPlus;

const ITERATIONS: usize = 20;

fn from_py3gpp<Row: serde::de::DeserializeOwned>(command: &str) -> Vec<Row> {
    let folder = tempfile::tempdir().unwrap();
    if !outside::python("py3gpp", "ldpc.py", command, folder.path()) {
        return Vec::new();
    }
    let rows: Vec<Row> =
        serde_json::from_slice(&std::fs::read(folder.path().join("rows.json")).unwrap()).unwrap();
    assert!(rows.len() > 100);
    rows
}

fn signs_of(encoder: &mut Encoder, code: Code, message: &[u8], (start, bits): (usize, usize)) -> Vec<i8> {
    let (mut coded, mut words, mut signs) =
        (Packed::default(), vec![0; bits.div_ceil(64)], vec![0; bits + 64]);
    encoder.encode(code, message).select(start, bits, &mut coded);
    coded.copy_to(0, &mut words);
    packed::unpack(&words, &mut signs);
    signs[..bits].to_vec()
}

#[derive(Clone, Copy)]
enum Channel {
    Clean,
    Qpsk {
        snr_db: f32,
    },
    /// Gray-coded square QAM, with independent Rayleigh fading on each axis.
    Faded {
        axis_bits: usize,
        snr_db: f32,
    },
}

/// An encoder and a decoder that are used again and again, as in the link.
struct Bench {
    random: Xoshiro256PlusPlus,
    encoder: Encoder,
    decoder: Decoder,
    code: Code,
    message: Vec<u8>,
    buffer: Vec<i8>,
}

impl Bench {
    fn new(seed: u64) -> Self {
        let (encoder, decoder, message, buffer) = Default::default();
        let (random, code) = (Xoshiro256PlusPlus::seed_from_u64(seed), Code::new(40, 80));
        Self { random, encoder, decoder, code, message, buffer }
    }

    /// Draws a new message and sends it for the first time.
    fn begin(&mut self, message_bits: usize, coded_bits: usize, channel: Channel) {
        self.code = Code::new(message_bits, coded_bits);
        self.message = (0..message_bits / 8).map(|_| self.random.random()).collect();
        self.buffer = vec![0; self.code.buffer_bits()];
        self.send(0, coded_bits, channel);
    }

    fn send(&mut self, start: usize, coded_bits: usize, channel: Channel) {
        let coded = signs_of(&mut self.encoder, self.code, &self.message, (start, coded_bits));
        let signs = coded.iter().map(|&sign| f32::from(sign));
        let llrs: Vec<f32> = match channel {
            Channel::Clean => signs.map(|sign| 100.0 * sign).collect(),
            Channel::Qpsk { snr_db } => {
                let amplitude = 10_f32.powf(snr_db / 20.0);
                signs.map(|sign| 2.0 * amplitude * (amplitude * sign + self.noise())).collect()
            }
            Channel::Faded { axis_bits, snr_db } => {
                coded.chunks(axis_bits).flat_map(|bits| self.faded_llrs(bits, snr_db)).collect()
            }
        };
        let soft: Vec<i8> = llrs.iter().map(|llr| (UNITS_PER_NAT * llr).round() as i8).collect();
        accumulate(self.code, start, &soft, &mut self.buffer);
    }

    fn noise(&mut self) -> f32 {
        self.random.sample(StandardNormal)
    }

    /// Sends one axis of a symbol, and returns the max-log LLRs of its bits.
    fn faded_llrs(&mut self, bits: &[i8], snr_db: f32) -> Vec<f32> {
        let (levels, gain): (usize, f32) = (1 << bits.len(), self.random.sample(Exp1));
        let spacing = (12.0 * gain * 10_f32.powf(snr_db / 10.0) / (levels * levels - 1) as f32).sqrt();
        let label = |level: usize, bit: usize| (level ^ level >> 1) >> bit & 1;
        let is_sent =
            |&level: &usize| (0..bits.len()).all(|bit| label(level, bit) == usize::from(bits[bit] > 0));
        let received = spacing * (0..levels).find(is_sent).unwrap() as f32 + self.noise();
        let llr = |bit| {
            let mut nearest = [f32::MAX; 2];
            for level in 0..levels {
                let nearest = &mut nearest[label(level, bit)];
                *nearest = nearest.min((received - spacing * level as f32).powi(2));
            }
            (nearest[0] - nearest[1]) / 2.0
        };
        (0..bits.len()).map(llr).collect()
    }

    fn decode(&mut self, max_iterations: usize) -> (Outcome, Vec<u8>) {
        let mut decoded = vec![0xA5; self.message.len()];
        (self.decoder.decode(self.code, &self.buffer, max_iterations, &mut decoded), decoded)
    }

    fn is_delivered(&mut self) -> bool {
        let (outcome, decoded) = self.decode(ITERATIONS);
        outcome.converged && decoded == self.message
    }

    /// Of `blocks` of the longest.
    fn losses(&mut self, blocks: usize, coded_bits: usize, channel: Channel) -> usize {
        let is_lost = |_: &usize| {
            self.begin(Code::MAX_MESSAGE_BITS, coded_bits, channel);
            !self.is_delivered()
        };
        (0..blocks).filter(is_lost).count()
    }
}

#[test]
fn every_length_has_the_graph_and_lifting_size_that_py3gpp_gives_it() {
    for [message_bits, coded_bits, lifting, buffer_bits] in from_py3gpp::<[usize; 4]>("sizes") {
        let code = Code::new(message_bits, coded_bits);
        assert_eq!((code.lifting(), code.buffer_bits()), (lifting, buffer_bits), "{code:?}");
    }
}

#[test]
fn the_encoder_and_bit_selection_agree_with_py3gpp() {
    let mut encoder = Encoder::default();
    for (message, coded_bits, start, expected) in from_py3gpp::<(Vec<u8>, usize, usize, Vec<u8>)>("codewords")
    {
        let code = Code::new(8 * message.len(), coded_bits);
        let coded = signs_of(&mut encoder, code, &message, (start, expected.len()));
        assert!(coded.into_iter().eq(expected.iter().map(|&bit| 2 * bit as i8 - 1)), "{code:?} from {start}");
    }
}

#[test]
fn every_length_decodes_at_low_and_high_rates() {
    let mut bench = Bench::new(1);
    for bits in (Code::MIN_MESSAGE_BITS..=Code::MAX_MESSAGE_BITS).step_by(8) {
        let densest = if bits <= 304 { bits * 6 / 5 } else { bits * 100 / 94 };
        let qpsk = |snr_db| Channel::Qpsk { snr_db };
        for (coded_bits, channel) in
            [(6 * bits, qpsk(2.0)), (bits * 4 / 3, qpsk(11.0)), (densest, Channel::Clean)]
        {
            bench.begin(bits, coded_bits, channel);
            assert!(bench.is_delivered(), "{bits} bits in {coded_bits}");
        }
    }
}

#[test]
fn under_one_block_in_a_hundred_is_lost_a_tenth_of_a_decibel_from_sum_product_decoding() {
    // Where layered sum-product decoding with 20 iterations loses 1 %, at rates 1/2, 3/4 and 5/6.
    for (coded_bits, reference_db) in [(16896, 0.85), (11264, 4.05), (10138, 5.15)] {
        let mut bench = Bench::new(2);
        assert!(bench.losses(500, coded_bits, Channel::Qpsk { snr_db: reference_db + 0.1 }) < 5);
        // This is near the Shannon limit, so the channel is no kinder than it says.
        assert!(bench.losses(20, coded_bits, Channel::Qpsk { snr_db: reference_db - 0.6 }) > 17);
    }
}

#[test]
fn saturated_and_faded_soft_bits_leave_no_error_floor() {
    for (axis_bits, coded_bits, snr_db) in
        [(4, 11264, 25.0), (4, 9184, 33.0), (5, 14080, 25.5), (5, 9185, 39.0)]
    {
        assert_eq!(Bench::new(3).losses(100, coded_bits, Channel::Faded { axis_bits, snr_db }), 0);
    }
}

#[test]
fn a_check_that_keeps_objecting_does_not_wear_down_a_saturated_bit() {
    let (posteriors, mut messages) = ([i8::MAX; WIDTH], [0; WIDTH]);
    for expected in [i8::MAX - 30, i8::MAX, i8::MAX] {
        let mut checks = Checks::new([-30; WIDTH]);
        checks.absorb(posteriors, messages);
        let updated;
        (updated, messages) = checks.conclude(&mut [0; WIDTH]).reply(posteriors, messages);
        assert_eq!((updated, messages), ([expected; WIDTH], [30; WIDTH]));
    }
}

#[test]
fn a_few_bits_that_are_wrong_at_full_confidence_are_corrected() {
    let mut bench = Bench::new(4);
    for _ in 0..50 {
        bench.begin(8448, 11264, Channel::Qpsk { snr_db: 7.0 });
        for _ in 0..10 {
            let soft = &mut bench.buffer[bench.random.random_range(0..11264)];
            *soft = if *soft > 0 { i8::MIN } else { i8::MAX };
        }
        assert!(bench.is_delivered());
    }
}

#[test]
fn a_second_transmission_rescues_a_block_wherever_it_starts() {
    let (mut bench, channel) = (Bench::new(5), Channel::Qpsk { snr_db: 2.5 });
    for start in [0, 10138, 17000, 25000, 25344 + 10138] {
        bench.begin(8448, 10138, channel);
        assert!(!bench.decode(ITERATIONS).0.converged);
        bench.send(start, 10138, channel);
        assert!(bench.is_delivered(), "from {start}");
    }
}

#[test]
fn soft_bits_wrap_round_and_saturate() {
    let code = Code::new(40, 80);
    let (length, mut buffer) = (code.buffer_bits(), vec![0; code.buffer_bits()]);
    accumulate(code, length - 1, &vec![100; length + 2], &mut buffer);
    accumulate(code, 1, &[-1, -128], &mut buffer);
    assert_eq!((&buffer[..4], &buffer[length - 2..]), (&[127, 99, -28, 100][..], &[100, 127][..]));
}

#[test]
fn easy_and_hopeless_blocks_take_few_iterations() {
    let mut bench = Bench::new(6);
    for (snr_db, converged, most) in [(10.0, true, 3), (2.0, false, 8), (-10.0, false, 3)] {
        bench.begin(8448, 11264, Channel::Qpsk { snr_db });
        let (outcome, _) = bench.decode(1000);
        assert!(outcome.converged == converged && outcome.iterations <= most, "{outcome:?} at {snr_db} dB");
    }
}

#[test]
fn neither_silence_nor_garbage_passes_as_a_codeword() {
    let mut bench = Bench::new(7);
    bench.begin(8448, 0, Channel::Clean);
    assert_eq!(bench.decode(1000).0, Outcome { converged: false, iterations: 2 });
    bench.buffer.fill_with(|| bench.random.random());
    let (outcome, _) = bench.decode(1000);
    assert!(!outcome.converged && outcome.iterations < ITERATIONS, "{outcome:?}");
}

#[test]
fn the_result_depends_on_neither_the_instruction_set_nor_earlier_blocks() {
    let mut bench = Bench::new(8);
    for (message_bits, coded_bits) in [(8448, 11264), (40, 60), (3000, 4000), (1000, 1500), (7000, 9400)] {
        // Too noisy to decode, so that any difference shows in the decisions.
        bench.begin(message_bits, coded_bits, Channel::Qpsk { snr_db: 1.5 });
        let expected = bench.decode(ITERATIONS);
        for isa in Isa::available() {
            Isa::limit(isa);
            let mut decoded = vec![0; message_bits / 8];
            let outcome = Decoder::default().decode(bench.code, &bench.buffer, ITERATIONS, &mut decoded);
            assert_eq!((outcome, decoded), expected, "{isa:?}");
        }
    }
}
