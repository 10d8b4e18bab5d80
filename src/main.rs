//! The `gridodds` command.

fn main() -> std::process::ExitCode {
    gridodds::command_line()
}
