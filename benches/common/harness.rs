//! Running `bloomrf ycsb`.

use std::process::{Command, Stdio};

use serde_json::Value;

/// The rows of its report. The words of `flags` are its arguments.
pub fn results(flags: &str) -> Vec<Value> {
    let mut command = Command::new(env!("CARGO_BIN_EXE_bloomrf"));
    command
        .args(["ycsb", "--json", "--dir", env!("CARGO_TARGET_TMPDIR")])
        .args(flags.split_whitespace());
    let output = command.stderr(Stdio::inherit()).output().expect("the harness");
    assert!(output.status.success(), "the harness failed: bloomrf ycsb {flags}");
    let report: Value = serde_json::from_slice(&output.stdout).expect("JSON");
    report["results"].as_array().expect("results").clone()
}
