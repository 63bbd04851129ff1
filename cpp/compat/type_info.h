// Lets one build of the plugin serve a RocksDB with run-time type information, and one without.
//
// Where RocksDB has it, `typeid` and `dynamic_cast` need it in our subclasses too, so the plugin is
// compiled with it. That of a subclass points to that of its bases, which a RocksDB built with
// `-fno-rtti` lacks. So those references are weak, and are then null and never followed.

#pragma once

#if defined(__ELF__) && defined(__cpp_rtti)
asm(".weak _ZTIN7rocksdb12CustomizableE\n"
    ".weak _ZTIN7rocksdb12FilterPolicyE\n"
    ".weak _ZTIN7rocksdb14SliceTransformE\n"
    ".weak _ZTIN7rocksdb19CompositeEnvWrapperE\n"
    ".weak _ZTIN7rocksdb22BlockBasedTableFactoryE\n");
#endif
