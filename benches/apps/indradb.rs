//! IndraDB on Debian's dependency graph. `scripts/apps` builds and runs it.

mod compare;
mod debian;

use std::hash::{DefaultHasher, Hash, Hasher};
use std::path::Path;

use anyhow::{Result, bail};
use compare::{Comparison, Filter};
use debian::Package;
use indradb::{
    BulkInsertItem, Database, Edge, Identifier, Query, QueryExt, QueryOutputValue,
    RocksdbDatastore, SpecificVertexQuery, Vertex,
};
use rocksdb::perf::{PerfContext, PerfMetric, PerfStatsLevel, set_perf_stats};
use rocksdb::{BlockBasedOptions, Cache};
use uuid::Uuid;

type Graph = Database<RocksdbDatastore>;

/// The graph is small. With memtables of this size it has as many sorted runs as a larger one has
/// with IndraDB's own 64 MB.
const MEMTABLE_BYTES: usize = 5 << 20;

const PACKAGES_A_BATCH: usize = 100;

fn main() -> Result<()> {
    let [_, index, folder] = &Vec::from_iter(std::env::args())[..] else {
        bail!("usage: indradb INDEX FOLDER");
    };
    let packages = debian::read(index)?;
    let id = |package: &Package| Uuid::new_v5(&Uuid::NAMESPACE_URL, package.name.as_bytes());
    let ids: Vec<Uuid> = packages.iter().map(id).collect();
    let links: usize = packages.iter().map(|package| package.links.len()).sum();
    println!("\n## IndraDB: {} vertices and {links} edges", packages.len());

    let vertex = |package: usize| SpecificVertexQuery::single(ids[package]);
    for (title, cache_bytes) in [("Everything in memory", 1 << 30), ("A cache of 2 MB", 2 << 20)] {
        let mut graphs = Comparison::load(
            title,
            Path::new(folder),
            packages.len(),
            count_blocks,
            |filter, folder| {
                let graph = open(folder, filter, cache_bytes)?;
                load(&graph, &packages, &ids).map(|()| graph)
            },
        )?;
        graphs.query("a vertex", &|graph, at| digest(graph, vertex(at)))?;
        graphs.query("outbound edges", &|graph, at| digest(graph, vertex(at).outbound()?))?;
        graphs.query("inbound edges", &|graph, at| digest(graph, vertex(at).inbound()?))?;
        graphs.query("two hops", &|graph, at| {
            digest(graph, vertex(at).outbound()?.inbound()?.outbound()?)
        })?;
        graphs.finish()?;
    }
    Ok(())
}

fn open(folder: &Path, filter: Filter, cache_bytes: usize) -> Result<Graph> {
    let (mut options, mut table) =
        (RocksdbDatastore::get_options(None), BlockBasedOptions::default());
    options.set_write_buffer_size(MEMTABLE_BYTES);
    table.set_block_cache(&Cache::new_lru_cache(cache_bytes));
    // With no prefix extractor: IndraDB lists all vertices by a seek to an id that is not stored,
    // which a prefix filter would answer with none.
    if let Filter::Bloom = filter {
        table.set_bloom_filter(10.0, false);
    }
    options.set_block_based_table_factory(&table);
    if let Filter::BloomRf = filter {
        bloomrf::Policy::default().install(&mut options)?;
    }
    Ok(RocksdbDatastore::new_db_with_options(folder, &options)?)
}

fn load(graph: &Graph, packages: &[Package], ids: &[Uuid]) -> Result<()> {
    let kind = Identifier::new("package")?;
    for (packages, own_ids) in packages.chunks(PACKAGES_A_BATCH).zip(ids.chunks(PACKAGES_A_BATCH)) {
        let mut items = Vec::new();
        for (package, &id) in packages.iter().zip(own_ids) {
            items.push(BulkInsertItem::Vertex(Vertex::with_id(id, kind)));
            for &(relation, to) in &package.links {
                items.push(BulkInsertItem::Edge(Edge::new(
                    id,
                    Identifier::new(relation)?,
                    ids[to],
                )));
            }
        }
        graph.bulk_insert(items)?;
    }
    Ok(())
}

fn digest(graph: &Graph, query: impl Into<Query>) -> Result<u64> {
    let mut hasher = DefaultHasher::new();
    match graph.get(query)?.pop() {
        Some(QueryOutputValue::Vertices(vertices)) => vertices.hash(&mut hasher),
        Some(QueryOutputValue::Edges(edges)) => edges.iter().for_each(|edge| {
            (edge.outbound_id, edge.t.as_str(), edge.inbound_id).hash(&mut hasher)
        }),
        other => bail!("an answer of neither vertices nor edges: {other:?}"),
    }
    Ok(hasher.finish())
}

fn count_blocks(work: &mut dyn FnMut() -> Result<()>) -> Result<u64> {
    let mut context = PerfContext::default();
    set_perf_stats(PerfStatsLevel::EnableCount);
    context.reset();
    work()?;
    set_perf_stats(PerfStatsLevel::Disable);
    Ok(context.metric(PerfMetric::BlockCacheHitCount) + context.metric(PerfMetric::BlockReadCount))
}
