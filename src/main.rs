//! The `oocldl` command.

mod cli;

fn main() -> std::process::ExitCode {
    cli::main()
}
