//! One node. It takes a command and a count of quarters a line, and answers with numbers.

use std::collections::BTreeSet;
use std::hash::{BuildHasher, BuildHasherDefault, DefaultHasher};
use std::sync::Arc;
use std::sync::atomic::Ordering;
use std::time::{Duration, Instant};

use anyhow::{Context, Result, bail, ensure};
use bloomrf_rust_rocksdb::Policy;
use d_engine_server::{EmbeddedEngine, RocksDBStateMachine, RocksDBStorageEngine, ScanResult};
use futures::{StreamExt, TryStreamExt};
use rocksdb::perf::PerfContext;

pub const ANSWER: &str = "answer: ";

/// In random order. The first half is stored, a quarter of it at a time.
pub struct Words(Vec<String>);

impl Words {
    pub fn read(path: &str) -> Result<Self> {
        let text = std::fs::read_to_string(path).with_context(|| path.to_owned())?;
        let distinct: BTreeSet<&str> =
            text.trim_start_matches('\u{feff}').split_whitespace().collect();
        let mut words: Vec<String> = distinct.into_iter().map(Into::into).collect();
        ensure!(words.len() >= 8_000, "{path}: give at least 8000 words, not {}", words.len());
        words.sort_by_cached_key(|word| BuildHasherDefault::<DefaultHasher>::new().hash_one(word));
        Ok(Self(words))
    }

    pub fn stored(&self, quarters: usize) -> &[String] {
        &self.0[..self.0.len() * quarters / 8]
    }

    /// Any word's prefix scan, and so over half find nothing.
    fn prefixes(&self) -> Vec<&String> {
        self.0.iter().step_by(self.0.len().div_ceil(20_000)).collect()
    }
}

struct Node {
    engine: EmbeddedEngine,
    machine: Arc<RocksDBStateMachine>,
    words: Words,
}

impl Node {
    async fn load(&self, quarter: usize) -> Result<()> {
        let client = &self.engine.client();
        let words = &self.words.stored(quarter)[self.words.stored(quarter - 1).len()..];
        let puts = futures::stream::iter(words).map(|word| client.put(word, word));
        Ok(puts.buffer_unordered(256).try_collect().await?)
    }

    /// Waits until it has applied those quarters, and writes them to a file.
    async fn flush(&self, quarters: usize) -> Result<()> {
        let start = Instant::now();
        for word in self.words.stored(quarters) {
            while !self
                .machine
                .scan_prefix(word.as_bytes())
                .is_ok_and(|found| found.entries.iter().any(|row| row.0 == word))
            {
                ensure!(
                    start.elapsed() < Duration::from_secs(90),
                    "the node did not catch up: it lacks {word:?}; restored: {:?}",
                    d_engine_server::RESTORED
                );
                tokio::time::sleep(Duration::from_millis(50)).await;
            }
        }
        let db = self.machine.database();
        Ok(db.flush_cf(&db.cf_handle("state_machine").context("no column family")?)?)
    }

    /// Files, blocks a scan, scans a second, and files skipped.
    async fn scans(&self, quarters: usize, through_raft: bool) -> Result<Vec<f64>> {
        let stored: BTreeSet<&str> =
            self.words.stored(quarters).iter().map(String::as_str).collect();
        let check = |prefix: &str, found: &ScanResult| {
            let rows = stored.range(prefix..).take_while(|word| word.starts_with(prefix));
            let found = found.entries.iter().map(|(key, value)| (&key[..], &value[..]));
            ensure!(
                found.eq(rows.map(|word| (word.as_bytes(), word.as_bytes()))),
                "wrong rows for {prefix:?}"
            );
            Ok(())
        };
        let (db, prefixes, client) =
            (self.machine.database(), self.words.prefixes(), self.engine.client());
        let family = db.cf_handle("state_machine").context("no column family")?;
        let skipped =
            || Policy::active_cf(&db, &family).map_or(0, |policy| policy.counters().skipped);

        // RocksDB counts blocks by thread, so those are counted on direct scans.
        let mut perf = PerfContext::default();
        perf.reset();
        for prefix in &prefixes {
            check(prefix, &self.machine.scan_prefix(prefix.as_bytes())?)?;
        }
        let report = perf.report(false);
        let counted = |name: &str| -> Result<f64> {
            let mut pairs = report.split(", ").filter_map(|pair| pair.split_once(" = "));
            Ok(pairs.find(|pair| pair.0 == name).context("no such counter")?.1.parse()?)
        };
        let mut blocks = counted("block_read_count")? + counted("block_cache_hit_count")?;
        for kind in ["index", "filter"] {
            blocks -= counted(&format!("{kind}_block_read_count"))?
                + counted(&format!("block_cache_{kind}_hit_count"))?;
        }

        let (mut answers, before, start) = (Vec::new(), skipped(), Instant::now());
        for prefix in &prefixes {
            answers.push(match through_raft {
                true => client.scan_prefix(prefix).await?,
                false => self.machine.scan_prefix(prefix.as_bytes())?,
            });
        }
        let (count, seconds) = (prefixes.len() as f64, start.elapsed().as_secs_f64());
        prefixes.iter().zip(&answers).try_for_each(|(prefix, found)| check(prefix, found))?;
        let files = db
            .live_files()?
            .iter()
            .filter(|file| file.column_family_name == "state_machine")
            .count();
        Ok(vec![files as f64, blocks / count, count / seconds, (skipped() - before) as f64])
    }

    async fn perform(&self, line: &str) -> Result<Vec<f64>> {
        let (command, quarters) = line.split_once(' ').context("no count")?;
        let quarters = quarters.parse()?;
        Ok(match command {
            "leads" => vec![f64::from(
                self.engine.is_leader() && self.engine.client().scan_prefix("a").await.is_ok(),
            )],
            "load" => self.load(quarters).await.map(|()| Vec::new())?,
            "rewrite" => {
                for word in &self.words.stored(quarters)[..200] {
                    self.engine.client().put(word, word).await?;
                }
                Vec::new()
            }
            "flush" => {
                self.flush(quarters).await?;
                vec![f64::from(d_engine_server::RESTORED.load(Ordering::Relaxed))]
            }
            "serve" => self.scans(quarters, true).await?,
            "read" => self.scans(quarters, false).await?,
            _ => bail!("unknown command {command:?}"),
        })
    }
}

pub fn run(words: &str) -> Result<()> {
    let runtime = tokio::runtime::Runtime::new()?;
    std::fs::create_dir_all("db")?;
    let (log, machine) =
        (RocksDBStorageEngine::new("db/log")?, Arc::new(RocksDBStateMachine::new("db/rows")?));
    let engine = runtime.block_on(EmbeddedEngine::start_custom(
        Arc::new(log),
        machine.clone(),
        Some("node.toml"),
    ))?;
    let node = Node { engine, machine, words: Words::read(words)? };
    for line in std::io::stdin().lines() {
        let numbers: Vec<String> =
            runtime.block_on(node.perform(&line?))?.iter().map(f64::to_string).collect();
        println!("\n{ANSWER}{}", numbers.join(" "));
    }
    std::process::exit(0)
}
