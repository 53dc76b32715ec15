//! Four threads share a cache.

use driver::{on_four_threads, scatter};

/// Nine lookups in ten are for keys that fit in the cache, and the rest cause evictions.
pub fn flood(size: u64) -> u64 {
    let cache = moka::sync::Cache::new(4_000);
    on_four_threads(size, |lookup| {
        let key = scatter(lookup) % if lookup.is_multiple_of(10) { 100_000 } else { 2_000 };
        cache.get_with(key, || scatter(key))
    })
}
