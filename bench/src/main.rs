//! atomkit beside its peers, in one run. `docs/performance.md` has the method.
//!
//! The contenders are in `src/programs`. They are split into several programs, and a run builds
//! only those that it needs. `--against` leaves out a program that does not build against the other
//! commit, so rows for new API belong in a new program.

use harness::Group;

const fn group(name: &'static str, program: &'static str, title: &'static str) -> Group {
    Group { name, title, program, environment: &[], with_budget: false, feature: None }
}

/// A group with peers that pay for tokio's cooperative budget.
const fn budgeted(name: &'static str, program: &'static str, title: &'static str) -> Group {
    Group { with_budget: true, ..group(name, program, title) }
}

const GROUPS: &[Group] = &[
    group("sharded-counter", "bench-counters", "ShardedCounter"),
    Group {
        environment: &[("GLIBC_TUNABLES", "glibc.pthread.rseq=0")],
        ..group("rseq-off", "bench-counters", "ShardedCounter with rseq off")
    },
    group("counters", "bench-counters", "Other counters"),
    group("high-water-map", "bench-high-water-map", "HighWaterMap"),
    group("values", "bench-values", "Values in an atomic"),
    group("copies", "bench-copies", "Byte copies"),
    group("mutex", "bench-locks", "Mutex"),
    budgeted("async-locks", "bench-async-locks", "Async locks"),
    group("spin-lock", "bench-locks", "SpinLock"),
    group("rwlock", "bench-locks", "RwLock"),
    group("more-locks", "bench-more-locks", "Upgradable reads and ReentrantMutex"),
    group("condvar", "bench-condvar", "Context switches of a Condvar's waiters"),
    group("oneshot", "bench-oneshot", "Oneshot channel"),
    group("queues", "bench-queues", "Channels of u64"),
    group("queues-one-cpu", "bench-queues", "Channels of u64 on one CPU"),
    group("large-capacity", "bench-queues", "Channels with room for 100,000 values"),
    group("large-messages", "bench-large-messages", "Channels of 256-byte values"),
    group("both-ends", "bench-both-ends", "Channels on which each thread sends and receives"),
    group("pipelines", "bench-pipelines", "Channels between threads that work or answer"),
    group("batches", "bench-batches", "Batches of 64 values"),
    group("new-channels", "bench-new-channels", "Making and dropping a channel"),
    budgeted("async-channels", "bench-async-channels", "Channels between tasks"),
    budgeted("requests", "bench-requests", "Requests and replies between tasks"),
    group("spsc", "bench-spsc", "Single-producer channel"),
    budgeted("events", "bench-events", "Notify and CancellationToken"),
    budgeted("watch", "bench-fanout", "watch"),
    budgeted("broadcast", "bench-fanout", "broadcast"),
    budgeted("permits", "bench-permits", "Reserving room and then sending"),
    group("select", "bench-select", "Selecting over several channels"),
    group("loaded", "bench-waits", "Short waits on a loaded machine"),
    group("visitors", "bench-waits", "The worst wait of an occasional visitor"),
    group("real-time", "bench-waits", "The worst wait of a real-time thread"),
    group("idle", "bench-waits", "CPU time of a blocked thread"),
    Group {
        feature: Some("other-systems"),
        ..group("other-systems", "bench-other-systems", "Other systems' ways to wait")
    },
    group("rcu", "bench-sharing", "Rcu"),
    group("arc", "bench-sharing", "Arc"),
    group("lockfree", "bench-sharing", "Stack and ClaimQueue"),
    group("arena", "bench-counters", "Arena"),
    group("ended-threads", "bench-sharing", "Speed after 10,000 threads have ended"),
    group("memory", "bench-memory", "Sizes, and the memory of an idle channel"),
    group(
        "idle-events",
        "bench-idle-events",
        "The memory of idle events and single-producer channels",
    ),
    group("visa", "bench-visa", "atomkit-visa"),
];

/// The rows that depend most on the number of cores.
const SHORT: &[&str] = &[
    "sharded-counter",
    "mutex/empty",
    "mutex/realistic",
    "rwlock/realistic",
    "queues/unbounded",
    "queues/capacity 1024",
    "async-channels/capacity 1024",
    "async-locks",
    "rcu",
];

fn main() -> anyhow::Result<()> {
    harness::drive(GROUPS, SHORT)
}
