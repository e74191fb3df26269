//! `cargo bench --features bench -- DATA [ROW...]`; docs/results.md describes the rows.

fn main() -> anyhow::Result<()> {
    conjunct::bench::main(env!("CARGO_BIN_EXE_conjunct").as_ref())
}
