# Read by RocksDB's Makefile, and by its CMakeLists.txt, under ROCKSDB_PLUGINS=bloomrf.
# CMake takes the next three lines as plain text.
bloomrf_SOURCES = cpp/plugin.cc
bloomrf_HEADERS = bloomrf.h bloomrf_c.h bloomrf_counters.h
bloomrf_FUNC = bloomrf_register

# The sources include a header that the Rust build generates, so it runs while this file is read.
BLOOMRF_ROOT := $(abspath $(dir $(lastword $(MAKEFILE_LIST))))
BLOOMRF_OUT := $(shell "$(BLOOMRF_ROOT)/scripts/build-core")
ifeq ($(BLOOMRF_OUT),)
$(error the Rust core of bloomRF did not build)
endif

bloomrf_CXXFLAGS = -isystem $(BLOOMRF_OUT)/cxxbridge
bloomrf_LDFLAGS = $(BLOOMRF_OUT)/release/libbloomrf.a -lpthread -ldl -lm
