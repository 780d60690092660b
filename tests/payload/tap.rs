//! `--tap` on the simulated radio, with the kernel's own IP stack at every end.

use crate::network;
use crate::process::{Folder, number};

/// Moves each user's interface to a host of its own. The base station's address ends in 1, and the users' in 2 and 3.
fn cell(flags: &str) -> String {
    format!(
        r#"
        $THP loopback --json --realtime --sample-rate 1M --users 2 --adapt --tap thp --duration 100 {flags} &
        link=$!
        await ip link show thp2
        ip address add 10.0.0.1/24 dev thp0
        for n in 1 2; do
            host $n
            ip link set thp$n netns ${{hosts[$n]}}
            at $n ip address add 10.0.0.$((n + 1))/24 dev thp$n
            at $n ip link set thp$n up
        done
        ping -c 1 -w 40 10.0.0.2
        ping -c 1 -w 40 10.0.0.3
        "#
    )
}

#[test]
fn packets_go_down_up_and_across_and_only_to_their_own_user() {
    for flags in ["--uplink air --set feedback.loss=0.2", "--uplink air --key-file key", "--key-file key", ""]
    {
        let script = cell(flags)
            + r#"
            bytes() { at $1 awk -v name=thp$1: '$1 == name { print $2 }' /proc/net/dev; }
            before=$(bytes 2)
            ping -c 20 -i 0.02 -s 1400 -w 40 10.0.0.2
            (($(bytes 1) > 28000 && $(bytes 2) - before < 1400))
            at 1 ping -c 3 -i 0.3 -s 3000 -w 40 10.0.0.3
            kill -INT $link
            wait $link
            "#;
        let Some(ended) = network::run(&Folder::with_input(0), &script, |command| command) else { return };
        let packets = &ended.success()["packets"];
        assert!(number(packets, "delivered") > 50.0 && packets["refused"] == 0, "{flags}: {packets}");
    }
}

#[test]
fn an_overload_is_dropped_and_the_other_user_is_still_served() {
    let script = cell("--uplink air")
        + r#"
        ping -q -c 1500 -l 1500 -i 0.002 -s 1400 -W 1 10.0.0.2 || true
        ping -c 1 -w 40 10.0.0.3
        kill -INT $link
        wait $link
        "#;
    let Some(ended) = network::run(&Folder::with_input(0), &script, |command| command) else { return };
    let packets = &ended.success()["packets"];
    assert!(number(packets, "dropped") > 200.0, "{packets}");
}

#[test]
fn without_the_permission_the_error_says_how_to_get_it() {
    let script = "unshare --user $THP loopback --tap thp";
    let Some(ended) = network::run(&Folder::with_input(0), script, |command| command) else { return };
    ended.assert(2, "sudo ip tuntap add thp0 mode tap user $USER");
}
