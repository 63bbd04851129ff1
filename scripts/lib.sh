# shellcheck shell=bash disable=SC2034
# Shared by the scripts in this folder, which source it. It leaves them in the project's root.
set -euo pipefail
cd "$(dirname "${BASH_SOURCE[0]}")/.."

mkdir -p "${CARGO_TARGET_DIR:-target}"
target="$(cd "${CARGO_TARGET_DIR:-target}" && pwd -P)"
export CARGO_TARGET_DIR="$target"

say() { printf '\n== %s\n' "$*" >&2; }

die() {
  printf 'error: %s\n' "$*" >&2
  exit 1
}

# Installs Debian packages, or says which to install.
install_packages() {
  local as_root=()
  if [ "$(id -u)" != 0 ]; then
    if command -v sudo >/dev/null && { [ -t 0 ] || sudo -n true 2>/dev/null; }; then
      as_root=(sudo)
    else
      die "missing packages; as root, run: apt-get install $*"
    fi
  fi
  command -v apt-get >/dev/null || die "install your system's equivalent of Debian's: $*"
  say "installing $*"
  { "${as_root[@]}" apt-get update -qq &&
    "${as_root[@]}" env DEBIAN_FRONTEND=noninteractive apt-get install -y -qq "$@"; } >&2 ||
    die "could not install them; run: apt-get install $*"
}

# need COMMAND PACKAGE
need() { command -v "$1" >/dev/null || install_packages "$2"; }

need_rust() { command -v cargo >/dev/null || die "cargo is missing: install Rust 1.88 or later"; }

host_triple() { rustc -vV | sed -n 's/^host: //p'; }

has_libclang() {
  [ -n "${LIBCLANG_PATH:-}" ] || [ "$(uname)" = Darwin ] ||
    compgen -G '/usr/lib/llvm-*/lib/libclang.so' >/dev/null || compgen -G '/usr/lib*/libclang.so' >/dev/null
}

# Prints the path of the RocksDB archive that cargo has built, if it has.
rocksdb_archive() {
  if [ -n "${ROCKSDB_LIB_DIR:-}" ]; then
    echo "$ROCKSDB_LIB_DIR/librocksdb.a"
  else
    compgen -G "$target/release/build/librocksdb-sys-*/out/librocksdb.a" | head -n 1 || true
  fi
}

# Everything that links RocksDB uses the release profile, so that RocksDB compiles once.
build_release() {
  need_rust
  need "${CXX:-c++}" g++
  has_libclang || install_packages libclang-dev
  if [ -z "$(rocksdb_archive)" ]; then
    say "compiling RocksDB, once: about 20 minutes on two cores, with no output meanwhile"
  fi
  cargo build --release --locked
}

# Prints the path of the RocksDB source that the librocksdb-sys crate carries.
rocksdb_tree() {
  local manifest
  manifest="$(cargo metadata --locked --format-version 1 --filter-platform "$(host_triple)" |
    grep -o '"manifest_path":"[^"]*librocksdb-sys[^"]*"' | cut -d '"' -f 4)"
  echo "$(dirname "$manifest")/rocksdb"
}

# Prepares for compile_cpp and link_cpp: C++ programs that use the plugin as a C++ host does, with
# the Rust core as a static library, but against the RocksDB archive that cargo built.
prepare_cpp() {
  build_release
  tree="$(rocksdb_tree)"
  core="$(scripts/build-core)"
  cpp_out="$target/cpp"
  mkdir -p "$cpp_out"
  cpp_flags=(-std=c++20 -O2 -g1 -DNDEBUG -DROCKSDB_PLATFORM_POSIX -DROCKSDB_LIB_IO_POSIX -DOS_LINUX
    -DHAVE_ALIGNED_NEW -DHAVE_UINT128_EXTENSION -DROCKSDB_SCHED_GETCPU_PRESENT
    -DROCKSDB_FALLOCATE_PRESENT -DROCKSDB_RANGESYNC_PRESENT
    -isystem "$tree" -isystem "$tree/include" -isystem "$core/cxxbridge" -I .)
  cpp_warnings=(-Wall -Wextra -Wshadow -Wnon-virtual-dtor -Werror)
  local sources
  read -r -a sources <<<"$(sed -n 's/^bloomrf_SOURCES = //p' bloomrf.mk)"
  compile_cpp "${sources[@]}"
  plugin_objects=("${objects[@]}")
}

# Compiles the sources that changed, in parallel, and sets `objects`.
compile_cpp() {
  local source object stale=()
  objects=()
  for source in "$@"; do
    object="$cpp_out/$(basename "$source" .cc).o"
    objects+=("$object")
    if [ ! -e "$object" ] || [ -n "$(find "$source" bloomrf.h cpp/*.h tests/cpp/*.h src/rocksdb/bridge.rs -newer "$object")" ]; then
      stale+=("$source" -o "$object")
    fi
  done
  [ "${#stale[@]}" = 0 ] || printf '%s\0' "${stale[@]}" |
    xargs -0 -n 3 -P "$(nproc)" "${CXX:-c++}" "${cpp_flags[@]}" "${cpp_warnings[@]}" -c
}

# link_cpp PROGRAM [LINKER_ARGUMENT...] links `objects` as $cpp_out/PROGRAM.
link_cpp() {
  "${CXX:-c++}" -o "$cpp_out/$1" "${objects[@]}" "${plugin_objects[@]}" "$(rocksdb_archive)" \
    "$core/release/libbloomrf.a" "${@:2}" -lpthread -ldl -lm
}

# Builds $cpp_out/differential. Its databases are tiny and sync often, so `in_memory` runs it on tmpfs.
build_differential() {
  compile_cpp tests/cpp/{client,client_reads,differential,keys,setups,store}.cc
  link_cpp differential
  if [ -z "${TMPDIR:-}" ] && [ -w /dev/shm ]; then
    in_memory=(env TMPDIR=/dev/shm)
  else
    in_memory=(env)
  fi
}
