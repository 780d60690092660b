use super::*;
use rand::{Rng, RngExt, SeedableRng};

#[test]
fn the_targets_pass_random_bytes() {
    let mut rng = rand_xoshiro::Xoshiro256PlusPlus::seed_from_u64(1);
    for _ in 0..100 {
        let mut input = vec![0; rng.random_range(0..400)];
        rng.fill_bytes(&mut input);
        [samples, header, feedback, uplink, flowgraph, sigmf, recording, npy, results]
            .iter()
            .for_each(|target| target(&input));
        [settings, sweep].iter().for_each(|target| target(&input[..input.len() / 40]));
    }
}

#[test]
fn every_packet_comes_up_although_a_fifth_of_the_grants_and_bursts_are_lost() {
    let mut rng = rand_xoshiro::Xoshiro256PlusPlus::seed_from_u64(1);
    let mut cell = uplink::Cell::new(true);
    for step in 0..3000 {
        if step % 10 == 0 && (200..2700).contains(&step) {
            cell.send_packet(step / 10 % 2);
        }
        cell.step(|bytes| bytes.truncate(if rng.random_bool(0.2) { 0 } else { bytes.len() }));
    }
    assert_eq!(cell.delivered, 250);
}

/// Random bytes never get past a file's first ones, so these start from a real file of each kind.
#[test]
fn the_readers_of_recordings_pass_damaged_files() {
    let mut rng = rand_xoshiro::Xoshiro256PlusPlus::seed_from_u64(1);
    let rounds = std::env::var("THP_DAMAGE_ROUNDS").map_or(500, |rounds| rounds.parse().unwrap());
    let seeds = std::fs::read_dir(concat!(env!("CARGO_MANIFEST_DIR"), "/fuzz/seeds/recordings")).unwrap();
    let mut seeds: Vec<_> = seeds.map(|entry| std::fs::read(entry.unwrap().path()).unwrap()).collect();
    seeds.sort();
    for seed in seeds.iter().cycle().take(rounds * seeds.len()) {
        let mut input = seed.clone();
        for _ in 0..rng.random_range(1..5) {
            // Most of a file's structure lies near its start.
            let reach = if rng.random() { input.len() } else { input.len().min(300) };
            let byte = [0, 1, 0x7F, 0xFF, b'9', rng.random()][rng.random_range(0..6)];
            input[rng.random_range(0..reach)..]
                .iter_mut()
                .take(rng.random_range(1..5))
                .for_each(|old| *old = byte);
        }
        let cut = if rng.random_ratio(1, 8) { input.len() } else { 16 };
        recording(&input[..input.len() - rng.random_range(0..cut)]);
    }
}
