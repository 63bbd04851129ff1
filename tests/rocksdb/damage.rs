//! Filter blocks that were altered, or written by a later release.

use bloomrf::{Error, SstFilter, SstInfo};

use crate::workloads::uniform;
use crate::*;

/// Writes a file, and lets `alter` change the bytes from its filter block on.
fn damaged(table: &str, keys: &[u64], alter: impl FnOnce(&mut [u8])) -> tempfile::TempDir {
    let folder = tempfile::tempdir().unwrap();
    flush(&DB::open(&filtered("", table).0, &folder).unwrap(), keys);
    let path = &sst_files(folder.path())[0];
    let mut bytes = std::fs::read(path).unwrap();
    let start = bytes.windows(4).position(|window| window == b"bRF\xb1").unwrap();
    alter(&mut bytes[start..]);
    std::fs::write(path, bytes).unwrap();
    folder
}

#[test]
fn a_block_that_fails_validation_answers_maybe_and_is_counted() {
    let keys = uniform(300, 1);
    for at in 0..24 {
        let folder = damaged("checksum=kNoChecksum", &keys, |block| block[at] ^= 4);
        let filter = SstInfo::read(&sst_files(folder.path())[0]).unwrap().filter;
        assert!(matches!(filter, SstFilter::Unreadable(_)), "byte {at}: {filter:?}");
        assert_eq!(filter == SstFilter::Unreadable(Error::Version(3 ^ 4)), at == 4);

        let (options, policy) = filtered("", "");
        assert_finds(&DB::open(&options, &folder).unwrap(), &keys);
        let counters = policy.counters();
        assert_eq!(
            (counters.unreadable, counters.unreadable_blocks, counters.skipped),
            (600, 1, 0)
        );
    }
}

#[test]
fn a_block_whose_bits_were_wiped_loses_no_row() {
    let keys = uniform(300, 1);
    let folder = damaged("", &keys, |block| block[100..700].fill(0));
    assert!(
        SstInfo::read(&sst_files(folder.path())[0]).unwrap_err().to_string().contains("checksum")
    );
    // RocksDB's own checksum keeps the block from loading.
    let (options, policy) = filtered("", "");
    assert_finds(&DB::open(&options, &folder).unwrap(), &keys);
    assert_eq!(policy.counters().no_filter, 600);
}
