//! The results of a run, as a table, as YCSB's lines or as JSON.

use std::io::{self, Write};

use anyhow::Result;
use hdrhistogram::Histogram;
use serde::Serialize;

use super::database::Loaded;
use super::flags::{Compression, Direction, FilterKind, Shape, name_of};
use super::measure::Measured;
use super::properties::OPERATIONS;
use super::scans::{Batch, Kind};
use crate::output::{self, Stdout, figure, percent};

#[derive(Serialize)]
pub struct Report {
    pub workload: String,
    pub records: u64,
    pub value_size: u64,
    pub shape: Shape,
    pub threads: u64,
    pub seed: u64,
    pub cache_size: u64,
    pub compression: Compression,
    pub direct_io: bool,
    pub settings: String,
    pub baseline_bits_per_key: f64,
    pub results: Vec<Row>,
}

#[derive(Serialize)]
pub struct Row {
    filter: FilterKind,
    prefix_len: Option<usize>,
    /// Null for prefix scans, for seeks and for stock YCSB.
    width: Option<u64>,
    /// These three describe seeks with no bound.
    rows: Option<u64>,
    direction: Option<Direction>,
    while_prefix: Option<usize>,
    #[serde(skip)]
    width_name: Option<String>,
    operations: u64,
    seconds: f64,
    throughput: f64,
    p50_us: f64,
    p99_us: f64,
    blocks_per_operation: f64,
    /// Null for stock YCSB.
    floor: Option<f64>,
    false_positive_rate: Option<f64>,
    #[serde(flatten)]
    loaded: Loaded,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    latencies: Vec<Latencies>,
}

/// One kind of YCSB operation.
#[derive(Serialize)]
struct Latencies {
    operation: &'static str,
    operations: u64,
    average_us: f64,
    min_us: f64,
    max_us: f64,
    p95_us: f64,
    p99_us: f64,
}

fn micros(nanos: &Histogram<u64>, quantile: f64) -> f64 {
    nanos.value_at_quantile(quantile) as f64 / 1e3
}

impl Row {
    /// The percentiles are those of the calls of one `class`.
    pub fn new(
        filter: FilterKind,
        prefix_len: Option<usize>,
        loaded: Loaded,
        measured: &Measured,
        class: usize,
    ) -> Self {
        Self {
            filter,
            prefix_len,
            width: None,
            rows: None,
            direction: None,
            while_prefix: None,
            floor: None,
            width_name: None,
            operations: measured.operations,
            seconds: measured.seconds,
            throughput: measured.throughput(),
            p50_us: micros(&measured.latencies[class], 0.5),
            p99_us: micros(&measured.latencies[class], 0.99),
            blocks_per_operation: measured.blocks as f64 / measured.operations as f64,
            false_positive_rate: measured.false_positive_rate(),
            loaded,
            latencies: Vec::new(),
        }
    }

    /// `runs` has the sorted run of each key.
    pub fn of_batch(mut self, batch: &Batch, runs: &[u16]) -> Self {
        match batch.kind {
            Kind::Width(width) => self.width = Some(width),
            Kind::Prefix => {}
            Kind::Rows(rows, direction) => {
                (self.rows, self.direction) = (Some(rows), Some(direction))
            }
            Kind::While(len) => self.while_prefix = Some(len),
        }
        Self { width_name: Some(batch.name()), floor: Some(batch.floor(runs)), ..self }
    }

    pub fn with_operations(self, measured: &Measured) -> Self {
        let used =
            OPERATIONS.into_iter().zip(&measured.latencies).filter(|(_, nanos)| !nanos.is_empty());
        let latencies = used.map(|(operation, nanos)| {
            let [min_us, p95_us, p99_us, max_us] =
                [0.0, 0.95, 0.99, 1.0].map(|quantile| micros(nanos, quantile));
            Latencies {
                operation,
                operations: nanos.len(),
                average_us: nanos.mean() / 1e3,
                min_us,
                max_us,
                p95_us,
                p99_us,
            }
        });
        Self { latencies: latencies.collect(), ..self }
    }

    fn write_ycsb_lines(&self, out: &mut impl Write) -> io::Result<()> {
        writeln!(out, "# {}", name_of(self.filter))?;
        writeln!(
            out,
            "[OVERALL], RunTime(ms), {:.0}\n[OVERALL], Throughput(ops/sec), {:.1}",
            1e3 * self.seconds,
            self.throughput
        )?;
        for Latencies { operation, operations, average_us, min_us, max_us, p95_us, p99_us } in
            &self.latencies
        {
            writeln!(
                out,
                "[{operation}], Operations, {operations}\n[{operation}], AverageLatency(us), {average_us:.3}"
            )?;
            for (name, value) in [
                ("Min", min_us),
                ("Max", max_us),
                ("95thPercentile", p95_us),
                ("99thPercentile", p99_us),
            ] {
                writeln!(out, "[{operation}], {name}Latency(us), {value:.0}")?;
            }
            writeln!(out, "[{operation}], Return=OK, {operations}")?;
        }
        writeln!(out)
    }

    fn cells(&self, bloom: Option<&Self>) -> Vec<String> {
        let name = name_of(self.filter)
            + &self.prefix_len.map_or_else(String::new, |len| format!(" ({len})"));
        let cells = [
            name,
            format!("{:.0}", self.throughput),
            bloom.map_or("-".into(), |bloom| format!("{:.2}x", self.throughput / bloom.throughput)),
            figure(self.p50_us),
            figure(self.p99_us),
            figure(self.blocks_per_operation),
            self.floor.map_or("-".into(), figure),
            self.false_positive_rate.map_or("-".into(), percent),
            format!("{:.1}", self.loaded.bits_per_key),
            self.loaded.files.to_string(),
            figure(self.loaded.load_seconds),
        ];
        self.width_name.clone().into_iter().chain(cells).collect()
    }
}

impl Report {
    pub fn print(&self, json: bool) -> Result<()> {
        let mut out = Stdout;
        if json {
            return Ok(writeln!(out, "{}", serde_json::to_string_pretty(self)?)?);
        }
        let Self { workload, records, value_size, threads, settings, results, .. } = self;
        results
            .iter()
            .filter(|row| !row.latencies.is_empty())
            .try_for_each(|row| row.write_ycsb_lines(&mut out))?;
        let direct = if self.direct_io { ", direct I/O" } else { "" };
        let compression = match self.compression {
            Compression::None => String::new(),
            other => format!(", {}", name_of(other)),
        };
        writeln!(
            out,
            "{workload}\n{records} records, {value_size}-byte values, {}, {threads} thread(s){compression}{direct}\n{settings}\n",
            name_of(self.shape)
        )?;

        let bloom = |row: &Row| {
            results.iter().find(|other| {
                other.filter == FilterKind::Bloom && other.width_name == row.width_name
            })
        };
        let rows: Vec<_> = results.iter().map(|row| row.cells(bloom(row))).collect();
        let header = [
            "width",
            "filter",
            "ops/s",
            "vs bloom",
            "p50 us",
            "p99 us",
            "blocks/op",
            "floor",
            "false pos.",
            "bits/key",
            "files",
            "load s",
        ];
        let widthless = results.iter().all(|row| row.width_name.is_none());
        writeln!(out, "{}", output::table(&header[usize::from(widthless)..], &rows))?;
        Ok(writeln!(out, "\nEvery result matched the known keys.")?)
    }
}
