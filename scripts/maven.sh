# shellcheck shell=bash disable=SC2034,SC2154
# What the scripts of the Java projects share. Source it after lib.sh.

# The releases of Flink that bloomrf-flink is tested on, each with its RocksDB. It compiles against the first.
flinks=("$(sed -n 's|.*<flink.newest>\(.*\)</.*|\1|p' java/pom.xml):frocksdbjni-8.10.0" 1.20.5:frocksdbjni-6.20.3)

# maven ARGUMENT... has a repository of its own, so that the jars of a test run never reach the user's.
maven() { mvn -B -q -Dstyle.color=never "-Dmaven.repo.local=$target/maven" "$@"; }

# The jars need only Java 11, but Checkstyle, the benchmarks and Kafka's broker need 17.
need_java_17() {
  need_java
  javac --release 17 -version >/dev/null 2>&1 || die "this needs a JDK 17 or later, and $(javac -version 2>&1) is on the path"
}

# build_benchmark MODULE TARGET sets `class_path`. It builds in a copy of java/, because it would
# otherwise leave jars there that support only that one build of RocksDB.
build_benchmark() {
  local copy="$target/$1"
  need_java_17
  say "building $1"
  rm -rf "$copy"
  mkdir -p "$copy"
  tar c --exclude=target java | tar x -C "$copy"
  maven -f "$copy/java" -P benchmarks -pl "$1" -am -Dmaven.test.skip "-Dbloomrf.scripts=$PWD/scripts" "-Dbloomrf.builds=$2" package >&2
  class_path="$copy/java/$1/target/classes:$(cat "$copy/java/$1/target/classpath")"
}

# require_disk FOLDER GIGABYTES
require_disk() {
  [ "$(df -Pk "$1" | awk 'NR == 2 { print $4 }')" -gt $(($2 << 20)) ] || die "$1 needs $2 GB of free disk"
}
