//! The `tilefit` command.

/// A check makes millions of small allocations on several threads, which this handles much faster than the system's.
#[global_allocator]
static ALLOCATOR: mimalloc::MiMalloc = mimalloc::MiMalloc;

fn main() -> std::process::ExitCode {
    tilefit::run(std::env::args_os())
}
