//! Once running, the link allocates nothing per frame. One test, because the counter is global.

use stats_alloc::{INSTRUMENTED_SYSTEM, Region, StatsAlloc};
use thp_sdr::dsp::Numerology;
use thp_sdr::flowgraph::Flowgraph;
use thp_sdr::phy::{Receiver, Transmitter};
use thp_sdr::pipeline::{Role, Running};

#[global_allocator]
static ALLOCATOR: &StatsAlloc<std::alloc::System> = &INSTRUMENTED_SYSTEM;

fn allocations(work: impl FnOnce()) -> usize {
    let region = Region::new(ALLOCATOR);
    work();
    region.change().allocations + region.change().reallocations
}

#[test]
fn frames_cost_no_allocations() {
    let (numerology, mut samples) = (Numerology::default(), [Vec::new()]);
    let (mut transmitter, mut receiver) =
        (Transmitter::new(&numerology, 1, -14.0).unwrap(), Receiver::new(&numerology, 1).unwrap());
    let mut round = || {
        for rate_mbps in [6, 24, 54].repeat(10) {
            samples[0].clear();
            transmitter.wifi_frame(rate_mbps, &[1; 700], 1, &mut samples).unwrap();
            receiver.push(&samples, |frame| assert!(frame.crc_ok())).unwrap();
        }
    };
    assert!(allocations(&mut round) > 1);
    // The one is the list of rates.
    assert_eq!(allocations(&mut round), 1);

    // With threads, which buffer grows when is a matter of timing, so compare two lengths of run.
    // The channel is fast, so that rate control meets all its choices in the shorter one.
    for (link, workers) in [
        ("scheme = 'thp', frame_symbols = 24", 0),
        ("scheme = 'auto', users = 2, frame_symbols = 24", 0),
        ("scheme = 'mu-thp', users = 2, uplink = 'air', frame_symbols = 24", 0),
        ("code = 'ldpc', frame_symbols = 80", 2),
    ] {
        let [short, long] = [1000, 2000].map(|frames| {
            let run = format!("frames = {frames}, workers = {workers}");
            let text = format!("link = {{ {link} }}\nrun = {{ {run} }}\nchannel.doppler_hz = 100");
            let plan = Flowgraph::parse(&text).unwrap().plan().unwrap();
            allocations(|| Running::start(&plan, Role::Loopback).unwrap().wait().unwrap())
        });
        assert!(long < short + 50, "{link}: {short} allocations, and {long} with 1000 more frames");
    }
}
