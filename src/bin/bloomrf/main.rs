//! The `bloomrf` program. It uses the library's public API only, and has a bridge of its own for
//! RocksDB's MANIFEST and traces.

#![deny(unsafe_code)]

mod advise;
mod build;
mod flags;
#[cfg(feature = "rocksdb")]
mod health;
mod input;
mod inspect;
mod key_set;
mod memory;
mod output;
mod query;
#[cfg(feature = "rocksdb")]
mod ycsb;

use std::io::{self, Write};
use std::process::ExitCode;

use clap::Parser;

/// A point-and-range filter, on its own and inside RocksDB.
#[derive(Parser)]
#[command(
    version,
    after_help = "Exit codes: 0 done, 1 failed, 2 bad command line, 130 interrupted."
)]
enum Command {
    #[cfg(feature = "rocksdb")]
    Ycsb(Box<ycsb::Flags>),
    Build(build::Flags),
    Query(query::Flags),
    Advise(advise::Flags),
    Inspect(inspect::Flags),
}

fn main() -> ExitCode {
    let result = match Command::parse() {
        #[cfg(feature = "rocksdb")]
        Command::Ycsb(flags) => ycsb::run(*flags),
        Command::Build(flags) => build::run(&flags),
        Command::Query(flags) => query::run(&flags),
        Command::Advise(flags) => advise::run(&flags),
        Command::Inspect(flags) => inspect::run(&flags),
    };
    let Err(error) = result else { return ExitCode::SUCCESS };
    // The reader has all that it wanted, as with `| head`.
    if error
        .downcast_ref::<io::Error>()
        .is_some_and(|error| error.kind() == io::ErrorKind::BrokenPipe)
    {
        return ExitCode::SUCCESS;
    }
    let _ = writeln!(io::stderr(), "error: {}", output::printable(&format!("{error:#}")));
    #[cfg(feature = "rocksdb")]
    if error.is::<ycsb::Interrupted>() {
        return ExitCode::from(130);
    }
    ExitCode::from(if error.is::<flags::Usage>() { 2 } else { 1 })
}
