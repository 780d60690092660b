//! Shell commands in a network namespace of their own, where they may make interfaces.

use crate::outside;
use crate::process::{BINARY, Ended, Folder, Process};
use std::process::Command;

/// `host NAME` makes a further namespace, and `at NAME COMMAND` runs a command in it.
const PRELUDE: &str = r#"
set -eu
trap 'jobs -p | xargs -r kill 2>/dev/null' EXIT
declare -A hosts
host() {
    unshare --net sleep 150 &
    hosts[$1]=$!
    until [[ $(</proc/$!/comm) == sleep ]]; do sleep 0.01; done
}
at() { nsenter --target "${hosts[$1]}" --net "${@:2}"; }
await() { for _ in {1..1200}; do "$@" >/dev/null 2>&1 && return; sleep 0.05; done; echo "never: $*"; exit 1; }
echo 0123456789abcdef-one >key
echo 0123456789abcdef-two >other-key
"#;

pub fn is_possible(folder: &Folder) -> bool {
    let tried = folder.command("unshare", "--map-root-user --net ip tuntap add probe mode tap").output();
    let is_possible = tried.is_ok_and(|output| output.status.success());
    if !is_possible {
        outside::skip_even_in_ci("this user cannot make a TAP interface in a network namespace");
    }
    is_possible
}

/// Runs a script, in which `$THP` is the binary, unless namespaces are not to be had.
pub fn run(
    folder: &Folder,
    script: &str,
    prepare: impl FnOnce(&mut Command) -> &mut Command,
) -> Option<Ended> {
    let mut command = folder.command("unshare", "--map-root-user --net bash -c");
    command.arg(format!("{PRELUDE}{script}")).env("THP", BINARY);
    is_possible(folder).then(|| Process::start(prepare(&mut command)).wait())
}
