//! Inputs that are larger than a limit, or than memory.
//!
//! The large files are sparse, and the program runs with little memory. So it cannot have read one
//! whole before it names the limit.

use std::process::Command;

use crate::Place;

const HUGE: u64 = 20_000_000_000;

/// Makes a file of `len` bytes that starts with `head`.
fn sparse(place: &Place, name: &str, head: &[u8], len: u64) {
    place.write(name, head);
    let file = std::fs::File::options().write(true).open(place.0.path().join(name));
    file.unwrap().set_len(len).unwrap();
}

/// Runs a line of the shell with 400 MB of memory, and expects exit code 1 with `cause`.
fn is_refused(place: &Place, line: &str, cause: &str) {
    let output = Command::new("sh")
        .args(["-c", &format!("ulimit -v 400000; {}", line.replace("bloomrf", "\"$0\""))])
        .arg(env!("CARGO_BIN_EXE_bloomrf"))
        // glibc would reserve 64 MB for each thread, and RocksDB aborts if it cannot start one.
        .env("MALLOC_ARENA_MAX", "1")
        .current_dir(&place.0)
        .output()
        .unwrap();
    let said = String::from_utf8_lossy(&output.stderr);
    assert!(output.status.code() == Some(1) && said.contains(cause), "{line}: {output:?}");
}

/// The start of a Zstandard frame that declares `len` bytes, of which the first are `head`.
fn zstd_start(head: &[u8], len: u64) -> Vec<u8> {
    use std::io::Write;
    let mut encoder = zstd::Encoder::new(Vec::new(), 1).unwrap();
    encoder.set_pledged_src_size(Some(len)).unwrap();
    encoder.write_all(head).and_then(|()| encoder.flush()).unwrap();
    encoder.get_ref().clone()
}

#[test]
fn a_binary_file_of_too_many_keys_is_refused_unread() {
    let (place, count) = (Place::new(), (HUGE / 8 - 1).to_le_bytes());
    sparse(&place, "keys", &count, HUGE);
    sparse(&place, "keys.gz", &[0x1f, 0x8b, 8, 0], HUGE);
    place.write("keys.zst", zstd_start(&count, HUGE));
    let mut commands = vec!["build -o filter", "advise --keys"];
    commands.extend(cfg!(feature = "rocksdb").then_some("ycsb --keys"));
    for command in commands {
        for key_type in ["u64le", "f64le", "sosd"] {
            for input in ["keys", "- <keys", "keys.gz", "keys.zst", "- <keys.zst"] {
                let line = format!("bloomrf {command} {input} --type {key_type}");
                is_refused(&place, &line, "at most 2^31 keys");
            }
        }
    }
    is_refused(&place, "cat keys | bloomrf build - -o filter --type sosd", "at most 2^31 keys");
}

#[test]
fn the_limit_on_a_binary_file_is_that_of_a_filter() {
    let (place, settings) = (Place::new(), "bits_per_key=1".parse().unwrap());
    for (keys, cause) in [(1 << 31, "it is a NumPy file"), ((1 << 31) + 1, "at most 2^31 keys")] {
        assert_eq!(bloomrf::Advice::new(keys, &settings).is_ok(), cause.contains("NumPy"));
        sparse(&place, "keys", b"\x93NUMPY", 8 * keys);
        is_refused(&place, "bloomrf build keys -o filter --type u64le", cause);
    }
}

#[test]
fn a_large_file_of_another_kind_is_refused_by_its_start() {
    let place = Place::new();
    sparse(&place, "keys", &5u64.to_le_bytes(), (4 << 30) + 1);
    is_refused(&place, "bloomrf build keys -o filter --type u64le", "not a multiple of 8");
    is_refused(&place, "bloomrf build keys -o filter --type sosd", "not an SOSD file");
    is_refused(&place, "cat keys | bloomrf build - -o filter --type sosd", "not an SOSD file");
    is_refused(&place, "bloomrf build keys -o filter --type text", "line is too long");
    is_refused(&place, "bloomrf query keys keys", "not a bloomRF filter");
    if cfg!(feature = "rocksdb") {
        sparse(&place, "trace", b"this is the text of a log", HUGE);
        is_refused(&place, "bloomrf advise --keys . --trace trace", "not a query trace");
    }
}

#[test]
fn a_filter_file_past_the_limit_is_refused_unread() {
    let place = Place::new();
    place.write("keys", "1\n").ok("build keys -o filter --type u64");
    let head = place.read("filter");
    sparse(&place, "huge", &head, HUGE);
    place.write("huge.zst", zstd_start(&head, HUGE));
    for input in ["huge", "- <huge", "huge.zst"] {
        is_refused(&place, &format!("bloomrf inspect {input}"), "at most 2 GiB");
        is_refused(&place, &format!("bloomrf query {input} keys"), "at most 2 GiB");
    }
}

#[test]
fn running_out_of_memory_is_an_error_that_leaves_the_output_alone() {
    let place = Place::new();
    place.write("keys", "1\n").ok("build keys -o filter --type u64");
    let filter = place.read("filter");
    sparse(&place, "large", &filter, 1 << 30);
    for line in [
        "bloomrf build /dev/zero -o filter --type u64le",
        "bloomrf advise --keys - --type f64le </dev/zero",
        "bloomrf inspect large",
        "cat large | bloomrf query - keys",
    ] {
        is_refused(&place, line, "error: out of memory: all keys, or the whole filter, must fit");
    }
    assert_eq!(place.read("filter"), filter);
}

#[cfg(feature = "rocksdb")]
#[test]
fn the_harness_removes_its_folder_when_rocksdb_runs_out_of_memory() {
    let place = Place::new();
    let flags = "--records 6k --value-size 64k --cache-size 1GiB --warm --filters none --rows 1";
    is_refused(&place, &format!("bloomrf ycsb --dir . {flags}"), "error: out of memory");
    assert_eq!(std::fs::read_dir(&place.0).unwrap().count(), 0);
}
