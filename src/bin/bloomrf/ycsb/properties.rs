//! YCSB's core workload properties.

use std::path::PathBuf;

use anyhow::{Context, Result, anyhow, bail};
use encoding_rs::{UTF_8, WINDOWS_1252};
use java_properties::PropertiesIter;

use super::flags::{MAX_OPERATIONS, MAX_RECORDS, MAX_THREADS, MAX_VALUE_SIZE};
use crate::flags::{Usage, count, count_in, require};
use crate::input::{self, Lines};

/// The kinds of operation, as YCSB's report names them.
pub const OPERATIONS: [&str; 5] = ["READ", "UPDATE", "INSERT", "SCAN", "READ-MODIFY-WRITE"];

const PROPORTIONS: [&str; 5] = [
    "readproportion",
    "updateproportion",
    "insertproportion",
    "scanproportion",
    "readmodifywriteproportion",
];

const CLIENT_FAMILIES: [&str; 7] = [
    "measurement.",
    "histogram.",
    "hdrhistogram.",
    "timeseries.",
    "htrace.",
    "status.",
    "core_workload_insertion_retry_",
];

const WORKLOAD_E: [(&str, &str); 8] = [
    ("recordcount", "1000000"),
    ("operationcount", "100000"),
    ("readproportion", "0"),
    ("updateproportion", "0"),
    ("scanproportion", "0.95"),
    ("insertproportion", "0.05"),
    ("requestdistribution", "zipfian"),
    ("maxscanlength", "100"),
];

#[derive(Clone, Copy, PartialEq)]
pub enum Requests {
    Uniform,
    Zipfian,
    Latest,
    Hotspot,
    Sequential,
}

pub struct Properties {
    pub records: u64,
    pub insert_start: u64,
    insert_count: Option<u64>,
    pub operations: u64,
    /// The longest that a run may take.
    pub seconds: Option<u64>,
    /// In the order of [`OPERATIONS`].
    pub proportions: [f64; 5],
    pub requests: Requests,
    /// The hot share of the records, and the share of the operations that go to it.
    pub hot_records: f64,
    pub hot_operations: f64,
    pub min_scan: u64,
    pub max_scan: u64,
    pub zipfian_scans: bool,
    pub hashed: bool,
    pub zero_padding: u64,
    pub threads: u64,
    field_count: u64,
    field_length: u64,
    /// Where YCSB's own binding would put the database.
    folder: Option<PathBuf>,
}

impl Properties {
    pub fn read(files: &[PathBuf], overrides: &[String]) -> Result<Self> {
        // YCSB's own defaults.
        let mut all = Self {
            records: 0,
            insert_start: 0,
            insert_count: None,
            operations: 0,
            seconds: None,
            hot_records: 0.2,
            hot_operations: 0.8,
            proportions: [0.95, 0.05, 0.0, 0.0, 0.0],
            requests: Requests::Uniform,
            min_scan: 1,
            max_scan: 1000,
            zipfian_scans: false,
            hashed: true,
            zero_padding: 1,
            threads: 1,
            field_count: 10,
            field_length: 100,
            folder: None,
        };
        if files.is_empty() {
            WORKLOAD_E.iter().try_for_each(|(name, value)| all.set(name, value))?;
            let is_proportion =
                |pair: &String| PROPORTIONS.iter().any(|name| pair.trim_start().starts_with(name));
            if overrides.iter().any(is_proportion) {
                all.proportions = [0.0; 5];
            }
        }
        for path in files {
            all.read_file(path)?;
        }
        for pair in overrides {
            let (name, value) = pair
                .split_once('=')
                .ok_or_else(|| Usage(format!("-p {pair:?}: expected NAME=VALUE")))?;
            all.set(name.trim(), value).map_err(|error| Usage(format!("-p: {error:#}")))?;
        }
        require(all.records > 0, "property \"recordcount\" is missing")?;
        if all.operations == 0 && all.seconds.is_some() {
            all.operations = MAX_OPERATIONS;
        }
        require(
            all.operations > 0,
            "property \"operationcount\" is missing or 0, with no \"maxexecutiontime\"",
        )?;
        require(
            all.insert_start + all.insert_count.unwrap_or(1) <= all.records,
            "properties \"insertstart\" and \"insertcount\" reach past \"recordcount\"",
        )?;
        require(
            all.min_scan <= all.max_scan,
            "property \"minscanlength\" is above \"maxscanlength\"",
        )?;
        require(
            all.value_size() <= MAX_VALUE_SIZE,
            "properties \"fieldcount\" and \"fieldlength\" give a record of over 1 MiB",
        )?;
        require(
            all.proportions.iter().any(|&share| share > 0.0),
            "\"scanproportion\" and all other proportions are 0",
        )?;
        Ok(all)
    }

    /// How many records the load writes.
    pub fn loaded(&self) -> u64 {
        self.insert_count.unwrap_or(self.records - self.insert_start)
    }

    /// The nearest folder that exists on the way to `rocksdb.dir`, and so is on the same disk.
    pub fn folder(&self) -> Option<PathBuf> {
        let existing = self.folder.as_ref()?.ancestors().find(|folder| folder.is_dir());
        Some(existing.map_or_else(|| ".".into(), Into::into))
    }

    pub fn value_size(&self) -> u64 {
        self.field_count * self.field_length
    }

    fn read_file(&mut self, path: &std::path::Path) -> Result<()> {
        // A line that ends in a backslash goes on in the next.
        let mut pending = Vec::new();
        let mut apply = |text: &[u8]| -> Result<()> {
            let mut pairs = Vec::new();
            // The format prescribes Latin-1, but editors save UTF-8.
            let encoding = str::from_utf8(text).map_or(WINDOWS_1252, |_| UTF_8);
            PropertiesIter::new_with_encoding(text, encoding)
                .read_into(|name, value| pairs.push((name, value)))
                .map_err(|_| anyhow!("{} is not a property", input::quoted(text)))?;
            pairs.iter().try_for_each(|(name, value)| self.set(name, value))
        };
        let mut take = |line: &[u8]| {
            pending.extend([line, b"\n"].concat());
            if line.ends_with(b"\\") { Ok(()) } else { apply(&std::mem::take(&mut pending)) }
        };
        let mut lines = Lines::open(path)?;
        while lines.parse(&mut take)?.is_some() {}
        apply(&pending).with_context(|| input::name(path))
    }

    fn set(&mut self, name: &str, value: &str) -> Result<()> {
        let value = value.trim();
        self.assign(name, value).with_context(|| {
            format!(
                "property {} = {}",
                input::quoted(name.as_bytes()),
                input::quoted(value.as_bytes())
            )
        })
    }

    fn assign(&mut self, name: &str, value: &str) -> Result<()> {
        let number =
            |parse: fn(&str) -> Result<u64, String>| parse(value).map_err(|cause| anyhow!(cause));
        let one_of = |words: &[&str]| {
            words
                .iter()
                .position(|word| word.eq_ignore_ascii_case(value))
                .ok_or_else(|| anyhow!("expected {}", words.join(" or ")))
        };
        let share = || {
            value
                .parse()
                .ok()
                .filter(|share| (0.0..=1.0).contains(share))
                .context("must be a number from 0 to 1")
        };
        if let Some(kind) = PROPORTIONS.iter().position(|&known| known == name) {
            self.proportions[kind] = share()?;
            return Ok(());
        }
        match name {
            "recordcount" => self.records = number(count_in::<1, MAX_RECORDS>)?,
            "operationcount" => self.operations = number(count_in::<0, MAX_OPERATIONS>)?,
            "insertcount" | "maxexecutiontime" if value.is_empty() => {}
            "insertstart" => self.insert_start = number(count_in::<0, MAX_RECORDS>)?,
            "insertcount" => self.insert_count = Some(number(count_in::<1, MAX_RECORDS>)?),
            "maxexecutiontime" => {
                self.seconds = Some(number(count)?).filter(|&seconds| seconds > 0)
            }
            "hotspotdatafraction" => self.hot_records = share()?,
            "hotspotopnfraction" => self.hot_operations = share()?,
            "threadcount" => self.threads = number(count_in::<1, MAX_THREADS>)?,
            "fieldcount" => self.field_count = number(count_in::<1, MAX_VALUE_SIZE>)?,
            "fieldlength" => self.field_length = number(count_in::<0, MAX_VALUE_SIZE>)?,
            "minscanlength" => self.min_scan = number(count_in::<1, MAX_RECORDS>)?,
            "maxscanlength" => self.max_scan = number(count_in::<1, MAX_RECORDS>)?,
            "zeropadding" => self.zero_padding = number(count_in::<1, 1024>)?,
            "requestdistribution" => {
                self.requests = [
                    Requests::Uniform,
                    Requests::Zipfian,
                    Requests::Latest,
                    Requests::Hotspot,
                    Requests::Sequential,
                ][one_of(&["uniform", "zipfian", "latest", "hotspot", "sequential"])?]
            }
            "scanlengthdistribution" => self.zipfian_scans = one_of(&["uniform", "zipfian"])? == 1,
            "insertorder" => self.hashed = one_of(&["hashed", "ordered"])? == 0,
            // A record is one value, read and written whole, and always checked.
            "readallfields" | "writeallfields" | "dataintegrity" => _ = one_of(&["true", "false"])?,
            "fieldlengthdistribution" => _ = one_of(&["constant"])?,
            "workload" => {
                _ = one_of(&[
                    "site.ycsb.workloads.CoreWorkload",
                    "com.yahoo.ycsb.workloads.CoreWorkload",
                ])?
            }
            "rocksdb.dir" => self.folder = Some(value.into()),
            // These limit the rate of operations, and 0 is no limit.
            "maxscanrate" | "target" => _ = one_of(&["0"])?,
            // These steer YCSB's own client and its reports, and not the workload.
            "db"
            | "status"
            | "table"
            | "columnfamily"
            | "fieldnameprefix"
            | "measurementtype"
            | "exporter"
            | "reportlatencyforeacherror"
            | "latencytrackederrors" => {}
            _ if CLIENT_FAMILIES.iter().any(|family| name.starts_with(family)) => {}
            _ => bail!("unknown, or not supported"),
        }
        Ok(())
    }
}
