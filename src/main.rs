use std::process::ExitCode;

fn main() -> ExitCode {
    uvsh::main()
}
