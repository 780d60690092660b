//! `cargo bench --features kernels`: each kernel on each instruction set, and how costs scale.

use criterion::{Criterion, Throughput};
use std::time::Duration;
use thp_sdr::Sample;
use thp_sdr::capture::{Format, WriteOptions, Writer};
use thp_sdr::dsp::Numerology;
use thp_sdr::flowgraph::Flowgraph;
use thp_sdr::phy::{Receiver, Transmitter};
use thp_sdr::pipeline::{Role, Running};
use thp_sdr::simd::Isa;

fn measure(criterion: &mut Criterion, group: &str, case: &str, units: u64, mut work: impl FnMut()) {
    let mut group = criterion.benchmark_group(group);
    group.throughput(Throughput::Elements(units)).bench_function(case, |bencher| bencher.iter(&mut work));
}

fn receiver(criterion: &mut Criterion, case: &str) {
    let (numerology, mut frames) = (Numerology::default(), [Vec::new()]);
    let mut transmitter = Transmitter::new(&numerology, 1, -14.0).unwrap();
    (0..8).for_each(|seed| transmitter.wifi_frame(54, &[seed; 1496], seed, &mut frames).unwrap());
    // Data with no preamble keeps the search as busy as noise does.
    let idle: Vec<Sample> = frames[0][400..4800].iter().cycle().take(frames[0].len()).copied().collect();
    for (group, samples) in [("receiver 54 Mb/samples", &frames[0]), ("frame search/samples", &idle)] {
        let mut receiver = Receiver::new(&numerology, 1).unwrap();
        measure(criterion, group, case, samples.len() as u64, || receiver.push(&[samples], |_| {}).unwrap());
    }
}

/// The whole simulated link, channel included. Constant throughput means linear cost.
fn scaling(criterion: &mut Criterion) {
    for (fft_size, duration_s) in [(64, 0.05), (64, 0.2), (256, 0.2), (1024, 0.2), (2048, 0.2)] {
        let text = format!("ofdm.fft_size = {fft_size}\nrun.duration_s = {duration_s}");
        let plan = Flowgraph::parse(&text).unwrap().plan().unwrap();
        let run = || Running::start(&plan, Role::Loopback).unwrap().wait().unwrap();
        measure(
            criterion,
            "link/samples",
            &format!("{fft_size} for {duration_s} s"),
            (duration_s * 20e6) as u64,
            run,
        );
    }
}

/// To keep up at 20 MS/s it must take 20 million samples a second on each of the two channels.
fn recording(criterion: &mut Criterion) {
    let (folder, mut options) = (tempfile::tempdir().unwrap(), WriteOptions::new(20e6, 2));
    (options.format, options.force) = (Format::CI16, true);
    let samples: Vec<Sample> = (0..8192).map(|n| Sample::cis(n as f32) * 0.2).collect();
    measure(criterion, "recording/samples", "two channels of ci16", 500 * 8192, || {
        let mut writer = Writer::create(folder.path().join("bench"), &options).unwrap();
        (0..500).for_each(|piece| writer.write(piece * 8192, &[&samples, &samples]).unwrap());
        writer.finish().unwrap();
    });
}

fn main() {
    let brief = Criterion::default().sample_size(10).warm_up_time(Duration::from_millis(100));
    let mut criterion = brief.measurement_time(Duration::from_millis(400)).configure_from_args();
    for isa in Isa::available() {
        let case = format!("{:?}", Isa::limit(isa));
        for (group, units, work) in thp_sdr::kernels::all() {
            measure(&mut criterion, group, &case, units, work);
        }
        receiver(&mut criterion, &case);
    }
    scaling(&mut criterion);
    recording(&mut criterion);
    criterion.final_summary();
}
