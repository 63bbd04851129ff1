//! The filter inside a replicated store: `scripts/cluster` builds and runs this.
//!
//!   cluster WORDS FOLDER

mod node;

use std::io::{BufRead, BufReader, Read, Write};
use std::net::TcpListener;
use std::path::{Path, PathBuf};
use std::process::{Child, ChildStdout, Command, Stdio};
use std::time::{Duration, Instant};

use anyhow::{Context, Result, bail, ensure};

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
}

impl Cluster<'_> {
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

    /// Prints a row of the table, after the node has checked every scan's rows.
    fn report(&self, node: &mut Node, who: &str, command: &str) -> Result<()> {
        let [files, blocks, speed, skipped] = node.ask(command)?[..] else {
            bail!("a short answer")
        };
        println!("| {} | {who} | {files} | {blocks:.3} | {speed:.0} | {skipped} |", self.filter);
        ensure!(self.filter != "bloomrf" || skipped > 0.0, "{who} skipped no file");
        Ok(())
    }

    fn run(&self) -> Result<()> {
        let mut nodes = (0..3).map(|id| Ok((id, self.start(id)?))).collect::<Result<Vec<_>>>()?;
        let first = leader(&mut nodes)?;
        for part in 1..=3 {
            nodes[first].1.ask(&format!("load {part}"))?;
            for (_, node) in &mut nodes {
                node.ask(&format!("flush {part}"))?;
            }
        }
        self.report(&mut nodes[first].1, "the leader", "serve 3")?;

        let (killed, _) = nodes.remove(first);
        let second = leader(&mut nodes)?;
        self.report(&mut nodes[second].1, "the new leader", "serve 3")?;

        nodes[second].1.ask("load 4")?;
        // The log passes its limit, and the store takes a snapshot.
        nodes[second].1.ask("rewrite 1")?;
        std::thread::sleep(Duration::from_secs(3));
        // The store's restore drops a column family under the replay of its own old log, which
        // stops RocksDB with any filter. So the node comes back with an empty disk.
        std::fs::remove_dir_all(self.folder.join(killed.to_string()))?;
        let mut restored = self.start(killed)?;
        nodes[second].1.ask("rewrite 1")?;
        ensure!(restored.ask("flush 4")?[0] > 0.0, "the node came back without a snapshot");
        self.report(&mut restored, "a node restored from a snapshot, read directly", "read 4")
    }
}

fn leader(nodes: &mut [(usize, Node)]) -> Result<usize> {
    let start = Instant::now();
    while start.elapsed() < Duration::from_secs(60) {
        for (at, (_, node)) in nodes.iter_mut().enumerate() {
            if node.ask("leads 0")?[0] > 0.0 {
                return Ok(at);
            }
        }
        std::thread::sleep(Duration::from_millis(200));
    }
    bail!("no leader was elected")
}

fn main() -> Result<()> {
    let arguments: Vec<String> = std::env::args().skip(1).collect();
    let [words, folder] = &arguments[..] else { bail!("usage: cluster WORDS FOLDER") };
    if words == "--node" {
        return node::run(folder);
    }
    let snapshot_after = node::Words::read(words)?.stored(4).len() + 100;
    println!("| filter | node | files | blocks a scan | scans a second | files skipped |");
    println!("| --- | --- | --- | --- | --- | --- |");
    for filter in ["bloom", "bloomrf"] {
        let free =
            (0..3).map(|_| TcpListener::bind("127.0.0.1:0")).collect::<Result<Vec<_>, _>>()?;
        let ports =
            free.into_iter().map(|port| Ok(port.local_addr()?.port())).collect::<Result<_>>()?;
        Cluster { words, folder: Path::new(folder).join(filter), filter, ports, snapshot_after }
            .run()?;
    }
    println!("\nEvery scan gave the right rows.");
    Ok(())
}
