fn main() -> std::process::ExitCode {
    conjunct::main()
}
