use atomkit::counter::MonotonicCounter;
use atomkit::{Atomic, Ordering::Relaxed};

atomkit::opaque_int!(struct Pid(u32););

fn main() {
    Atomic::new(true).fetch_add(true, Relaxed);
    Atomic::new(1.0f32).fetch_or(1.0, Relaxed);
    Atomic::new(Pid::new(1)).fetch_add(Pid::new(1), Relaxed);
    MonotonicCounter::new(1u8).dec();
    MonotonicCounter::new(1i8);
}
