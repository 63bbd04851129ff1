//! Filter blocks that were altered, or written by a later release.

use bloomrf::{Error, SstFilter, SstInfo};

use crate::workloads::uniform;
use crate::*;

/// Writes a file, and lets `alter` change its filter block and the five bytes of RocksDB's trailer.
fn damaged(keys: &[u64], alter: impl FnOnce(&mut [u8], &mut [u8])) -> tempfile::TempDir {
    // In this format, a block's checksum is a plain hash of it.
    let (folder, table) = (tempfile::tempdir().unwrap(), "format_version=5;checksum=kXXH3");
    flush(&DB::open(&filtered("", table).0, &folder).unwrap(), keys);
    let path = &sst_files(folder.path())[0];
    let mut bytes = std::fs::read(path).unwrap();
    let start = bytes.windows(4).position(|window| window == b"bRF\xb1").unwrap();
    let len = SstInfo::read(path).unwrap().filter_bytes as usize;
    let (block, trailer) = bytes[start..][..len + 5].split_at_mut(len);
    alter(block, trailer);
    std::fs::write(path, bytes).unwrap();
    folder
}

#[test]
fn a_block_that_fails_validation_answers_maybe_and_is_counted() {
    let keys = uniform(300, 1);
    for at in 0..24 {
        let folder = damaged(&keys, |block, trailer| {
            block[at] ^= 4;
            trailer[1..].copy_from_slice(&xxhash_rust::xxh3::xxh3_64(block).to_le_bytes()[..4]);
        });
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
    let folder = damaged(&keys, |block, _| block[100..700].fill(0));
    assert!(
        SstInfo::read(&sst_files(folder.path())[0]).unwrap_err().to_string().contains("checksum")
    );
    // RocksDB's own checksum keeps the block from loading.
    let (options, policy) = filtered("", "");
    assert_finds(&DB::open(&options, &folder).unwrap(), &keys);
    assert_eq!(policy.counters().no_filter, 600);
}
