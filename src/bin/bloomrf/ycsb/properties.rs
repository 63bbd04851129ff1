//! YCSB's core workload properties.

use std::path::PathBuf;

use anyhow::{Context, Result, anyhow, bail};
use java_properties::PropertiesIter;

use super::flags::{MAX_OPERATIONS, MAX_RECORDS, MAX_THREADS, MAX_VALUE_SIZE};
use crate::flags::{Usage, count_in, require};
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
}

pub struct Properties {
    pub records: u64,
    pub operations: u64,
    /// In the order of [`OPERATIONS`].
    pub proportions: [f64; 5],
    pub requests: Requests,
    pub min_scan: u64,
    pub max_scan: u64,
    pub zipfian_scans: bool,
    pub hashed: bool,
    pub zero_padding: u64,
    pub threads: u64,
    field_count: u64,
    field_length: u64,
}

impl Properties {
    pub fn read(files: &[PathBuf], overrides: &[String]) -> Result<Self> {
        // YCSB's own defaults.
        let mut all = Self {
            records: 0,
            operations: 0,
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
        };
        if files.is_empty() {
            WORKLOAD_E.iter().try_for_each(|(name, value)| all.set(name, value))?;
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
        require(all.operations > 0, "property \"operationcount\" is missing")?;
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

    pub fn value_size(&self) -> u64 {
        self.field_count * self.field_length
    }

    fn read_file(&mut self, path: &std::path::Path) -> Result<()> {
        // A line that ends in a backslash goes on in the next.
        let mut pending = Vec::new();
        let mut apply = |text: &[u8]| -> Result<()> {
            let mut pairs = Vec::new();
            PropertiesIter::new(text)
                .read_into(|name, value| pairs.push((name, value)))
                .map_err(|_| anyhow!("{} is not a property", input::quoted(text)))?;
            pairs.iter().try_for_each(|(name, value)| self.set(name, value))
        };
        Lines::open(path)?.each(|line, _| {
            pending.extend([line, b"\n"].concat());
            if line.ends_with(b"\\") { Ok(()) } else { apply(&std::mem::take(&mut pending)) }
        })?;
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
                .position(|&word| word == value)
                .ok_or_else(|| anyhow!("expected {}", words.join(" or ")))
        };
        if let Some(kind) = PROPORTIONS.iter().position(|&known| known == name) {
            self.proportions[kind] = value
                .parse()
                .ok()
                .filter(|share| (0.0..=1.0).contains(share))
                .context("must be a number from 0 to 1")?;
            return Ok(());
        }
        match name {
            "recordcount" => self.records = number(count_in::<1, MAX_RECORDS>)?,
            "operationcount" => self.operations = number(count_in::<1, MAX_OPERATIONS>)?,
            "threadcount" => self.threads = number(count_in::<1, MAX_THREADS>)?,
            "fieldcount" => self.field_count = number(count_in::<1, MAX_VALUE_SIZE>)?,
            "fieldlength" => self.field_length = number(count_in::<0, MAX_VALUE_SIZE>)?,
            "minscanlength" => self.min_scan = number(count_in::<1, MAX_RECORDS>)?,
            "maxscanlength" => self.max_scan = number(count_in::<1, MAX_RECORDS>)?,
            "zeropadding" => self.zero_padding = number(count_in::<1, 1024>)?,
            "requestdistribution" => {
                self.requests = [Requests::Uniform, Requests::Zipfian, Requests::Latest]
                    [one_of(&["uniform", "zipfian", "latest"])?]
            }
            "scanlengthdistribution" => self.zipfian_scans = one_of(&["uniform", "zipfian"])? == 1,
            "insertorder" => self.hashed = one_of(&["hashed", "ordered"])? == 0,
            // A record is one value, read and written whole, and always checked.
            "readallfields" | "writeallfields" | "dataintegrity" => _ = one_of(&["true", "false"])?,
            "fieldlengthdistribution" => _ = one_of(&["constant"])?,
            "insertstart" => _ = one_of(&["0"])?,
            "measurementtype" => _ = one_of(&["hdrhistogram", "histogram"])?,
            "workload" => {
                _ = one_of(&[
                    "site.ycsb.workloads.CoreWorkload",
                    "com.yahoo.ycsb.workloads.CoreWorkload",
                ])?
            }
            "table" => {}
            _ => bail!("unknown, or not supported"),
        }
        Ok(())
    }
}
