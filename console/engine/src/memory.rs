//! Living under a cap on address space, as `ulimit -v` sets on clusters.
//!
//! Address space that is only reserved costs nothing, so without a cap nothing changes.

use rustix::process::{Resource, getrlimit};

/// Above this, some hundreds of plugins can each reserve their 4 GB.
const AMPLE_BYTES: u64 = 1 << 40;

/// The cap, if there is one that needs care.
pub fn address_space_cap() -> Option<u64> {
    (getrlimit(Resource::As).current).filter(|&cap_bytes| cap_bytes < AMPLE_BYTES)
}

/// glibc reserves 64 MB for each thread that allocates, which on a node with many cores uses up
/// the cap before any work is done. Call this before the first thread starts.
pub fn share_malloc_arenas_under_cap() {
    #[cfg(target_env = "gnu")]
    if let Some(cap_bytes) = address_space_cap() {
        // One for each gigabyte, so that they take a sixteenth of the cap.
        let n_arenas = (cap_bytes >> 30).max(1) as i32;
        // SAFETY: `mallopt` takes two integers and only sets a parameter of the allocator, under
        // the allocator's own lock. No safe crate that we use offers it.
        #[allow(unsafe_code)]
        unsafe {
            libc::mallopt(libc::M_ARENA_MAX, n_arenas);
        }
    }
}

/// wasmtime reserves 4 GB for each plugin, so that the processor checks its addresses for free.
/// Under a cap, the compiled code checks them instead: slower, and with the same results.
pub(crate) fn fit_plugins_under_cap(config: &mut wasmtime::Config) {
    if address_space_cap().is_some() {
        config
            .memory_reservation(0)
            .memory_reservation_for_growth(32 << 20)
            .memory_guard_size(64 << 10);
    }
}
