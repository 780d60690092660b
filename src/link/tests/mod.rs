mod on_air;

use super::feedback::Feedback;
use super::reports::report::Report;
use super::*;
use crate::Sample;
use crate::dsp::{Carriers, Grid, Numerology, Smoother, cis_turns};
use crate::phy::{BitReader, BitWriter};
use rand::{RngExt, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus as Rng;
use std::collections::VecDeque;

#[test]
fn a_stream_arrives_whole_whatever_is_lost_delayed_or_resized() {
    for seed in 0..60 {
        let mut rng = Rng::seed_from_u64(seed);
        let stream: Vec<u8> = (0..rng.random_range(0..40_000)).map(|_| rng.random()).collect();
        let (loss, delay) = (rng.random_range(0.0..0.8), rng.random_range(0..20));
        let (mut outbox, mut inbox, mut received) = (Outbox::new(1), Inbox::default(), Vec::<u8>::new());
        let mut on_the_way = VecDeque::new();
        outbox.push(&stream);
        outbox.close();
        for frame in 0.. {
            assert!(frame < 20_000, "seed {seed} is stuck");
            let is_heard = !rng.random_bool(loss / 2.0);
            for _ in 0..4 {
                let mut packet = vec![0; rng.random_range(13..400)];
                outbox.fill(&mut packet, frame, 0.0);
                if is_heard && !rng.random_bool(loss) {
                    inbox.accept(&packet);
                }
            }
            // The reader is slow now and then.
            let count = inbox.ready().len().min(rng.random_range(0..3000));
            received.extend(&inbox.ready()[..count]);
            inbox.consume(count);
            let mut feedback = Feedback::default();
            inbox.describe(&mut feedback);
            on_the_way.push_back((is_heard && !rng.random_bool(loss)).then_some((feedback, frame)));
            if let Some(Some((mut feedback, frame))) =
                (on_the_way.len() > delay).then(|| on_the_way.pop_front().unwrap())
            {
                outbox.acknowledge(&mut feedback, frame, |_| false, |_| {});
            }
            if outbox.is_complete() {
                break;
            }
        }
        assert!(inbox.is_complete() && received == stream, "seed {seed}");
    }
}

#[test]
fn a_report_keeps_to_its_size_and_states_its_own_error() {
    for (fft_size, limit_bytes) in [(64, 30), (64, 80), (64, 7000), (512, 400), (2048, 7000)] {
        let indices = Numerology { fft_size, ..Numerology::default() }.data_indices();
        let smoother = Smoother::new(Carriers::new(indices.clone(), fft_size));
        let mut channel = Grid::zeros(2, 2, indices.len());
        for (pair, (carrier, &k)) in
            (0..4).flat_map(|pair| indices.iter().enumerate().map(move |k| (pair, k)))
        {
            let path = |delay: usize| {
                cis_turns((delay * pair * pair) as f64 * 0.21 - (delay as i32 * k) as f64 / fft_size as f64)
            };
            channel.set(pair / 2, pair % 2, carrier, (3..8).map(path).sum::<Sample>() * 10.0);
        }
        let (mut report, mut bytes, mut rebuilt) = (Report::default(), Vec::new(), Grid::default());
        // This leaves `channel` without its common delay, as the report has it.
        report.measure(&mut channel, 0.1, &smoother, limit_bytes);
        report.write(&mut BitWriter::new(&mut bytes));
        let mut report = Report::default();
        report.read(&mut BitReader::new(&bytes)).unwrap();
        report.rebuild(&smoother, &mut rebuilt).unwrap();
        let misses = channel.all().iter().zip(rebuilt.all()).map(|(&a, &b)| (a - b).norm_sqr().sum());
        let error = 0.1 + misses.sum::<f32>() / (4 * indices.len()) as f32;
        assert!(
            bytes.len() <= limit_bytes && (report.error_variance / error - 1.0).abs() < 0.02,
            "{limit_bytes} bytes: {error}"
        );
        assert!(error < if limit_bytes == 7000 { 0.13 } else { 100.0 }, "{limit_bytes} bytes: {error}");
        assert!((0..bytes.len()).all(|cut| report.read(&mut BitReader::new(&bytes[..cut])).is_none()));
    }
}
