//! The `multistatic` command.

fn main() -> std::process::ExitCode {
    multistatic_cli::main()
}
