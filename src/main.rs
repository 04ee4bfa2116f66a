//! The `bosmodem` program.

fn main() -> std::process::ExitCode {
    bosmodem::main()
}
