//! Blocking channels of `u64`.

use std::time::Duration;

use atomkit_bench::channels::Capacity::Bounded;
use atomkit_bench::channels::{self, CAPACITIES, Stream, stream_case, with_single_consumers};
use harness::{Goal, Section, thread_counts};

fn all_cores(section: &mut Section) {
    for capacity in CAPACITIES {
        let many = thread_counts().into_iter().filter(|&threads| threads > 8);
        let wide = many.flat_map(|threads| [(threads - 1, 1), (threads / 2, threads / 2)]);
        for shape @ (senders, receivers) in [(1, 1), (4, 1), (7, 1), (4, 4)].into_iter().chain(wide)
        {
            let mut case = stream_case::<u64>(section, capacity, shape, "");
            if receivers == 1 && senders <= 4 {
                case = with_single_consumers::<u64>(case, capacity, Stream { senders });
            }
            if capacity == Bounded(1) {
                case = case.against_best(Goal::Faster(1.5));
            }
            case.with_waits().measure();
        }
    }
}

fn one_cpu(section: &mut Section) {
    for capacity in CAPACITIES.into_iter().chain([Bounded(2)]) {
        for shape @ (_, receivers) in [(1, 1), (7, 1), (4, 4)] {
            let mut case = stream_case::<u64>(section, capacity, shape, ", one CPU");
            if matches!(capacity, Bounded(..=2)) && receivers == 1 {
                case = case.against_best(Goal::Shown).target("kanal", Goal::Faster(0.9));
            }
            case.on_cores(1).most_rounds(5).measure();
        }
    }
}

/// A run is long enough to go round the buffer many times.
fn large_capacity(section: &mut Section) {
    for shape in [(1, 1), (4, 1), (4, 4)] {
        stream_case::<u64>(section, Bounded(100_000), shape, "")
            .against_best(Goal::Shown)
            .lasting(Duration::from_millis(50))
            .measure();
    }
}

fn main() {
    channels::prepare_peers();
    harness::serve(&[
        ("queues", all_cores),
        ("queues-one-cpu", one_cpu),
        ("large-capacity", large_capacity),
    ]);
}
