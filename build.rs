//! Compiles the bridges and, with the `rocksdb` feature, `cpp/`.

#[cfg(feature = "rocksdb")]
#[path = "cpp/build.rs"]
mod shim;

fn main() {
    println!("cargo::rerun-if-changed=build.rs");
    #[cfg(feature = "plugin")]
    {
        println!("cargo::rerun-if-changed=src/rocksdb/bridge.rs");
        #[cfg(not(feature = "rocksdb"))]
        cxx_build::bridge("src/rocksdb/bridge.rs").std("c++20").compile("bloomrf-bridge");
        #[cfg(feature = "rocksdb")]
        shim::compile(
            ".",
            cxx_build::bridges(["src/rocksdb/bridge.rs", "src/rocksdb/host.rs"])
                .file("cpp/tools/sst_file.cc"),
        );
        #[cfg(all(feature = "rocksdb", feature = "cli"))]
        compile_for_program();
    }
}

/// An archive of its own, so that only the program links it.
#[cfg(all(feature = "rocksdb", feature = "cli"))]
fn compile_for_program() {
    const BRIDGE: &str = "src/bin/bloomrf/input/database/bridge.rs";
    println!("cargo::rerun-if-changed={BRIDGE}");
    let mut build = cxx_build::bridge(BRIDGE);
    shim::use_rocksdb_headers(&mut build);
    build.file("cpp/tools/program.cc").compile("bloomrf-program");
}
