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

# absolute FOLDER PATH prints where PATH leads from FOLDER.
absolute() { if [[ "$2" = /* ]]; then echo "$2"; else echo "$1/$2"; fi; }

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

need_java() {
  need javac default-jdk-headless
  need mvn maven
}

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

need_compilers() {
  need_rust
  need "${CXX:-c++}" g++
  has_libclang || install_packages libclang-dev
}

# Everything that links RocksDB uses the release profile, so that RocksDB compiles once.
build_release() {
  need_compilers
  if [ -z "$(rocksdb_archive)" ]; then
    say "compiling RocksDB, once: about 20 minutes on two cores, with no output meanwhile"
  fi
  cargo build --release --locked
}

# Sets `codecs` to the compression libraries that the archive calls.
find_codecs() {
  local codec
  codecs=()
  for codec in 'librocksdb-sys-*/out/libsnappy.a' 'lz4-sys-*/out/liblz4.a' 'zstd-sys-*/out/libzstd.a'; do
    codecs+=("$(compgen -G "$target/release/build/$codec" | head -n 1)")
  done
}

# Makes later cargo runs link the RocksDB that is already built, whatever features they ask for.
reuse_archive() {
  build_release
  find_codecs
  local whole="$target/linked/librocksdb.a" parts=("$(rocksdb_archive)" "${codecs[@]}") at
  if [ ! "$whole" -nt "${parts[0]}" ] && [ "$whole" != "${parts[0]}" ]; then
    mkdir -p "$target/linked"
    # ar's scripts cannot quote a path.
    for at in "${!parts[@]}"; do ln -sfn "${parts[at]}" "$target/linked/$at.a"; done
    (cd "$target/linked" && printf '%s\n' 'create librocksdb.a' 'addlib '{0..3}.a save end | ar -M)
  fi
  export ROCKSDB_LIB_DIR="$target/linked" ROCKSDB_STATIC=1
}

# crate_folder NAME [CARGO_ARGUMENT...] prints where the source of a dependency is.
crate_folder() {
  local manifest
  manifest="$(cargo metadata --format-version 1 --filter-platform "$(host_triple)" "${@:2}" |
    grep -o '"manifest_path":"[^"]*/[a-z-]*'"$1"'-[0-9][^"]*"' | cut -d '"' -f 4)"
  [ -n "$manifest" ] || die "cargo could not fetch $1"
  dirname "$manifest"
}

# rocksdb_tree MANIFEST prints the path of the RocksDB source that the -sys crate carries.
rocksdb_tree() {
  local folder
  folder="$(crate_folder librocksdb-sys --locked --manifest-path "$1")" || return
  echo "$folder/rocksdb"
}

# fetch_crate NAME VERSION prints where the source of a crate is that nothing here depends on.
fetch_crate() {
  local project="$target/fetch/$1/$2"
  mkdir -p "$project/src"
  touch "$project/src/lib.rs"
  printf '%s\n' '[workspace]' '[package]' 'name = "fetch"' 'edition = "2024"' '[dependencies]' \
    "$1 = { version = \"=$2\", default-features = false }" >"$project/Cargo.toml"
  crate_folder "$1" --manifest-path "$project/Cargo.toml"
}

# use_tree TREE sets the flags that compile C++ against that RocksDB as cargo builds it.
use_tree() {
  tree="$1"
  core="$(scripts/build-core)"
  cpp_flags=(-std=c++20 -O2 -g1 -DNDEBUG -DROCKSDB_PLATFORM_POSIX -DROCKSDB_LIB_IO_POSIX -DOS_LINUX
    -fno-rtti -DHAVE_ALIGNED_NEW -DHAVE_UINT128_EXTENSION -DROCKSDB_SCHED_GETCPU_PRESENT
    -DROCKSDB_FALLOCATE_PRESENT -DROCKSDB_RANGESYNC_PRESENT
    -isystem "$tree" -isystem "$tree/include" -isystem "$core/cxxbridge" -I .)
  cpp_extra=()
  cpp_warnings=(-Wall -Wextra -Wshadow -Wnon-virtual-dtor -Werror)
}

# compile_rocksdb FOLDER [FLAG...] makes FOLDER/librocksdb.a of `tree`, unless it is there. Compiling
# forty sources as one is several times faster, and RocksDB's own `unity.a` keeps that possible.
#
# The crates turn on more or fewer of RocksDB's optional features, and the plugin is compiled with the
# most. This has the fewest, and no type information, so a class that depends on one shows.
compile_rocksdb() {
  [ ! -e "$1/librocksdb.a" ] || return 0
  say "compiling $(basename "$(dirname "$tree")"), once: a few minutes"
  local units="$1/units" flags=(-std=c++20 -DNDEBUG -DOS_LINUX -DROCKSDB_PLATFORM_POSIX -DROCKSDB_LIB_IO_POSIX
    -DROCKSDB_SUPPORT_THREAD_LOCAL -DHAVE_UINT128_EXTENSION -fno-rtti -O0 -w -fPIC -include cstdint "${@:2}")
  rm -rf "$units"
  mkdir -p "$units"
  sed -n '/^LIB_SOURCES =/,/^$/s/^ *\([^ ]*\.cc\).*/#include "\1"/p' "$tree/src.mk" |
    grep -v build_version | split -l 40 --additional-suffix=.cc - "$units/"
  cp "$(find "$(dirname "$tree")" -maxdepth 2 -name build_version.cc | head -n 1)" "$units/"
  (cd "$units" && printf '%s\0' ./*.cc |
    xargs -0 -n 1 -P "$(nproc)" "${CXX:-c++}" -I "$tree" -I "$tree/include" "${flags[@]}" -c)
  ar rcs "$1/librocksdb.a" "$units"/*.o
  rm -rf "$units"
}

# compile_plugin FOLDER [FLAG...] compiles it there, against `tree`. Unlike the tests, it has type
# information whether or not RocksDB has: see cpp/compat/type_info.h.
compile_plugin() {
  cpp_out="$1"
  mkdir -p "$cpp_out"
  local cpp_extra=(-frtti "${@:2}")
  compile_cpp cpp/plugin.cc
  plugin_objects=("${objects[@]}")
}

# Prepares for compile_cpp and link_cpp: C++ programs that use the plugin as a C++ host does, with
# the Rust core as a static library, but against the RocksDB archive that cargo built.
prepare_cpp() {
  build_release
  find_codecs
  rocksdb_link=("$(rocksdb_archive)" "${codecs[@]}")
  use_tree "$(rocksdb_tree Cargo.toml)"
  compile_plugin "$target/cpp"
}

# is_stale OBJECT says whether it is missing, or older than a file of ours that it was made from.
is_stale() {
  local sources
  [[ -e "$1" && -e "${1%.o}.d" ]] || return 0
  read -r -a sources <<<"$(sed 's/.*: //' "${1%.o}.d" | tr '\\\n' '  ')"
  [ -n "$(find "${sources[@]}" src/rocksdb/bridge.rs -newer "$1" 2>&1)" ]
}

# Compiles the sources that changed, in parallel, and sets `objects`.
compile_cpp() {
  local source object stale=()
  objects=()
  for source in "$@"; do
    object="$cpp_out/$(tr / - <<<"${source%.cc}").o"
    objects+=("$object")
    if is_stale "$object"; then stale+=("$source" -o "$object"); fi
  done
  [ "${#stale[@]}" = 0 ] || printf '%s\0' "${stale[@]}" |
    xargs -0 -n 3 -P "$(nproc)" "${CXX:-c++}" "${cpp_flags[@]}" "${cpp_warnings[@]}" "${cpp_extra[@]}" -MMD -c
}

# link_cpp PROGRAM [LINKER_ARGUMENT...] links `objects` as $cpp_out/PROGRAM.
link_cpp() {
  "${CXX:-c++}" -o "$cpp_out/$1" "${objects[@]}" "${plugin_objects[@]}" "$core/release/libbloomrf.a" \
    "${rocksdb_link[@]}" "${@:2}" -lpthread -ldl -lm
}

# The tests' databases are tiny and sync often, so this runs a command with its files on tmpfs.
in_memory() {
  if [ -z "${TMPDIR:-}" ] && [ -w /dev/shm ]; then TMPDIR=/dev/shm "$@"; else "$@"; fi
}

# memcheck PROGRAM [ARGUMENT...] runs it under valgrind. The log holds a warning for each of
# RocksDB's write hints, so it is shown only on a failure.
memcheck() {
  need valgrind valgrind
  in_memory valgrind --quiet --error-exitcode=1 --leak-check=full --show-possibly-lost=no \
    --suppressions=tests/cpp/valgrind.supp --errors-for-leak-kinds=definite \
    --log-file="$target/valgrind.log" "$@" ||
    die "failed, or valgrind found a fault: $*: $(grep -v 'unimplemented fcntl' "$target/valgrind.log")"
}

# Makes the programs that are linked from now on assert the rules of placeholders.
check_rules() {
  local out="$cpp_out"
  compile_plugin "$out/checked" -DBLOOMRF_CHECK_RULES
  cpp_out="$out"
}

# Builds and runs the tests of seeks in hand-made databases.
run_directed_tests() {
  local at program all
  local sources=(tests/cpp/{decision,scripts,seeks,placeholders,trimming,costs,asking,stock,forwarding,damage,faults}.cc)
  check_rules
  compile_cpp "${sources[@]}" tests/cpp/async_env.cc
  all=("${objects[@]}")
  for at in "${!sources[@]}"; do
    program="$(basename "${sources[at]}" .cc)"
    objects=("${all[at]}" "${all[-1]}")
    link_cpp "$program"
    in_memory "$cpp_out/$program"
  done
}

# Builds $cpp_out/differential.
build_differential() {
  check_rules
  compile_cpp tests/cpp/{async_env,client,client_reads,differential,keys,random_setup,rounds,setups,store}.cc
  link_cpp differential
}

# run_c_programs LIBRARY FOLDER builds the plugin there, and links and runs two C programs by the lines
# that scripts/build-plugin prints. They include the headers of `tree`.
run_c_programs() {
  local printed source flags=()
  printed="$(scripts/build-plugin "$1" "$2")"
  grep '^\(found\|tested\)' <<<"$printed"
  printed="$(sed -n 's/^\(compile\|link\) *//p' <<<"$printed" | tr '\n' ' ')"
  # The paths in it are quoted for a shell.
  eval "flags=($printed)"
  for source in examples/c_api.c tests/cpp/by_name.c; do
    "${CC:-cc}" -std=c99 -Wall -Wextra -Werror -isystem "$tree/include" "$source" -o "$2/program" "${flags[@]}"
    rm -rf "$2/db"
    "$2/program" "$2/db"
  done
}

# Builds $cpp_out/reads, the benchmark.
build_reads() {
  compile_cpp benches/reads/{reads,workloads}.cc
  link_cpp reads
}

build_writes() {
  compile_cpp benches/writes/writes.cc
  link_cpp writes
}

# Sets `host` to a copy of RocksDB's source with this project as its plugin.
prepare_host() {
  host="$target/plugin-host"
  if [ ! -d "$host" ]; then
    cp -R "$(rocksdb_tree Cargo.toml)" "$host"
    chmod +x "$host"/build_tools/*
  fi
  ln -sfn "$PWD" "$host/plugin/bloomrf"
}

# cmake_host TARGET... builds them in $host/by-cmake, unoptimised and with RocksDB's assertions.
cmake_host() {
  need make make
  need cmake cmake
  [ -e /usr/include/gflags/gflags.h ] || install_packages libgflags-dev
  say "cmake: RocksDB with the plugin, which at first takes about 15 minutes on two cores"
  cmake -S "$host" -B "$host/by-cmake" -DROCKSDB_PLUGINS=bloomrf -DCMAKE_BUILD_TYPE=Debug \
    -DCMAKE_CXX_FLAGS_DEBUG="-g0 -I$host/plugin/bloomrf" -DFAIL_ON_WARNINGS=OFF -DWITH_LIBURING=OFF \
    -DWITH_TESTS=OFF -DROCKSDB_BUILD_SHARED=OFF -DPORTABLE=1 >/dev/null
  make -C "$host/by-cmake" -s -j "$(nproc)" "$@" >/dev/null
}
