//! More threads change nothing but the time that a run takes.

use crate::loopback;

#[test]
fn the_samples_and_the_summary_are_the_same_with_any_number_of_workers() {
    let folder = tempfile::tempdir().unwrap();
    for (name, args) in [
        // Repairs, and sounding within the data.
        ("ldpc", "--scheme mu-thp --users 2 --adapt --snr 18 --doppler 30 --frames 16"),
        // Several spans to a codeword, some of which fail.
        ("conv", "--qam 64 --code-rate 3/4 --snr 25 --frames 16 --set link.frame_symbols=400"),
    ] {
        let run = |workers| {
            let path = folder.path().join(format!("{name}{workers}"));
            let summary =
                loopback(&format!("{args} --record {} --set run.workers={workers}", path.display()));
            (summary, std::fs::read(path.with_extension("sigmf-data")).unwrap())
        };
        let (alone, together) = (run(0), run(3));
        assert_eq!(alone.0, together.0, "{name}");
        assert!(alone.1 == together.1 && alone.0["bytes_delivered"] != 0, "{name}");
    }
}
