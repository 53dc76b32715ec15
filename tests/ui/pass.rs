//! The covariant types accept a longer lifetime, as std's do.

use atomkit::lock::RwLockReadGuard;
use atomkit::{Arc, Weak};

fn shorten<'a>(
    handles: (Arc<&'static str>, Weak<&'static str>, RwLockReadGuard<'a, &'static str>),
) -> (Arc<&'a str>, Weak<&'a str>, RwLockReadGuard<'a, &'a str>) {
    handles
}

fn main() {
    let lock = atomkit::lock::RwLock::new("c");
    assert_eq!(*shorten((Arc::new("a"), Weak::new(), lock.read())).2, "c");
}
