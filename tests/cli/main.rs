//! The `bloomrf` program, run as a user runs it.

mod advise;
#[cfg(feature = "rocksdb")]
mod databases;
mod files;
mod formats;
#[cfg(feature = "rocksdb")]
mod inspect;
#[cfg(target_os = "linux")]
mod limits;
mod queries;
#[cfg(feature = "rocksdb")]
mod verdicts;
#[cfg(feature = "rocksdb")]
mod ycsb;

use std::process::{Command, Stdio};

/// A folder to run in.
struct Place(tempfile::TempDir);

impl Place {
    fn new() -> Self {
        Self(tempfile::tempdir().unwrap())
    }

    fn write(&self, name: &str, bytes: impl AsRef<[u8]>) -> &Self {
        std::fs::write(self.0.path().join(name), bytes).unwrap();
        self
    }

    fn read(&self, name: &str) -> Vec<u8> {
        std::fs::read(self.0.path().join(name)).unwrap()
    }

    /// The words of `line` are the arguments. Standard input is the file `stdin`, if there is one.
    fn command(&self, line: &str) -> Command {
        let mut command = Command::new(env!("CARGO_BIN_EXE_bloomrf"));
        command.args(line.split_whitespace()).current_dir(&self.0);
        command.stdin(
            std::fs::File::open(self.0.path().join("stdin")).map_or(Stdio::null(), Stdio::from),
        );
        command
    }

    fn ok(&self, line: &str) -> String {
        let output = self.command(line).output().unwrap();
        assert!(output.status.success(), "{line}: {}", String::from_utf8_lossy(&output.stderr));
        String::from_utf8(output.stdout).unwrap()
    }

    /// The warnings of a command that succeeds.
    fn warnings(&self, line: &str) -> String {
        let output = self.command(line).output().unwrap();
        let said = String::from_utf8(output.stderr).unwrap();
        assert!(output.status.success(), "{line}: {said}");
        said.lines().filter(|line| line.starts_with("warning: ")).collect()
    }

    fn fails(&self, line: &str, code: i32, cause: &str) {
        let output = self.command(line).output().unwrap();
        let message = String::from_utf8_lossy(&output.stderr);
        assert!(
            output.status.code() == Some(code) && message.contains(cause),
            "{line}: {}: {message}",
            output.status
        );
    }
}
