//! Option strings.

use bloomrf::{Ask, Error, Settings};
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
        "ask=never",
        "cache_share=10",
        "partition_share=-1",
        "last_level_bits_per_key=lean",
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

#[test]
fn ask_is_written_only_where_it_is_not_the_default() {
    assert_eq!(settings("ask=always"), Settings::default().with_ask(Ask::Always));
    assert_eq!(settings(&settings("ask=always").to_string()).ask(), Ask::Always);
    assert!(!settings("ask=always;ask=adaptive").to_string().contains("ask"));
}

#[test]
fn shares_of_the_cache_are_written_only_where_they_are_not_the_default() {
    assert_eq!(settings(&settings("cache_share=0.1").to_string()).cache_share(), 0.1);
    assert_eq!(settings(&settings("partition_share=0").to_string()).partition_share(), Some(0.0));
    let defaults = settings("cache_share=0;partition_share=1;partition_share=unset");
    assert!(!defaults.to_string().contains("share"));
}

#[test]
fn the_last_level_is_written_only_where_it_is_not_auto() {
    assert_eq!(settings("last_level_bits_per_key=9;last_level_bits_per_key=auto"), settings(""));
    assert!(!settings("").to_string().contains("last_level"));
    let unset = settings("last_level_bits_per_key=unset");
    assert!(unset != settings("") && settings(&unset.to_string()) == unset);
    assert_eq!(unset.last_level_bits_per_key(), None);
}

proptest! {
    #![proptest_config(config(200))]

    #[test]
    fn settings_survive_being_printed(settings in any_settings()) {
        prop_assert_eq!(settings.to_string().parse(), Ok(settings));
    }
}
