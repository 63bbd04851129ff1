//! What a release stored still opens, finds its keys and prunes.

#[path = "../common/golden.rs"]
mod files;

use std::borrow::Borrow;

use bloomrf::{Filter, Key};
use files::number;

use crate::workloads::{rate, settings};

/// Opens the file of each layout, checks that building gives the same bytes in any order of keys,
/// and asks `finds` for stored keys and for others.
fn check<K: Key + ?Sized, T: Borrow<K>>(
    name: &str,
    key: impl Fn(u64) -> T,
    count: u64,
    finds: impl Fn(&Filter<K>, &T) -> bool,
) {
    for layout in ["basic", "tuned", "fitted"] {
        let settings = settings(&format!(
            "layout={layout};bits_per_key=22;max_range=1e10;near=0.5;point_weight=4"
        ));
        let built = Filter::<K>::build((0..count).map(&key), &settings).unwrap().into_bytes();
        let path = files::file(&format!("v1-{name}-{layout}.brf"), |path| {
            std::fs::write(path, &built).unwrap()
        });
        let filter = Filter::<K>::from_bytes(std::fs::read(&path).unwrap()).unwrap();

        assert!((0..count).all(|index| finds(&filter, &key(index))), "{path:?} lost a key");
        assert!(
            rate(count..count + 500, |index| finds(&filter, &key(index))) < 0.5,
            "{path:?} no longer prunes"
        );
        assert!(built == filter.as_bytes(), "{path:?} differs from a new build");
        assert!(
            built
                == Filter::<K>::build((0..count).rev().map(&key), &settings).unwrap().into_bytes()
        );
    }
}

macro_rules! integers {
    ($($type:ident: $count:expr),*) => {$(
        let key = |index| (u128::from(number(index)) << 64 | u128::from(number(!index))) as $type;
        check::<$type, _>(stringify!($type), key, $count, |filter, &key| filter.may_contain(key) && filter.may_contain_range(key.saturating_sub(2)..=key));
    )*};
}

#[test]
fn numbers() {
    integers!(u8: 20, u16: 100, u32: 100, u64: 500, u128: 100, i8: 20, i16: 100, i32: 100, i64: 100, i128: 100);
    let float = |index| number(index) as i32 as f64 / 64.0;
    check::<f64, _>("f64", float, 100, |filter, &key| filter.may_contain_range(key..=key + 1e-6));
    check::<f32, _>(
        "f32",
        |index| float(index) as f32,
        100,
        |filter, &key| filter.may_contain_range(key..=key.next_up()),
    );
    // Dense enough for lossless pieces.
    check::<u64, _>(
        "ids",
        |index| 1_000_000 + number(index) % 50_000,
        500,
        |filter, &key| filter.may_contain_range(key..key + 2),
    );
}

#[test]
fn strings() {
    let word = |index| {
        (0..3 + number(index) % 6)
            .map(|at| {
                ["an", "ber", "co", "de", "é", "s", "tion"][(number(index * 9 + at) % 7) as usize]
            })
            .collect::<String>()
    };
    check::<str, _>("str", word, 500, |filter, key| {
        filter.may_contain(key) && filter.may_contain_prefix(key)
    });
    // Groups with padding and decimal digits, so that pieces have frames and shapes.
    let series = |index| {
        [
            &number(index % 3).to_be_bytes()[..2],
            format!("{:09}", number(index) % 1_000_000_000).as_bytes(),
            &[0; 20],
            &[index as u8],
        ]
        .concat()
    };
    check::<[u8], _>("bytes", series, 600, |filter, key| {
        filter.may_contain(key) && filter.may_contain_prefix(&key[..11])
    });
}

#[test]
fn pairs() {
    let finds = |filter: &Filter<(u32, i64)>, &(first, second): &(u32, i64)| {
        filter.may_contain_first_in(first..first + 4, second)
            && filter.may_contain_second_in(first, second - 4..=second)
    };
    check::<(u32, i64), _>(
        "pair",
        |index| (number(index) as u32 >> 8, number(!index) as i64 >> 20),
        200,
        finds,
    );
}
