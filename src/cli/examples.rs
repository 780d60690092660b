//! The examples at the end of each command's help.

/// What each does, and its arguments, the first of which is the command.
const EXAMPLES: &[(&str, &str)] = &[
    ("Serve four users, with rate control", "loopback --scheme mu-thp --users 4 --adapt --snr 25"),
    ("Carry a file, and record the samples", "loopback --input photo.jpg --output copy.jpg --record run"),
    ("Watch a shipped flowgraph in a browser", "loopback thp-2x2 --web"),
    ("Send a file", "tx --device driver=uhd --frequency 2.45G --tx-gain 40 --input photo.jpg"),
    (
        "Receive it, with the same link settings",
        "rx --device driver=lime --frequency 2.45G --output copy.jpg",
    ),
    ("Decode a recording, and write a report", "decode run.sigmf-meta --report run.html"),
    ("Export the 802.11 frames in raw samples", "decode wifi.cs16 --sample-rate 20M --pcap wifi.pcap"),
    ("Plot one curve", "ber --scheme thp --qam 16 --snr 0:30:5 --plot thp.svg"),
    ("Run the first half of a sweep, so that it can resume", "ber thp-2x2 --shard 1/2 --results 1.jsonl"),
    ("Add up two shards", "merge 1.jsonl 2.jsonl --csv curve.csv"),
    ("Draw two figures into a folder", "figures a3 e4 --output plots"),
    ("Record two seconds from a radio", "record --device driver=uhd --frequency 2.437G --duration 2 -o wifi"),
    ("Ask whether four users fit an N310 and this host", "check radio-n310 --hardware n310"),
    (
        "Test a cabled B210, and keep a file for a bug report",
        "check radio-2x2 --device driver=uhd,type=b200 --frequency 2.45G --tx-gain 50 --save bench.zip",
    ),
    ("Ask each USRP what it can do", "devices --device driver=uhd --probe"),
    ("Start a flowgraph of your own", "flowgraphs thp-2x2 > mine.toml"),
    ("For bash", "completions bash > ~/.local/share/bash-completion/completions/thp-sdr"),
    ("For fish", "completions fish > ~/.config/fish/completions/thp-sdr.fish"),
];

fn of(command: &str) -> impl Iterator<Item = &(&str, &str)> {
    EXAMPLES.iter().filter(move |(_, arguments)| arguments.split(' ').next() == Some(command))
}

/// A command whose help has a closing text of its own keeps it.
pub(super) fn add_to(command: clap::Command) -> clap::Command {
    if command.get_after_help().is_some() {
        return command;
    }
    let examples =
        of(command.get_name()).map(|(about, arguments)| format!("\n  # {about}\n  thp-sdr {arguments}"));
    let help = format!("Examples:{}", String::from_iter(examples));
    command.after_help(help)
}

#[cfg(test)]
mod tests {
    use crate::cli::Cli;
    use clap::{CommandFactory, Parser};

    #[test]
    fn every_command_shows_examples_that_parse() {
        for command in Cli::command().get_subcommands() {
            let help = command.get_after_help().unwrap().to_string();
            let lines: Vec<_> = help.lines().filter(|line| line.starts_with("  thp-sdr")).collect();
            assert!(!lines.is_empty(), "{command} has no example");
            for line in lines {
                Cli::try_parse_from(line.split_whitespace().take_while(|&word| word != ">")).unwrap();
            }
        }
    }
}
