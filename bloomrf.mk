# Read by RocksDB's Makefile, and by its CMakeLists.txt, under ROCKSDB_PLUGINS=bloomrf.
# CMake takes the next three lines as plain text.
bloomrf_SOURCES = cpp/bits_builder.cc cpp/bits_reader.cc cpp/c_api.cc cpp/checksums.cc cpp/file_filter.cc cpp/install.cc cpp/key_order.cc cpp/linked_rocksdb.cc cpp/payoff.cc cpp/policy.cc cpp/prefix_mode.cc cpp/readahead.cc cpp/scan.cc cpp/siblings.cc cpp/skipping_iterator.cc cpp/table_factory.cc cpp/table_reader.cc
bloomrf_HEADERS = bloomrf.h bloomrf_c.h
bloomrf_FUNC = bloomrf_register

# The sources include a header that the Rust build generates, so it runs while this file is read.
BLOOMRF_ROOT := $(abspath $(dir $(lastword $(MAKEFILE_LIST))))
BLOOMRF_OUT := $(shell "$(BLOOMRF_ROOT)/scripts/build-core")
ifeq ($(BLOOMRF_OUT),)
$(error the Rust core of bloomRF did not build)
endif

bloomrf_CXXFLAGS = -isystem $(BLOOMRF_OUT)/cxxbridge
bloomrf_LDFLAGS = $(BLOOMRF_OUT)/release/libbloomrf.a -lpthread -ldl -lm
