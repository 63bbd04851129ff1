//! Compiles the bridge and, with the `rocksdb` feature, `cpp/` against the headers of the RocksDB
//! that `librocksdb-sys` links.

fn main() {
    println!("cargo::rerun-if-changed=build.rs");
    #[cfg(feature = "plugin")]
    bridge::compile();
}

#[cfg(feature = "plugin")]
mod bridge {
    use std::env;
    use std::path::{Path, PathBuf};

    const SOURCES: [&str; 9] = [
        "cpp/bits_builder.cc",
        "cpp/bits_reader.cc",
        "cpp/file_filter.cc",
        "cpp/install.cc",
        "cpp/policy.cc",
        "cpp/rust_api.cc",
        "cpp/siblings.cc",
        "cpp/skipping_iterator.cc",
        "cpp/table_factory.cc",
    ];

    pub fn compile() {
        for path in ["src/rocksdb/bridge.rs", "cpp", "bloomrf.h"] {
            println!("cargo::rerun-if-changed={path}");
        }
        let mut build = cxx_build::bridge("src/rocksdb/bridge.rs");
        build.std("c++20");
        if cfg!(feature = "rocksdb") {
            let tree = rocksdb_tree();
            for include in [tree.join("include"), tree] {
                build.flag("-isystem").flag(include);
            }
            for name in defines() {
                build.define(name, None);
            }
            // Nothing refers to the object that registers the policy at start-up.
            build.files(SOURCES).link_lib_modifier("+whole-archive");
        }
        build.compile("bloomrf-bridge");
    }

    fn rocksdb_tree() -> PathBuf {
        let Some(manifest) = env::var_os("DEP_ROCKSDB_CARGO_MANIFEST_DIR") else {
            fail("librocksdb-sys did not say where its RocksDB source is");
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

    /// Those of `librocksdb-sys`'s defines that its headers read. NDEBUG changes class layouts.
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
            other => fail(&format!("the rocksdb feature supports Linux and macOS, not {other}")),
        }
        if target("POINTER_WIDTH") != "64" {
            fail("the rocksdb feature needs a 64-bit target");
        }
        names
    }

    fn fail(message: &str) -> ! {
        eprintln!("error: {message}");
        std::process::exit(1)
    }
}
