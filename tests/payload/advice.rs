//! Each cause of loss draws its own advice and no other.

use crate::process::{BINARY, Folder, Process, advice};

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

#[test]
fn advice_fits_the_settings_and_is_said_once_for_all_users() {
    let folder = Folder::with_input(0);
    for (flags, said, unsaid) in [
        ("--users 4 --qam 256 --snr 12 --channel awgn", "use --adapt, lower --qam", "--doppler"),
        ("--users 4 --adapt --snr 30 --doppler 3000", "lower --doppler", "--adapt"),
        ("--qam 2 --code-rate 5/6 --snr 2 --channel awgn", "lower --code-rate", "--qam"),
        ("--qam 256 --snr 10 --cfo 0 --cfo-correction off --channel awgn", "raise --snr", "--cfo"),
        ("--users 3 --cfo 0,9,9", "only users 1 and 2", "--snr"),
    ] {
        let summary = crate::run(&folder, &format!("--frames 60 {flags}")).success();
        let [line] = &summary["advice"].as_array().unwrap()[..] else { panic!("{flags}: {summary}") };
        assert!(line.to_string().contains(said) && !line.to_string().contains(unsaid), "{flags}: {line}");
    }
    assert_eq!(advice(&crate::run(&folder, "--users 4 --adapt --snr 25 --duration 0.2").success()), [""; 0]);
}

#[test]
fn the_readmes_commands_raise_no_warning() {
    let folder = Folder::with_input(100_000);
    std::fs::copy(folder.path("in"), folder.path("photo.jpg")).unwrap();
    let lines = include_str!("../../README.md").lines().filter_map(|line| line.strip_prefix("thp-sdr "));
    let commands: Vec<_> = lines.map(|line| line.split('#').next().unwrap()).collect();
    assert!(commands.len() > 4);
    // A real-time run on a busy machine is rightly warned of.
    for words in commands.iter().filter(|words| !words.contains("--device") && !words.contains("--realtime"))
    {
        let shorter = match words.split(' ').next().unwrap() {
            "ber" => "--frames 2",
            "compare" => "--frames 5 --seeds 1",
            "loopback" if !words.contains("--input") => "--duration 0.1",
            _ => "",
        };
        let ended = Process::start(
            &mut folder.command(BINARY, &format!("{} {shorter}", words.replace("--web", "--web 0"))),
        )
        .wait();
        assert!(
            !ended.assert(0, "").log.contains("WARN") && !ended.log.contains("Advice"),
            "{words}: {}",
            ended.log
        );
    }
}
