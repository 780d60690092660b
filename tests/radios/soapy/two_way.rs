//! `--uplink air` and `--tap` between processes that share nothing but the test module's air.

use super::{Bench, MODULE_FOLDER, SHORT_BYTES, at_once, script};
use crate::network;
use crate::process::{BINARY, Folder, Process, advice, number};
use serde_json::Value;

#[test]
fn a_file_crosses_although_each_radio_hears_itself_far_louder_than_the_other() {
    at_once(["uhd", "lime"], |mode| {
        let (bench, flags) = (Bench::new(mode, SHORT_BYTES), "--uplink air --set run.lead_s=0.1");
        let rx = bench.rx("end=user", &format!("{flags} --output out --set feedback.loss=0.2"));
        let tx = bench.tx("end=base", &format!("{flags} --input in --record uplink"));
        let [base, user] = bench.finish(tx, rx);
        assert!(
            number(&base["uplink"], "slots_heard") > 10.0 && !advice(&user).contains(&"Clipping".into()),
            "{base}\n{user}"
        );
        let decoded = Process::start(&mut bench.thp_sdr("decode uplink")).wait();
        decoded.assert(0, "uplink #");
    });
}

/// A base station and the function `user N KEY`, which starts one and gives it an address.
const CELL: &str = r#"
    link="--json --sample-rate 1M --users 2 --uplink air --tap thp --frequency 1G --tx-gain 10 --duration 100"
    radio=driver=thptest,air=air,fifo=2
    $THP tx $link --adapt --key-file key --device $radio,end=base >base.json &
    base=$!
    await ip address add 10.0.0.1/24 dev thp
    host 0
    host 1
    user() {
        nsenter --target ${hosts[$1]} --net $THP rx $link --user $1 --key-file $2 \
            --device $radio,end=user,antenna=$1,cfo_hz=$((900 * $1)) >user$1.json &
        users[$1]=$!
        await at $1 ip address add 10.0.0.$(($1 + 2))/24 dev thp
    }
"#;

fn cell(folder: &Folder, steps: &str) -> Option<[Value; 2]> {
    let script = format!("{CELL}{steps}\nkill -INT $base ${{users[@]}}\nwait $base ${{users[@]}}");
    network::run(folder, &script, |command| command.env("SOAPY_SDR_PLUGIN_PATH", &*MODULE_FOLDER))?
        .assert(0, "");
    Some(
        ["base.json", "user1.json"]
            .map(|name| serde_json::from_slice(&std::fs::read(folder.path(name)).unwrap()).unwrap()),
    )
}

#[test]
fn a_user_that_is_killed_holds_up_nobody_and_is_served_when_it_returns() {
    let steps = r#"
        user 0 key
        user 1 key
        ping -c 2 -i 0.1 -w 40 10.0.0.3
        address=$(ip neighbour show 10.0.0.3 | cut -d " " -f 5)
        kill -KILL ${users[1]}
        ping -c 10 -i 0.05 -W 0.1 10.0.0.3 && exit 1
        ping -c 2 -i 0.1 -w 40 10.0.0.2
        user 1 key
        # This host still holds the Ethernet address of the run that was killed.
        ip neighbour change 10.0.0.3 dev thp nud permanent lladdr "$address"
        ping -c 2 -i 0.1 -w 40 10.0.0.3
    "#;
    if let Some([_, user]) = cell(&Folder::with_input(0), steps) {
        assert!(number(&user["packets"], "delivered") >= 2.0, "{user}");
    }
}

#[test]
fn with_the_wrong_key_nothing_reaches_either_interface() {
    let steps = r#"
        user 1 other-key
        at 1 ping -c 30 -i 0.1 -W 0.1 10.0.0.1 && exit 1
        ping -c 20 -i 0.1 -W 0.1 10.0.0.3 && exit 1
    "#;
    if let Some([base, user]) = cell(&Folder::with_input(0), steps) {
        assert!(
            number(&base["uplink"], "bursts_refused") > 0.0 && advice(&base).contains(&"Refused".into()),
            "{base}"
        );
        for end in [base, user] {
            assert!(number(&end["packets"], "taken") > 0.0 && end["packets"]["delivered"] == 0, "{end}");
        }
    }
}

#[test]
fn the_script_runs_ping_and_iperf3() {
    let folder = Folder::with_input(0);
    if network::is_possible(&folder) {
        let ended = Process::start(folder.command(script("two-way"), "2").env("THP_SDR", BINARY)).wait();
        ended.assert(0, "rtt min");
        let rates = ended
            .log
            .lines()
            .filter_map(|line| line.split_once(" Mbits/sec")?.0.rsplit(' ').next()?.parse().ok());
        assert_eq!(rates.filter(|&mbps: &f64| mbps > 0.0).count(), 4, "{}", ended.log);
    }
}
