//! Oxigraph on Debian's packages as triples. `scripts/apps` builds and runs it.
//!
//! Oxigraph has its own `-sys` crate, so it gets the filter through the C API. The script adds one
//! hook to it, `CONFIGURE`, which sees each set of options last.

mod compare;
mod debian;

use std::ffi::{CStr, c_char};
use std::hash::{BuildHasher, BuildHasherDefault, DefaultHasher};
use std::path::Path;
use std::ptr::null_mut;

use anyhow::{Result, bail};
use compare::{Comparison, Filter};
use debian::Package;
use oxigraph::model::{GraphName, Literal, NamedNode, Quad, Term};
use oxigraph::sparql::{QueryResults, SparqlEvaluator};
use oxigraph::store::Store;
use oxrocksdb_sys::*;

#[link(name = "bloomrf", kind = "static")]
unsafe extern "C" {
    fn bloomrf_install(
        options: *mut rocksdb_options_t,
        settings: *const c_char,
        error: *mut *mut c_char,
    );
}

const PACKAGES_A_TRANSACTION: usize = 100;

/// The data is small, so it is flushed so many times, as a larger store's memtables would be.
const FLUSHES: usize = 5;

/// `$p` stands for a package.
const QUERIES: [(&str, &str); 5] = [
    ("a package's triples", "SELECT * { $p ?field ?value }"),
    ("a package's version", "SELECT * { $p <deb:Version> ?version }"),
    ("what recommends it", "SELECT * { ?other <deb:Recommends> $p }"),
    (
        "a join: its dependencies' versions",
        "SELECT * { $p <deb:Depends> ?d . ?d <deb:Version> ?version }",
    ),
    ("a join: two hops", "SELECT * { $p <deb:Depends> ?d . ?d <deb:Depends> ?e }"),
];

fn main() -> Result<()> {
    let [_, index, folder] = &Vec::from_iter(std::env::args())[..] else {
        bail!("usage: oxigraph INDEX FOLDER");
    };
    let packages = debian::read(index)?;
    let triples: usize = packages.iter().map(|package| 2 + package.links.len()).sum();
    println!("\n## Oxigraph: {triples} triples");
    for (title, is_compacted) in [("Grown by transactions", false), ("Then fully compacted", true)]
    {
        let mut stores = Comparison::load(
            title,
            Path::new(folder),
            packages.len(),
            count_blocks,
            |filter, folder| {
                let store = open(folder, filter)?;
                load(&store, &packages)?;
                if is_compacted {
                    store.optimize()?;
                }
                Ok(store)
            },
        )?;
        for (name, query) in QUERIES {
            stores.query(name, &|store, at| {
                digest(store, &query.replace("$p", &node(&packages[at]).to_string()))
            })?;
        }
        stores.finish()?;
    }
    Ok(())
}

fn open(folder: &Path, filter: Filter) -> Result<Store> {
    *oxigraph::CONFIGURE.lock().expect("no thread has panicked") = match filter {
        Filter::AsShipped => |_| {},
        Filter::Bloom => |options| {
            let text = c"block_based_table_factory={filter_policy=bloomfilter:10}";
            // SAFETY: the hook is given live options. The call copies them before it changes them.
            or_panic(|error| unsafe {
                rocksdb_get_options_from_string(options, text.as_ptr(), options, error)
            });
        },
        // SAFETY: the hook is given live options, and the settings are a C string.
        Filter::BloomRf => {
            |options| or_panic(|error| unsafe { bloomrf_install(options, c"".as_ptr(), error) })
        }
    };
    Ok(Store::open(folder)?)
}

fn or_panic(call: impl FnOnce(*mut *mut c_char)) {
    let mut error = null_mut();
    call(&raw mut error);
    // SAFETY: the C API leaves the error null, or points it to a C string.
    assert!(error.is_null(), "{:?}", unsafe { CStr::from_ptr(error) });
}

fn node(package: &Package) -> NamedNode {
    NamedNode::new_unchecked(format!("deb:package/{}", package.name))
}

fn load(store: &Store, all: &[Package]) -> Result<()> {
    let quads = |package: &Package| {
        let links =
            package.links.iter().map(|&(relation, to)| (relation, Term::from(node(&all[to]))));
        let texts = [("Version", &package.version), ("Section", &package.section)];
        let texts = texts.map(|(field, text)| (field, Literal::new_simple_literal(text).into()));
        let quad = |(field, value): (&str, Term)| {
            Quad::new(
                node(package),
                NamedNode::new_unchecked(format!("deb:{field}")),
                value,
                GraphName::DefaultGraph,
            )
        };
        Vec::from_iter(links.chain(texts).map(quad))
    };
    for flushed in all.chunks(all.len().div_ceil(FLUSHES)) {
        for packages in flushed.chunks(PACKAGES_A_TRANSACTION) {
            store.extend(packages.iter().flat_map(quads))?;
        }
        store.flush()?;
    }
    Ok(())
}

/// It does not depend on the order of the rows.
fn digest(store: &Store, query: &str) -> Result<u64> {
    let results = SparqlEvaluator::new().parse_query(query)?.on_store(store).execute()?;
    let QueryResults::Solutions(mut rows) = results else {
        bail!("{query}: its answer is no table")
    };
    let hasher = BuildHasherDefault::<DefaultHasher>::default();
    rows.try_fold(0u64, |sum, row| Ok(sum.wrapping_add(hasher.hash_one(row?.values()))))
}

fn count_blocks(work: &mut dyn FnMut() -> Result<()>) -> Result<u64> {
    // SAFETY: the context is made here, is used on this thread alone, and is destroyed after its last use.
    unsafe {
        rocksdb_set_perf_level(rocksdb_enable_count as i32);
        let context = rocksdb_perfcontext_create();
        rocksdb_perfcontext_reset(context);
        let done = work();
        let metrics = [rocksdb_block_cache_hit_count, rocksdb_block_read_count];
        let blocks = metrics.map(|metric| rocksdb_perfcontext_metric(context, metric as i32));
        rocksdb_perfcontext_destroy(context);
        rocksdb_set_perf_level(rocksdb_disable as i32);
        done.map(|()| blocks.iter().sum())
    }
}
