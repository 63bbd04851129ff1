//! Compiles this folder against the headers of the RocksDB that a `-sys` crate links. The build
//! scripts of the crate and of its adapters share it.

use std::env;
use std::path::{Path, PathBuf};
use std::sync::LazyLock;

/// `root` is the repository's, and `build` has the bridges.
pub fn compile(root: &str, build: &mut cc::Build) {
    let root = Path::new(root);
    for path in ["cpp", "bloomrf.h", "bloomrf_c.h", "src/rocksdb/host.rs"] {
        println!("cargo::rerun-if-changed={}", root.join(path).display());
    }
    write_counters();
    use_rocksdb_headers(build);
    build.file(root.join("cpp/api/rust_api.cc"));
    // Nothing refers to the object that registers the policy at start-up.
    build.link_lib_modifier("+whole-archive").compile("bloomrf-shim");
    // Only version 0.22 of the `rocksdb` crate has RocksDB 8.
    println!("cargo::rustc-check-cfg=cfg(rocksdb_0_22)");
    if version(&rocksdb_tree().join("include")).starts_with("8.") {
        println!("cargo::rustc-cfg=rocksdb_0_22");
    }
}

/// Hands the list of `bloomrf_counters.h` to the macro `counters` of `src/rocksdb/policy.rs`.
fn write_counters() {
    let (mut list, mut doc) = (String::new(), "");
    for line in include_str!("../bloomrf_counters.h").lines() {
        let line = line.trim_matches([' ', '\\']);
        if let Some(name) = line.strip_prefix("X(") {
            list += &format!("{} {doc:?}\n", name.trim_end_matches(')'));
        }
        doc = line.trim_matches(['/', '*', ' ']);
    }
    let path = Path::new(&env::var_os("OUT_DIR").unwrap_or_default()).join("counters.rs");
    std::fs::write(&path, format!("counters! {{\n{list}}}\n"))
        .unwrap_or_else(|error| fail(&format!("{}: {error}", path.display())));
}

/// Sets the flags that RocksDB's internal headers need.
pub fn use_rocksdb_headers(build: &mut cc::Build) {
    let tree = rocksdb_tree();
    for include in [tree.join("include"), tree] {
        build.flag("-isystem").flag(include);
    }
    for name in defines() {
        build.define(name, None);
    }
    build.std("c++20").flag("-include").flag("cstdint");
    static PREBUILT_LACKS_TYPES: LazyLock<bool> = LazyLock::new(prebuilt_lacks_types);
    // `compat/type_info.h` lets type information serve a RocksDB that lacks it, but only in ELF.
    if env::var("CARGO_CFG_TARGET_OS").is_ok_and(|os| os == "macos") || *PREBUILT_LACKS_TYPES {
        build.flag("-fno-rtti");
    }
}

/// Whether `ROCKSDB_LIB_DIR` names a RocksDB with no type information. The fork compiles some code
/// of its own for such a library with type information, and that makes our weak references strong.
fn prebuilt_lacks_types() -> bool {
    const SYMBOL: &[u8] = b"_ZTIN7rocksdb22BlockBasedTableFactoryE";
    let [folder, is_static, compiles] = ["ROCKSDB_LIB_DIR", "ROCKSDB_STATIC", "ROCKSDB_COMPILE"]
        .map(|name| {
            println!("cargo::rerun-if-env-changed={name}");
            env::var_os(name)
        });
    // With that variable, the `-sys` crate ignores the folder.
    if compiles.is_some_and(|value| value == "1" || value.eq_ignore_ascii_case("true")) {
        return false;
    }
    // The linker tries them in this order.
    let names = &["librocksdb.so", "librocksdb.a"][usize::from(is_static.is_some())..];
    folder
        .and_then(|at| names.iter().find_map(|name| std::fs::read(Path::new(&at).join(name)).ok()))
        .is_some_and(|library| !library.windows(SYMBOL.len()).any(|bytes| bytes == SYMBOL))
}

fn rocksdb_tree() -> PathBuf {
    let Some(manifest) = env::var_os("DEP_ROCKSDB_CARGO_MANIFEST_DIR") else {
        fail("the RocksDB -sys crate did not say where its RocksDB source is");
    };
    let tree = Path::new(&manifest).join("rocksdb");
    println!("cargo::rerun-if-env-changed=ROCKSDB_INCLUDE_DIR");
    if let Some(other) = env::var_os("ROCKSDB_INCLUDE_DIR") {
        let (ours, theirs) =
            (version(&tree.join("include")), version(&Path::new(&manifest).join(other)));
        if ours != theirs {
            fail(&format!(
                "ROCKSDB_INCLUDE_DIR holds RocksDB {theirs}, but bloomrf needs the internal headers of {ours}"
            ));
        }
    }
    tree
}

fn version(include: &Path) -> String {
    let path = include.join("rocksdb/version.h");
    let text = std::fs::read_to_string(&path)
        .unwrap_or_else(|error| fail(&format!("{}: {error}", path.display())));
    let part = |name: &str| {
        let define = format!("#define ROCKSDB_{name} ");
        text.lines().find_map(|line| line.strip_prefix(&define)).unwrap_or("?").trim()
    };
    ["MAJOR", "MINOR", "PATCH"].map(part).join(".")
}

/// Those of the `-sys` crates' defines that its headers read. NDEBUG changes class layouts.
fn defines() -> Vec<&'static str> {
    let target = |key: &str| env::var(format!("CARGO_CFG_TARGET_{key}")).unwrap_or_default();
    let mut names = vec![
        "NDEBUG",
        "HAVE_ALIGNED_NEW",
        "HAVE_UINT128_EXTENSION",
        "ROCKSDB_PLATFORM_POSIX",
        "ROCKSDB_LIB_IO_POSIX",
    ];
    match target("OS").as_str() {
        "linux" => names.extend([
            "OS_LINUX",
            "ROCKSDB_SCHED_GETCPU_PRESENT",
            "ROCKSDB_FALLOCATE_PRESENT",
            "ROCKSDB_RANGESYNC_PRESENT",
        ]),
        "macos" => names.push("OS_MACOSX"),
        other => fail(&format!("bloomRF's RocksDB plugin supports Linux and macOS, not {other}")),
    }
    if target("POINTER_WIDTH") != "64" {
        fail("bloomRF's RocksDB plugin needs a 64-bit target");
    }
    names
}

fn fail(message: &str) -> ! {
    eprintln!("error: {message}");
    std::process::exit(1)
}
