//! The `scrub-pa` program.

fn main() -> std::process::ExitCode {
    scrub_pa::main()
}
