# Read by RocksDB's CMakeLists.txt under -DROCKSDB_PLUGINS=bloomrf, which takes the sources and the
# registration function from bloomrf.mk.

# The sources include a header that the Rust build generates, so it runs at configure time.
execute_process(
  COMMAND "${CMAKE_CURRENT_SOURCE_DIR}/scripts/build-core"
  OUTPUT_VARIABLE BLOOMRF_OUT
  OUTPUT_STRIP_TRAILING_WHITESPACE
  RESULT_VARIABLE BLOOMRF_FAILED)
if(BLOOMRF_FAILED)
  message(FATAL_ERROR "the Rust core of bloomRF did not build")
endif()

file(GLOB_RECURSE BLOOMRF_RUST "${CMAKE_CURRENT_SOURCE_DIR}/src/*.rs")
set_property(DIRECTORY APPEND PROPERTY CMAKE_CONFIGURE_DEPENDS ${BLOOMRF_RUST})

set(bloomrf_HEADERS bloomrf.h bloomrf_c.h bloomrf_counters.h PARENT_SCOPE)
set(bloomrf_INCLUDE_PATHS "${BLOOMRF_OUT}/cxxbridge" PARENT_SCOPE)
set(bloomrf_LIBS "${BLOOMRF_OUT}/release/libbloomrf.a" ${CMAKE_DL_LIBS} PARENT_SCOPE)
