//! What a release stored still opens, finds its keys and prunes.

#[path = "../common/golden.rs"]
mod files;

use std::borrow::Borrow;

use bloomrf::{Filter, Key, OnlineFilter};
use files::number;

use crate::key_sets;
use crate::schemas::{Schema, Value, field};
use crate::serialised::{Coding, coded};
use crate::workloads::{last_byte_changed, rate, settings, sorted};

/// Opens the files of each layout and version, and asks `finds` for stored keys and for others, of
/// which the paper's layouts may pass the share `most`. Building must give the newest one's bytes,
/// in any order of keys.
fn check<K: Key + ?Sized, T: Borrow<K> + PartialEq>(
    name: &str,
    key: impl Fn(u64) -> T,
    (count, most): (u64, f64),
    finds: impl Fn(&Filter<K>, &T) -> bool,
) {
    let keys: Vec<T> = (0..count).map(&key).collect();
    let others: Vec<T> =
        (count..count + 1000).map(&key).filter(|other| !keys.contains(other)).collect();
    for (version, layout) in
        [(1, "basic"), (1, "tuned"), (1, "fitted"), (2, "fitted"), (3, "fitted")]
    {
        let settings = settings(&format!(
            "layout={layout};bits_per_key=22;max_range=1e10;near=0.5;point_weight=4"
        ));
        let built = Filter::<K>::build((0..count).map(&key), &settings).unwrap().into_bytes();
        let path = files::file(&format!("v{version}-{name}-{layout}.brf"), |path| {
            std::fs::write(path, &built).unwrap()
        });
        let filter = Filter::<K>::from_bytes(std::fs::read(&path).unwrap()).unwrap();

        assert!(keys.iter().all(|key| finds(&filter, key)), "{path:?} lost a key");
        let passed = rate(&others, |key| finds(&filter, key));
        assert!(
            passed <= if layout == "fitted" { 0.012 } else { most },
            "{path:?} passes {passed}"
        );
        if layout != "fitted" || version == 3 {
            assert!(built == filter.as_bytes(), "{path:?} differs from a new build");
        }
        assert!(
            built
                == Filter::<K>::build((0..count).rev().map(&key), &settings).unwrap().into_bytes()
        );
    }
}

macro_rules! integers {
    ($($type:ident: $count:expr),*) => {$(
        let key = |index| (u128::from(number(index)) << 64 | u128::from(number(!index))) as $type;
        check::<$type, _>(stringify!($type), key, ($count, 0.04), |filter, &key| filter.may_contain(key) && filter.may_contain_range(key.saturating_sub(2)..=key));
    )*};
}

#[test]
fn numbers() {
    integers!(u8: 20, u16: 100, u32: 100, u64: 500, u128: 100, i8: 20, i16: 100, i32: 100, i64: 100, i128: 100);
    let float = |index| number(index) as i32 as f64 / 64.0;
    check::<f64, _>("f64", float, (100, 0.005), |filter, &key| {
        filter.may_contain_range(key..=key + 1e-6)
    });
    check::<f32, _>(
        "f32",
        |index| float(index) as f32,
        (100, 0.05),
        |filter, &key| filter.may_contain_range(key..=key.next_up()),
    );
    // Dense enough for lossless pieces.
    check::<u64, _>(
        "ids",
        |index| 1_000_000 + number(index) % 50_000,
        (500, 0.09),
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
    check::<str, _>("str", word, (500, 0.06), |filter, key| {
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
    check::<[u8], _>("bytes", series, (600, 0.02), |filter, key| {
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
        (200, 0.005),
        finds,
    );
}

/// For most budgets, though not the default one, the scale of a pair's attributes has a trim.
#[test]
fn trimmed_pairs() {
    let pair = |index| (number(index) as u32 >> 8, number(!index) as i64 >> 20);
    let built = Filter::<(u32, i64)>::build((0..200).map(pair), &settings("bits_per_key=25"));
    let built = built.unwrap().into_bytes();
    let path = files::file("v3-pair-trimmed.brf", |path| std::fs::write(path, &built).unwrap());
    let filter = Filter::<(u32, i64)>::from_bytes(std::fs::read(path).unwrap()).unwrap();
    assert!((0..200).all(|index| filter.may_contain(pair(index))));
    assert!(rate(200..1200, |index| filter.may_contain(pair(index))) <= 0.005);
    assert!(built == filter.as_bytes(), "it differs from a new build");
}

/// The keys of a golden file, each after a byte of its length. A missing file gets `new` ones.
fn stored_keys(name: &str, new: impl FnOnce() -> Vec<Vec<u8>>) -> Vec<Vec<u8>> {
    let path = files::file(name, |path| {
        let keys =
            new().into_iter().flat_map(|key| [vec![key.len().try_into().unwrap()], key].concat());
        std::fs::write(path, keys.collect::<Vec<u8>>()).unwrap()
    });
    let (bytes, mut keys) = (std::fs::read(&path).unwrap(), Vec::new());
    let mut rest = &bytes[..];
    while let Some((&len, tail)) = rest.split_first() {
        keys.push(tail[..len.into()].to_vec());
        rest = &tail[len.into()..];
    }
    keys
}

/// The stored filter of some keys finds each by every prefix and from both sides, and prunes points
/// and ranges. Returns its layers.
fn check_stored(name: &str, keys: &[Vec<u8>], is_as_built_today: bool) -> String {
    let built = Filter::<[u8]>::build(keys, &settings("")).unwrap();
    let path =
        files::file(&format!("{name}.brf"), |path| std::fs::write(path, built.as_bytes()).unwrap());
    let filter = Filter::<[u8]>::from_bytes(std::fs::read(&path).unwrap()).unwrap();
    assert!(
        !is_as_built_today || built.as_bytes() == filter.as_bytes(),
        "{path:?} differs from a new build"
    );
    for pair in keys.windows(2) {
        let (key, between) = (&pair[1], [&pair[0][..], &[0]].concat());
        assert!(
            filter.may_contain(key)
                && (0..key.len()).all(|len| filter.may_contain_prefix(&key[..len]))
        );
        assert!(filter.next_bound(&between).is_some_and(|bound| bound <= *key), "{path:?}");
        assert!(filter.previous_bound(&between).is_some_and(|bound| bound >= pair[0]), "{path:?}");
    }
    let others = last_byte_changed(keys, 2_000);
    assert!(rate(&others, |key| filter.may_contain(key)) < 0.02, "{path:?}");
    // Each key without its last byte, and with another second byte after those that all keys share.
    let common = keys[0].iter().zip(&keys[keys.len() - 1]).take_while(|(a, b)| a == b).count();
    let crossed = keys.iter().map(|key| {
        let mut prefix = key[..key.len() - 1].to_vec();
        prefix.get_mut(common + 1).into_iter().for_each(|byte| *byte ^= 0x40);
        prefix
    });
    let empty = crossed.filter(|prefix| !keys.iter().any(|key| key.starts_with(prefix)));
    let passed = rate(empty, |prefix| filter.may_contain_prefix(&prefix));
    assert!(passed < 0.3, "{path:?} passes {passed} of the prefixes");
    filter.info().layers
}

/// A file of each layout in `tests/common/schemas.rs`, which between them use every layer.
#[test]
fn fields() {
    for (number, (_, schema)) in crate::schemas::named().into_iter().enumerate() {
        let keys =
            stored_keys(&format!("v2-fields-{number}.keys"), || schema.file(600, false, 1).keys());
        for version in [2, 3] {
            check_stored(&format!("v{version}-fields-{number}"), &keys, version == 3);
        }
    }
}

#[test]
fn what_version_3_adds() {
    let named = |number: usize| key_sets::named(1_200, true).swap_remove(number).1.keys;
    let tenants = || {
        let row = |row: u64| match (row / 20, number(row)) {
            (tenant, id) if row % 20 < 12 => {
                format!("{tenant}/events/{}/{}", id % 4, 1_700_000_000 + id % 999_999)
            }
            (tenant, id) => format!("{tenant}/files/{id:016x}.json"),
        };
        sorted((0..1_500).map(|at| row(at).into_bytes()))
    };
    type Keys<'a> = &'a dyn Fn() -> Vec<Vec<u8>>;
    let sets: [(&str, Keys, &str); 5] = [
        ("tables", &|| named(1), "4 sections: "),
        (
            "windows",
            &|| crate::schemas::named()[7].1.file(1_200, true, 1).keys(),
            "windows after field 1, ",
        ),
        ("tenants", &tenants, "sections after "),
        ("labels", &|| named(4), "of the order of field 2"),
        ("paths", &|| named(5), "prefixes to each '/'"),
    ];
    for (name, keys, part) in sets {
        let (keys, mut name) =
            (stored_keys(&format!("v3-{name}.keys"), keys), format!("v3-{name}"));
        if name == "v3-tenants" {
            // The parent of its fork ends with an empty field, which the builder no longer makes.
            check_stored(&name, &keys, false);
            name += "-2";
        }
        let layers = check_stored(&name, &keys, true);
        assert!(layers.contains(part), "{name}: {layers}");
    }
}

/// Each of these has a field that ends in one of the new ways.
#[test]
fn what_version_4_adds() {
    let cases = [
        ("length", Coding::Length(2), Value::Word, "as many as the last says"),
        ("doubled", Coding::DoubledLength, Value::Address, "as many as the last says"),
        ("type-code", Coding::TypeCode, Value::Id, "as many as the last says"),
        ("varint", Coding::Varint, Value::Id, "up to a byte below 128"),
        ("marked", Coding::Marked, Value::Word, "up to a byte above 127"),
    ];
    for (name, coding, value, part) in cases {
        let fields = vec![field(coded(&[coding], value), "", 0.0), field(Value::Hash(8), "", 3.0)];
        let schema = Schema { lead: "", fields, is_skewed: false };
        // The ids of a large file need two and three bytes.
        let some = || {
            schema.file(72_000, false, 1).keys().chunks(3).step_by(60).flatten().cloned().collect()
        };
        let keys = stored_keys(&format!("v4-{name}.keys"), some);
        let layers = check_stored(&format!("v4-{name}"), &keys, true);
        assert!(layers.contains(part), "{name}: {layers}");
        // The version follows eight bytes of magic.
        assert_eq!(Filter::<[u8]>::build(&keys, &settings("")).unwrap().as_bytes()[8], 4);
    }
}

#[test]
fn online_filters() {
    let word = |index| format!("user:{:08}", number(index) % 100_000_000);
    let path = files::file("v2-online-grown.brf", |path| {
        let filter = OnlineFilter::<str>::growing(50, &settings("")).unwrap();
        (0..400).for_each(|index| filter.insert(&word(index)));
        std::fs::write(path, filter.snapshot().as_bytes()).unwrap()
    });
    let filter = OnlineFilter::<str>::reopen(std::fs::read(path).unwrap()).unwrap();
    assert!((0..400).all(|index| filter.may_contain(&word(index))));
    assert!(rate(400..2_400, |index| filter.may_contain(&word(index))) < 0.02);
}
