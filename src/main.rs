//! The `thp-sdr` command.

fn main() -> std::process::ExitCode {
    thp_sdr::cli::main()
}
