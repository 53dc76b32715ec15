//! The memory of 10,000 idle events or single-producer channels.

use std::hint::black_box;

use atomkit::channel::spsc;
use atomkit::event::{CancellationToken, Notify};
use harness::{Goal, Run, Sample, Section, resident_bytes};

const COUNT: usize = 10_000;

/// The resident bytes of each instance, with its handles and what the allocator adds.
fn each<T>(make: impl Fn() -> T) -> impl Fn(Run) -> Sample {
    move |_| {
        drop(make());
        let before = resident_bytes();
        // An instance of only zeros would otherwise not be written, and freed pages would stay resident.
        black_box(Vec::from_iter((0..COUNT).map(|_| black_box(make()))).leak());
        Sample::of(((resident_bytes() - before) / COUNT as f64).round())
    }
}

fn measure(section: &mut Section) {
    let roots = (CancellationToken::new(), tokio_util::sync::CancellationToken::new());
    section
        .case("Notify", 1, each(Notify::new))
        .peer("tokio", Goal::Level, each(tokio::sync::Notify::new))
        .in_bytes()
        .measure();
    section
        .case("token", 1, each(CancellationToken::new))
        .peer("tokio-util", Goal::Level, each(tokio_util::sync::CancellationToken::new))
        .in_bytes()
        .measure();
    section
        .case("child token", 1, each(|| roots.0.child_token()))
        .peer("tokio-util", Goal::Level, each(|| roots.1.child_token()))
        .in_bytes()
        .measure();
    section
        .case("spsc, capacity 16", 1, each(|| spsc::bounded::<u64>(16)))
        .peer("rtrb", Goal::Level, each(|| rtrb::RingBuffer::<u64>::new(16)))
        .in_bytes()
        .measure();
}

fn main() {
    harness::serve(&[("idle-events", measure)]);
}
