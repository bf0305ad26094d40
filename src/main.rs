//! The `tilefit` command.

fn main() -> std::process::ExitCode {
    tilefit::run(std::env::args_os())
}
