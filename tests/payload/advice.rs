//! Each cause of loss draws its own advice and no other.

use crate::process::{Folder, advice};

#[test]
fn the_advice_names_the_stage_at_which_frames_are_lost() {
    let folder = Folder::with_input(0);
    for (flags, expected) in [
        ("", None),
        ("--cfo 1.9", None),
        ("--set channel.adc_bits=12", None),
        ("--set feedback.loss=0.2", None),
        ("--snr -20", Some("No signal")),
        ("--snr 10 --qam 256", Some("Headers without a payload")),
        ("--cfo 0.3 --cfo-correction off", Some("Headers without a payload")),
        ("--cfo 8", Some("Offset out of range")),
        ("--cfo -10.5", Some("Offset out of range")),
        ("--set feedback.loss=1", Some("No feedback")),
    ] {
        let summary = crate::run(&folder, &format!("--channel awgn --frames 100 {flags}")).success();
        assert_eq!(advice(&summary), Vec::from_iter(expected), "{flags}: {summary}");
    }
}
