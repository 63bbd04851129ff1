//! Settings as RocksDB's option machinery wants them: one string at a time.

use super::bridge::ffi::Order;
use crate::{Ask, Error, KeyOrder, Layout, Settings};

pub(super) fn read(text: &[u8]) -> Result<Settings, Error> {
    String::from_utf8_lossy(text).parse()
}

/// Every setting, with the layout spelled out, so that an OPTIONS file pins it.
fn spelled_out(settings: Settings) -> String {
    settings.with_layout(settings.layout().unwrap_or(Layout::Fitted)).to_string()
}

fn pairs(text: &str) -> impl Iterator<Item = (&str, &str)> {
    text.split(';').filter_map(|pair| pair.split_once('='))
}

pub(super) fn setting_names() -> Vec<String> {
    Settings::NAMES.map(str::to_owned).into()
}

pub(super) fn parse_settings(text: &[u8]) -> Result<String, Error> {
    Ok(read(text)?.to_string())
}

pub(super) fn with_setting(settings: &[u8], name: &[u8], value: &[u8]) -> Result<String, Error> {
    let [name, value] = [name, value].map(String::from_utf8_lossy);
    Ok(read(settings)?.with(&name, &value)?.to_string())
}

pub(super) fn declared_order(settings: &[u8]) -> Order {
    match read(settings).ok().and_then(|settings| settings.key_order()) {
        Some(KeyOrder::Bytewise) => Order::Bytewise,
        Some(KeyOrder::Reverse) => Order::Reverse,
        None => Order::Unknown,
    }
}

pub(super) fn asks_always(settings: &[u8]) -> bool {
    read(settings).is_ok_and(|settings| settings.ask() == Ask::Always)
}

/// Empty for a setting that is unset, which RocksDB then leaves out of an OPTIONS file.
pub(super) fn get_setting(settings: &[u8], name: &[u8]) -> String {
    let all = spelled_out(read(settings).unwrap_or_default());
    pairs(&all)
        .find(|(found, _)| name == found.as_bytes())
        .map(|(_, value)| value.to_owned())
        .unwrap_or_default()
}
