//! The filter inside a replicated store: `scripts/cluster` builds and runs this.
//!
//!   cluster WORDS FOLDER

mod node;

use std::collections::BTreeMap;
use std::io::{BufRead, BufReader, Read, Write};
use std::net::TcpListener;
use std::path::{Path, PathBuf};
use std::process::{Child, ChildStdout, Command, Stdio};
use std::time::{Duration, Instant};

use anyhow::{Context, Result, bail, ensure};

/// The two clusters take so many turns at the same scans.
const ROUNDS: usize = 9;

/// A node's process, which ends with this, or when its input closes.
struct Node(Child, BufReader<ChildStdout>);

impl Drop for Node {
    fn drop(&mut self) {
        let _ = self.0.kill();
        let _ = self.0.wait();
    }
}

impl Node {
    fn ask(&mut self, command: &str) -> Result<Vec<f64>> {
        writeln!(self.0.stdin.as_ref().context("no input")?, "{command}")?;
        // The store prints lines of its own.
        for line in self.1.by_ref().lines() {
            if let Some(numbers) = line?.strip_prefix(node::ANSWER) {
                return Ok(numbers.split_whitespace().map(str::parse).collect::<Result<_, _>>()?);
            }
        }
        bail!("a node failed at {command:?}")
    }
}

struct Cluster<'a> {
    words: &'a str,
    folder: PathBuf,
    filter: &'a str,
    ports: Vec<u16>,
    /// Log entries, after which the store takes a snapshot and drops its log.
    snapshot_after: usize,
    /// Those that run, by their place in `ports`.
    nodes: BTreeMap<usize, Node>,
}

impl<'a> Cluster<'a> {
    /// Starts three nodes, and loads three quarters of the stored words, a file for each.
    fn load(words: &'a str, parent: &Path, filter: &'a str) -> Result<Self> {
        let free =
            (0..3).map(|_| TcpListener::bind("127.0.0.1:0")).collect::<Result<Vec<_>, _>>()?;
        let ports =
            free.into_iter().map(|port| Ok(port.local_addr()?.port())).collect::<Result<_>>()?;
        let snapshot_after = node::Words::read(words)?.stored(4).len() + 100;
        let folder = parent.join(filter);
        let mut cluster =
            Self { words, folder, filter, ports, snapshot_after, nodes: BTreeMap::new() };
        for id in 0..3 {
            cluster.nodes.insert(id, cluster.start(id)?);
        }
        for part in 1..=3 {
            cluster.leader()?.ask(&format!("load {part}"))?;
            for node in cluster.nodes.values_mut() {
                node.ask(&format!("flush {part}"))?;
            }
        }
        Ok(cluster)
    }

    fn start(&self, id: usize) -> Result<Node> {
        let folder = self.folder.join(id.to_string());
        let peer = |(at, port): (usize, &u16)| {
            format!("{{ id = {}, address = '127.0.0.1:{port}', role = 1, status = 3 }}", at + 1)
        };
        let peers: Vec<String> = self.ports.iter().enumerate().map(peer).collect();
        let config = [
            format!("cluster.node_id = {}", id + 1),
            format!("cluster.listen_address = '127.0.0.1:{}'", self.ports[id]),
            format!("cluster.initial_cluster = [{}]", peers.join(", ")),
            "cluster.db_root_dir = 'db'\ncluster.log_dir = 'logs'".into(),
            "raft.general_raft_timeout_duration_in_ms = 20000".into(),
            "raft.election = { election_timeout_min = 2000, election_timeout_max = 4000 }".into(),
            "retry.install_snapshot.push_backoff_max_delay_ms = 2000".into(),
            "raft.snapshot.snapshots_dir = 'snapshots'".into(),
            "raft.snapshot.snapshot_cool_down_since_last_check = { secs = 0, nanos = 0 }".into(),
            format!("raft.snapshot.max_log_entries_before_snapshot = {}", self.snapshot_after),
        ];
        std::fs::create_dir_all(folder.join("snapshots"))?;
        std::fs::write(folder.join("node.toml"), config.join("\n"))?;
        let mut child = Command::new(std::env::current_exe()?)
            .args(["--node", self.words])
            .env("FILTER", self.filter)
            .current_dir(folder)
            .stdin(Stdio::piped())
            .stdout(Stdio::piped())
            .spawn()?;
        let answers = BufReader::new(child.stdout.take().context("no output")?);
        Ok(Node(child, answers))
    }

    /// Waits until one is elected.
    fn leader_id(&mut self) -> Result<usize> {
        let start = Instant::now();
        while start.elapsed() < Duration::from_secs(60) {
            for (&id, node) in &mut self.nodes {
                if node.ask("leads 0")?[0] > 0.0 {
                    return Ok(id);
                }
            }
            std::thread::sleep(Duration::from_millis(200));
        }
        bail!("no leader was elected")
    }

    fn leader(&mut self) -> Result<&mut Node> {
        let id = self.leader_id()?;
        self.nodes.get_mut(&id).context("the leader does not run")
    }

    /// Returns its id.
    fn kill_leader(&mut self) -> Result<usize> {
        let id = self.leader_id()?;
        self.nodes.remove(&id);
        Ok(id)
    }

    /// Loads the last quarter, and brings a killed node back from a snapshot.
    fn restore(&mut self, killed: usize) -> Result<Node> {
        self.leader()?.ask("load 4")?;
        // The log passes its limit, and the store takes a snapshot.
        self.leader()?.ask("rewrite 1")?;
        std::thread::sleep(Duration::from_secs(3));
        // The store's restore drops a column family under the replay of its own old log, which
        // stops RocksDB with any filter. So the node comes back with an empty disk.
        std::fs::remove_dir_all(self.folder.join(killed.to_string()))?;
        let mut restored = self.start(killed)?;
        self.leader()?.ask("rewrite 1")?;
        ensure!(restored.ask("flush 4")?[0] > 0.0, "the node came back without a snapshot");
        Ok(restored)
    }
}

fn median(mut values: Vec<f64>) -> f64 {
    values.sort_by(f64::total_cmp);
    values[values.len() / 2]
}

/// Prints a row of the table for a node with the Bloom filter and one with bloomRF. Each figure is
/// the median of the rounds. The nodes check every scan's rows.
fn compare(who: &str, command: &str, nodes: [&mut Node; 2]) -> Result<()> {
    let mut rounds = Vec::new();
    for round in 0..ROUNDS {
        let mut answers = [Vec::new(), Vec::new()];
        for side in [round % 2, 1 - round % 2] {
            answers[side] = nodes[side].ask(command)?;
        }
        let [bloom_files, bloom_blocks, bloom_speed, _, files, blocks, speed, skipped] =
            answers.concat()[..]
        else {
            bail!("a short answer")
        };
        ensure!(skipped > 0.0, "{who} skipped no file");
        rounds.push([
            bloom_files,
            files,
            bloom_blocks,
            blocks,
            bloom_speed,
            speed,
            speed / bloom_speed,
        ]);
    }
    print!("| {who} |");
    for (column, digits) in [0, 0, 2, 2, 0, 0, 2].into_iter().enumerate() {
        print!(" {:.digits$} |", median(rounds.iter().map(|round| round[column]).collect()));
    }
    println!();
    Ok(())
}

fn main() -> Result<()> {
    let arguments: Vec<String> = std::env::args().skip(1).collect();
    let [words, folder] = &arguments[..] else { bail!("usage: cluster WORDS FOLDER") };
    if words == "--node" {
        return node::run(folder);
    }
    let mut bloom = Cluster::load(words, Path::new(folder), "bloom")?;
    let mut ours = Cluster::load(words, Path::new(folder), "bloomrf")?;
    println!(
        "| node | files: Bloom | bloomRF | blocks a scan: Bloom | bloomRF | scans a second: Bloom | bloomRF | speed beside Bloom |"
    );
    println!("|{}", " --- |".repeat(8));
    compare("the leader", "serve 3", [bloom.leader()?, ours.leader()?])?;

    let killed = (bloom.kill_leader()?, ours.kill_leader()?);
    compare("the new leader", "serve 3", [bloom.leader()?, ours.leader()?])?;

    let mut restored = (bloom.restore(killed.0)?, ours.restore(killed.1)?);
    compare("the restored node, read directly", "read 4", [&mut restored.0, &mut restored.1])?;
    println!("\nEvery scan gave the right rows.");
    Ok(())
}
