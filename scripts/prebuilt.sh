# shellcheck shell=bash disable=SC2034,SC2154
# Finding out how a RocksDB library was built, and fetching those that targets/ describes. Source it
# after lib.sh.

# field_of TARGET NAME prints a line of a file in targets/, without its first word.
field_of() { sed -n "s/^$2 //p" "$1"; }

# tree_of TARGET prints where RocksDB's source for that target is.
tree_of() {
  local crate release folder
  read -r crate release <<<"$(field_of "$1" source)"
  folder="$(fetch_crate "$crate" "$release")" || return
  echo "$folder/rocksdb"
}

version_of_tree() {
  sed -n 's/^#define ROCKSDB_\(MAJOR\|MINOR\|PATCH\) \+//p' "$1/include/rocksdb/version.h" | paste -s -d .
}

# Prints the first of micromamba, mamba and conda that is on the path.
conda_command() { command -v micromamba || command -v mamba || command -v conda; }

# library_of TARGET fetches or compiles its library, once, and prints the path.
library_of() (
  set -e
  local kind name folder
  read -r kind name <<<"$(field_of "$1" library)"
  folder="$target/libraries/$(basename "$1")"
  case "$kind" in
    maven)
      if [ ! -e "$folder/librocksdb.so" ]; then
        need mvn maven
        mkdir -p "$folder"
        (cd "$folder" && mvn -B -q dependency:unpack -Dartifact="$name" -DoutputDirectory=. \
          -Dmdep.unpack.includes=librocksdbjni-linux64.so -Dmdep.overWriteReleases=true) >&2
        mv "$folder/librocksdbjni-linux64.so" "$folder/librocksdb.so"
      fi
      echo "$folder/librocksdb.so"
      ;;
    conda)
      if [ ! -e "$folder/complete" ]; then
        say "fetching conda-forge's $name"
        rm -rf "$folder"
        "$(conda_command)" create --yes --quiet --prefix "$folder" --override-channels --channel conda-forge \
          "$name=*default" >&2 || exit
        touch "$folder/complete"
      fi
      echo "$folder/lib/librocksdb.so"
      ;;
    source)
      tree="$(tree_of "$1")" compile_rocksdb "$folder"
      echo "$folder/librocksdb.a"
      ;;
  esac
)

# Prints the files of the targets that the plugin supports outside Java too.
plugin_targets() { grep -Lx 'only java' targets/*[0-9]; }

# Prints the names of the targets that are builds of the JNI library.
java_targets() { grep -l '^library maven ' targets/*[0-9] | sed 's|targets/||' | sort -V; }

require_java_target() {
  java_targets | grep -xF -- "$1" >/dev/null || die "$1 is none of the builds for Java: $(java_targets | xargs)"
}

# artifact_of NAME prints the Maven coordinates by which a user depends on that target.
artifact_of() { field_of "targets/$1" library | cut -d ' ' -f 2 | cut -d : -f 1-3; }

# library_of_jar JAR unpacks its library for Linux on x86-64, and prints the path.
library_of_jar() {
  local folder="$target/libraries/of-jar"
  [ -f "$1" ] || die "$1 does not exist"
  rm -rf "$folder"
  mkdir -p "$folder"
  (cd "$folder" && jar xf "$1" librocksdbjni-linux64.so) || die "$1 is no jar"
  [ -f "$folder/librocksdbjni-linux64.so" ] || die "$1 holds no librocksdbjni-linux64.so"
  echo "$folder/librocksdbjni-linux64.so"
}

# require_supported NAME VERSION refuses a RocksDB whose version cpp/compat/version.h does not list.
require_supported() {
  local major minor said folder="$target/version-probe"
  IFS=. read -r major minor _ <<<"$2"
  mkdir -p "$folder/rocksdb"
  touch "$folder"/rocksdb/{version,options,advanced_cache}.h
  said="$("${CXX:-c++}" -I "$folder" "-DROCKSDB_MAJOR=$major" "-DROCKSDB_MINOR=$minor" -E -x c++ cpp/compat/version.h 2>&1 >/dev/null)" ||
    die "$1 is RocksDB $2, and $(grep -o -m 1 'bloomRF supports[^"]*' <<<"$said")"
}

require_source() {
  [ -f "$1/table/table_reader.h" ] ||
    die "$1 is not RocksDB's source folder: it lacks table/table_reader.h, and installed headers are not enough"
}

# source_of_library NAME FOLDER prints where the source is of the library that was last examined. That
# is ROCKSDB_SOURCE, as seen from FOLDER, or else what a file in targets/ names for its version.
source_of_library() {
  local folder known version
  require_supported "$1" "$library_version"
  if [ -n "${ROCKSDB_SOURCE:-}" ]; then
    folder="$(absolute "$2" "$ROCKSDB_SOURCE")"
  else
    known="$(grep -lxF "rocksdb $library_version" targets/*[0-9] | sed -n 1p)" ||
      die "targets/ names no source of exactly RocksDB $library_version. Set ROCKSDB_SOURCE to the folder that $1 was built from"
    folder="$(tree_of "$known")" || return
  fi
  require_source "$folder"
  version="$(version_of_tree "$folder")"
  [ "$version" = "$library_version" ] || die "$1 is RocksDB $library_version, but $folder is the source of $version"
  echo "$folder"
}

# What a static RocksDB may call, by the start of a symbol, and the library that has it.
dependencies=(_ZN6snappy:snappy LZ4_:lz4 ZSTD_:zstd deflate:z BZ2_:bz2 io_uring_:uring numa_:numa _ZN3tbb:tbb)

# examine_library LIBRARY sets `library_version`, and what code needs in order to match that library:
# `library_flags` to compile, `rocksdb_link` to link, and `with_library` to run. It refuses one that
# the plugin cannot match.
examine_library() {
  need readelf binutils
  need "${CXX:-c++}" g++
  local symbols entry user_flags folder soname
  symbols="$(readelf --wide --symbols "$1" 2>/dev/null | awk '$5 ~ /GLOBAL|WEAK|UNIQUE/ { print ($7 == "UND" ? "needs" : $4), $8 }')" ||
    die "$1 is no shared or static library for Linux"
  # has KIND SYMBOL looks for a symbol that starts so. KIND is FUNC, OBJECT, TLS or needs.
  has() { grep -q "^$1 $2" <<<"$symbols"; }

  has FUNC '\(rocksdb_open\|_ZN7rocksdb\)' || die "$1 holds no RocksDB, or one in another namespace"
  has FUNC _ZN7rocksdb15BlockBasedTable11NewIterator ||
    die "$1 hides RocksDB's internal classes, which the plugin builds on. Use a build that exports them"
  ! has FUNC '_ZN7rocksdb.*NSt3__1' ||
    die "$1 was built with libc++, and this command needs libstdc++. Build the plugin with RocksDB: see docs/cpp.md"
  ! has FUNC _ZN7rocksdb15BlockBasedTable17MultiGetCoroutine || [[ "${CXXFLAGS:-}" = *USE_COROUTINES* ]] ||
    die "$1 was built with USE_COROUTINES. Give CXXFLAGS=-DUSE_COROUTINES, and the folder of folly's headers"

  library_flags=()
  has FUNC _ZN7rocksdb23GetRocksVersionAsStringB5cxx11 || library_flags+=(-D_GLIBCXX_USE_CXX11_ABI=0)
  ! has FUNC _ZN7rocksdb9SyncPoint11GetInstance || library_flags+=(-UNDEBUG)
  has TLS _ZN7rocksdb12perf_contextE || library_flags+=(-DNPERF_CONTEXT)
  # The plugin serves a library with type information and one without alike.
  if has OBJECT _ZTIN7rocksdb22BlockBasedTableFactoryE; then library_rtti=yes; else library_rtti=no; fi

  read -r -a user_flags <<<"${LDFLAGS:-}"
  rocksdb_link=("$1" "${user_flags[@]}")
  with_library=(env)
  if [ "$(head -c 2 "$1")" = '!<' ]; then
    for entry in "${dependencies[@]}"; do
      if has needs "${entry%:*}" && ! has FUNC "${entry%:*}" && [[ " ${LDFLAGS:-} " != *" -l${entry#*:} "* && "${LDFLAGS:-}" != *"/lib${entry#*:}."* ]]; then
        rocksdb_link+=("-l${entry#*:}")
      fi
    done
  else
    folder="$(dirname "$(realpath "$1")")"
    soname="$(LC_ALL=C readelf --dynamic "$1" | sed -n 's/.*Library soname: \[\(.*\)\]/\1/p')"
    [[ -z "$soname" || "$folder/$soname" -ef "$1" ]] ||
      die "a program looks for $1 by the name $soname, so $folder needs a link of that name to it"
    # Its own dependencies may be newer than the system's, as conda-forge's are.
    rocksdb_link+=("-Wl,-rpath,$folder" "-Wl,--allow-shlib-undefined")
    with_library+=("LD_LIBRARY_PATH=$folder${LD_LIBRARY_PATH:+:$LD_LIBRARY_PATH}")
  fi

  local probe said
  probe="$(mktemp)"
  said="$("${CXX:-c++}" "${library_flags[@]}" targets/version.cc -o "$probe" "${rocksdb_link[@]}" -lpthread -ldl 2>&1 &&
    "${with_library[@]}" "$probe" 2>&1)" || true
  rm -f "$probe"
  [[ "$said" =~ ^[0-9]+\.[0-9]+\.[0-9]+$ ]] ||
    die "a program cannot be linked with $1 and run. LDFLAGS can add the libraries that it needs: ${said:0:1000}"
  library_version="$said"
}
