//! Option strings.

use bloomrf::{Error, Settings};
use proptest::prelude::*;

use crate::strategies::{any_settings, config};
use crate::workloads::settings;

#[test]
fn widths_parse_in_every_spelling() {
    for (text, width) in
        [("1e10", 10_000_000_000), ("2^20", 1 << 20), (" 16 ", 16), ("2^64", u64::MAX)]
    {
        assert_eq!(settings(&format!("max_range={text}")).max_range(), width);
    }
}

#[test]
fn an_error_names_its_setting() {
    for pair in [
        "bits_per_key=0",
        "bits_per_key=129",
        "bits_per_key=nan",
        "layout=best",
        "max_range=0",
        "max_range=1.5",
        "max_range=2^65",
        "near=2",
        "point_weight=-1",
        "bits=10",
        "22",
    ] {
        let name = pair.split('=').next().unwrap();
        assert!(
            matches!(format!("near=0;{pair}").parse::<Settings>(), Err(Error::Setting { name: named, .. }) if named == name),
            "{pair}"
        );
    }
}

proptest! {
    #![proptest_config(config(200))]

    #[test]
    fn settings_survive_being_printed(settings in any_settings()) {
        prop_assert_eq!(settings.to_string().parse(), Ok(settings));
    }
}
