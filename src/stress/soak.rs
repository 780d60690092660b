//! A long run under gaps in the samples, lost and late feedback, and a wandering SNR.

use super::rig::{self, Rig};
use rand::{RngExt, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus;

/// The shortest frames, so that there can be many. `auto` moves among schemes, layers and rates.
const FLOWGRAPH: &str = "link = { scheme = 'auto', tx_antennas = 2, frame_symbols = 8, packet_bytes = 100 }
    channel = { profile = 'flat', doppler_hz = 10 }";
/// Frames between changes of the SNR and of the share of feedback that is lost.
const SPELL_FRAMES: u64 = 250;

struct Soak {
    rig: Rig,
    rng: Xoshiro256PlusPlus,
    late: Vec<Vec<u8>>,
    frames: u64,
    gaps: u64,
    messages_lost: u64,
}

impl Soak {
    fn new(flowgraph: &str) -> Self {
        let (rig, rng) = (Rig::new(&rig::plan(flowgraph)), Xoshiro256PlusPlus::seed_from_u64(8));
        Self { rig, rng, late: Vec::new(), frames: 0, gaps: 0, messages_lost: 0 }
    }

    /// Runs this many more frames, in which every user must get something. The rig checks each byte.
    fn run(&mut self, frames: u64) {
        let before = self.delivered();
        for _ in 0..frames / SPELL_FRAMES {
            for user in &mut self.rig.users {
                user.channel.conditions.snr_db = self.rng.random_range(0.0..40.0);
            }
            let loss = [0.0, 0.0, 0.1, 0.1, 0.3, 0.3, 0.9, 1.0][self.rng.random_range(0..8)];
            (0..SPELL_FRAMES).for_each(|_| self.frame(loss));
        }
        assert!(
            self.delivered().iter().zip(before).all(|(now, before)| *now > before),
            "the link has stalled"
        );
    }

    fn frame(&mut self, feedback_loss: f64) {
        let Self { rig, rng, late, .. } = self;
        if rig.sender.base.outboxes.iter().any(|outbox| outbox.backlog() < 4000) {
            rig.sender.offer(4000);
        }
        rig.sender.send();
        self.frames += 1;
        for user in &mut rig.users {
            if rng.random_bool(0.005) {
                user.miss(1 << rng.random_range(8..16));
                self.gaps += 1;
            }
        }
        for message in rig.listen() {
            if rng.random_bool(feedback_loss) {
                self.messages_lost += 1;
            } else if rng.random_bool(0.02) {
                late.push(message);
            } else {
                rig.sender.base.hear(&message, rig.sender.time);
            }
        }
        if rng.random_bool(0.05) {
            late.drain(..).for_each(|message| rig.sender.base.hear(&message, rig.sender.time));
        }
    }

    fn delivered(&self) -> Vec<u64> {
        self.rig.users.iter().map(|user| user.terminal.inbox.delivered()).collect()
    }
}

#[test]
fn no_wrong_byte_gets_through_a_rough_link() {
    for flowgraph in [
        FLOWGRAPH,
        "link = { scheme = 'mu-thp', users = 3, frame_symbols = 8 }",
        "link = { scheme = 'mu-thp', users = 3, frame_symbols = 24, adapt = true }",
    ] {
        let mut soak = Soak::new(flowgraph);
        soak.run(4000);
        let counts = soak.rig.sender.base.counts;
        let repaired = soak.rig.users[0].terminal.counts.packets_repaired;
        assert!(repaired > 20 || !rig::plan(flowgraph).link.adapts(), "HARQ repaired {repaired} packets");
        assert!(soak.gaps > 5 && soak.messages_lost > 200 && counts.frames_precoded > 200);
        assert!(
            (counts.frames / 10..counts.frames - 100).contains(&counts.frames_ok),
            "{}",
            counts.frames_ok
        );
    }
}

#[test]
#[ignore = "scripts/soak runs it"]
fn memory_stays_flat_over_millions_of_frames() {
    const STAGES: u64 = 20;
    const SLACK_KIB: u64 = 1024;
    let frames: u64 = std::env::var("SOAK_FRAMES").map_or(10_000_000, |count| count.parse().unwrap());
    let flowgraph = std::env::var("SOAK_FLOWGRAPH").unwrap_or(FLOWGRAPH.into());
    let (mut soak, mut resident) = (Soak::new(&flowgraph), Vec::new());
    println!("    frames      whole   precoded     gaps  lost feedback  bytes checked  resident KiB");
    for _ in 0..STAGES {
        soak.run(frames / STAGES);
        let (Soak { frames, gaps, messages_lost, .. }, counts) = (&soak, soak.rig.users[0].terminal.counts);
        let (whole, precoded, bytes) = (counts.frames_ok, counts.frames_precoded, soak.delivered()[0]);
        let kib = resident_kib();
        resident.push(kib);
        println!(
            "{frames:>10} {whole:>10} {precoded:>10} {gaps:>8} {messages_lost:>14} {bytes:>14} {kib:>13}"
        );
    }
    // By then the windows have filled.
    let settled = resident[STAGES as usize / 4];
    assert!(resident.iter().all(|&kib| kib <= settled + SLACK_KIB), "memory grows");
}

fn resident_kib() -> u64 {
    let status = std::fs::read_to_string("/proc/self/status").expect("the soak test needs Linux");
    let line = status.lines().find_map(|line| line.strip_prefix("VmRSS:")).unwrap();
    line.trim().trim_end_matches(" kB").parse().unwrap()
}
