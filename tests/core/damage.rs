//! Stored filters that were cut short or altered.

use bloomrf::{Error, Filter, FilterInfo};
use rand::RngExt;
use xxhash_rust::xxh3::xxh3_64;

use crate::LAYOUTS;
use crate::workloads::*;

fn sample(keys: &[Vec<u8>], layout: &str) -> Vec<u8> {
    Filter::<[u8]>::build(keys.iter().map(Vec::as_slice), &settings(layout)).unwrap().into_bytes()
}

#[test]
fn every_truncation_and_every_flipped_bit_is_refused() {
    for layout in LAYOUTS {
        let bytes = sample(&Series::new(&GROUP_LAYOUTS[0], 2, 30).keys, layout);
        assert!((0..bytes.len()).all(|len| FilterInfo::from_bytes(&bytes[..len]).is_err()));
        assert!(FilterInfo::from_bytes(&[&bytes[..], &[0]].concat()).is_err());
        for bit in 0..8 * bytes.len() {
            let mut altered = bytes.clone();
            altered[bit / 8] ^= 1 << (bit % 8);
            match Filter::<[u8]>::from_bytes(altered).unwrap_err() {
                Error::NotAFilter => assert!(bit < 64),
                Error::Version(_) => assert_eq!(bit / 8, 8),
                error => assert!(matches!(error, Error::Damaged(_)), "{error}"),
            }
        }
    }
}

/// Changes a few bytes, and makes the checksum right again.
fn altered(bytes: &[u8], rng: &mut impl RngExt) -> Vec<u8> {
    let mut altered = bytes[..bytes.len() - 8].to_vec();
    for _ in 0..rng.random_range(1..6) {
        let at = rng.random_range(9..altered.len());
        altered[at] = [0, 0xff, rng.random()][rng.random_range(0..3)];
    }
    altered.extend(xxh3_64(&altered).to_le_bytes());
    altered
}

#[test]
fn altered_bytes_under_a_right_checksum_never_panic() {
    let (mut rng, mut opened) = (rng(1), 0);
    for (layout, group_layout) in LAYOUTS
        .into_iter()
        .flat_map(|layout| GROUP_LAYOUTS.iter().map(move |other| (layout, other)))
    {
        let keys = Series::new(group_layout, 3, 60).keys;
        let bytes = sample(&keys, layout);
        for _ in 0..300 {
            let Ok(filter) = Filter::<[u8]>::from_bytes(altered(&bytes, &mut rng)) else {
                continue;
            };
            opened += usize::from(!filter.info().layers.is_empty());
            for pair in keys.chunks(17) {
                std::hint::black_box((
                    filter.may_contain(&pair[0]),
                    filter.may_contain_range(&pair[0][..]..&pair[1][..]),
                ));
            }
        }
    }
    assert!(opened > 1_000);
}

#[test]
fn an_altered_filter_answers_alike_in_a_batch_and_alone() {
    let (mut rng, mut opened) = (rng(2), 0);
    for keys in [vec![0], vec![0, 7, 1 << 40], Vec::from_iter((0..60).map(|at| at * at * 977))] {
        let bytes = Filter::<u64>::build(keys.clone(), &settings("")).unwrap().into_bytes();
        for _ in 0..3_000 {
            let Ok(filter) = Filter::<u64>::from_bytes(altered(&bytes, &mut rng)) else { continue };
            opened += 1;
            for width in [0, 100] {
                let ranges = Vec::from_iter(keys.iter().map(|&key| key..=key + width));
                let alone = ranges.iter().map(|range| filter.may_contain_range(range.clone()));
                assert_eq!(filter.may_contain_range_batch(&ranges), Vec::from_iter(alone));
            }
        }
    }
    assert!(opened > 1_000);
}
