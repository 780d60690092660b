use super::*;
use rand::{Rng, RngExt, SeedableRng};

#[test]
fn the_targets_pass_random_bytes() {
    let mut rng = rand_xoshiro::Xoshiro256PlusPlus::seed_from_u64(1);
    for _ in 0..100 {
        let mut input = vec![0; rng.random_range(0..400)];
        rng.fill_bytes(&mut input);
        [samples, header, feedback, flowgraph, sigmf, wav, npy, results]
            .iter()
            .for_each(|target| target(&input));
        [settings, sweep].iter().for_each(|target| target(&input[..input.len() / 40]));
    }
}
