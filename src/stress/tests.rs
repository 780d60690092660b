use super::{feedback, flowgraph, header, samples, settings, sigmf, wav};
use rand::{Rng, RngExt, SeedableRng};

#[test]
fn the_targets_pass_random_bytes() {
    let mut rng = rand_xoshiro::Xoshiro256PlusPlus::seed_from_u64(1);
    for _ in 0..100 {
        let mut input = vec![0; rng.random_range(0..400)];
        rng.fill_bytes(&mut input);
        [samples, header, feedback, flowgraph, sigmf, wav].iter().for_each(|target| target(&input));
        settings(&input[..input.len() / 40]);
    }
}

/// Each file in `tests/findings` once made the target that it is named for fail.
#[test]
fn what_the_fuzzer_found_stays_mended() {
    let folder = std::fs::read_dir(concat!(env!("CARGO_MANIFEST_DIR"), "/tests/findings")).unwrap();
    for path in folder.map(|entry| entry.unwrap().path()) {
        let name = path.file_name().unwrap().to_str().unwrap();
        println!("{name}");
        let target = match name.split('-').next().unwrap() {
            "samples" => samples,
            "header" => header,
            "feedback" => feedback,
            "settings" => settings,
            "flowgraph" => flowgraph,
            "sigmf" => sigmf,
            "wav" => wav,
            other => panic!("there is no target {other}"),
        };
        target(&std::fs::read(&path).unwrap());
    }
}
