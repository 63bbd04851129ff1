//! Filter files. The input's last eight bytes are replaced by the right checksum, and serve as
//! the query.

#![no_main]

use bloomrf::{Filter, FilterInfo, OnlineFilter};

libfuzzer_sys::fuzz_target!(|input: &[u8]| {
    let Some((body, query)) = input.split_last_chunk::<8>() else { return };
    let bytes = [body, &xxhash_rust::xxh3::xxh3_64(body).to_le_bytes()].concat();
    if FilterInfo::from_bytes(&bytes).is_err() {
        return;
    }
    let word = u64::from_be_bytes(*query);
    let ranges = [word..=word, word..=word.saturating_add(word >> (word % 64)), 0..=word];
    if let Ok(filter) = Filter::<u64, _>::from_bytes(&bytes) {
        assert_eq!(
            filter.may_contain_range_batch(&ranges),
            ranges.map(|range| filter.may_contain_range(range))
        );
        std::hint::black_box((filter.may_contain_batch(&[word]), filter.may_contain(word)));
        std::hint::black_box((filter.next_bound(word), filter.previous_bound(word)));
        if let Ok(online) = OnlineFilter::<u64>::reopen(&bytes) {
            online.insert(word);
            assert!(online.may_contain(word));
        }
    } else if let Ok(filter) = Filter::<(u32, i64), _>::from_bytes(&bytes) {
        std::hint::black_box(filter.may_contain_first_in(word as u32.., word as i64));
        std::hint::black_box(filter.may_contain_second_in(word as u32, ..word as i64));
    } else if let Ok(filter) = Filter::<[u8], _>::from_bytes(&bytes) {
        // A filter holds the starts of its keys, so its own bytes make queries that get far.
        for stored in body.chunks(16).take(24) {
            let key = [&query[..2], stored, query].concat();
            let ranges = [&key[..]..&key[1..], stored..&key[2..], &key[..key.len() - 1]..&key[..]];
            assert_eq!(
                filter.may_contain_range_batch(&ranges),
                ranges.map(|range| filter.may_contain_range(range))
            );
            std::hint::black_box((filter.may_contain(&key), filter.may_contain_prefix(stored)));
            std::hint::black_box((filter.next_bound(stored), filter.previous_bound(&key)));
        }
    } else if let Ok(filter) = Filter::<str, _>::from_bytes(&bytes) {
        for text in body.chunks(9).take(24).map(String::from_utf8_lossy) {
            std::hint::black_box((filter.may_contain(&text), filter.may_contain_prefix(&text)));
            std::hint::black_box((filter.next_bound(&text), filter.previous_bound(&text)));
        }
    }
});
