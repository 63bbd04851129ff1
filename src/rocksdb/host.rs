//! The bridge by which `Policy` calls C++. Each adapter compiles this file too.

#![allow(unsafe_code, clippy::missing_safety_doc)]

#[cxx::bridge(namespace = "bloomrf::host")]
#[allow(dead_code, reason = "a crate has either the pointer to its options, or none")]
pub(crate) mod ffi {
    unsafe extern "C++" {
        include!("bloomrf/cpp/api/rust_api.h");

        #[namespace = "bloomrf"]
        type LiveCounters;
        type Factory;
        #[namespace = ""]
        type rocksdb_env_t;
        #[namespace = ""]
        type rocksdb_options_t;
        #[namespace = ""]
        type rocksdb_column_family_handle_t;

        fn new_counters() -> SharedPtr<LiveCounters>;
        fn sum(self: &LiveCounters, place: usize) -> u64;
        unsafe fn install(
            options: *mut rocksdb_options_t,
            settings: &str,
            counters: &SharedPtr<LiveCounters>,
        ) -> Result<()>;
        fn new_scratch_env() -> *mut rocksdb_env_t;
        unsafe fn factory_of(family: *const rocksdb_column_family_handle_t) -> SharedPtr<Factory>;
        unsafe fn install_through(
            source: &SharedPtr<Factory>,
            target: &SharedPtr<Factory>,
            settings: &str,
            counters: &SharedPtr<LiveCounters>,
        ) -> Result<()>;
        unsafe fn of_options(
            options: *const rocksdb_options_t,
            settings: &mut String,
        ) -> SharedPtr<LiveCounters>;
        unsafe fn of_family(
            family: *const rocksdb_column_family_handle_t,
            settings: &mut String,
        ) -> SharedPtr<LiveCounters>;
        fn watch();
        fn watched(settings: &mut String) -> SharedPtr<LiveCounters>;
    }
}

// SAFETY: it is atomic counters, and a list behind a mutex.
unsafe impl Send for ffi::LiveCounters {}
// SAFETY: all that threads share of it is changed atomically, or under its mutex.
unsafe impl Sync for ffi::LiveCounters {}

pub(crate) fn of_family(
    family: &impl rocksdb::AsColumnFamilyRef,
    settings: &mut String,
) -> cxx::SharedPtr<ffi::LiveCounters> {
    // SAFETY: the pointer is valid for as long as `family` is borrowed.
    unsafe { ffi::of_family(family.inner().cast(), settings) }
}
