// Prints the version of the RocksDB that it is linked with. It needs none of RocksDB's headers.

#include <cstdio>
#include <string>

namespace rocksdb {
std::string GetRocksVersionAsString(bool with_patch);
}

int main() { std::puts(rocksdb::GetRocksVersionAsString(true).c_str()); }
