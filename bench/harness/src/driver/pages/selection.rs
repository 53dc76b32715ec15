//! Which groups share a section of the pages, and which rows the tables show.

/// A row that a table shows.
pub struct Pick {
    pub group: &'static str,
    /// The row's whole title.
    pub title: &'static str,
    /// What the page calls it.
    pub label: &'static str,
}

/// Groups that share a chart and a table.
pub struct Family {
    /// The name of its marker and of its chart.
    pub name: &'static str,
    pub groups: &'static [&'static str],
    /// The generator adds the family's worst row to these.
    pub picks: &'static [Pick],
}

const fn pick(group: &'static str, title: &'static str, label: &'static str) -> Pick {
    Pick { group, title, label }
}

/// The README's rows, each with the peer that most readers would be switching from.
pub const HEADLINES: &[(Pick, &str)] = &[
    (pick("mutex", "empty", "`Mutex`, uncontended"), "parking_lot"),
    (
        pick("mutex", "realistic, 2 threads", "`Mutex` with work inside and outside, two threads"),
        "parking_lot",
    ),
    (
        pick(
            "queues",
            "capacity 1024, 4 to 1, 5 threads",
            "a bounded channel, four threads to one",
        ),
        "crossbeam-channel",
    ),
    (
        pick(
            "async-channels",
            "`u64`, capacity 1024, 4 to 1, 5 tasks",
            "the same, four tasks to one",
        ),
        "tokio",
    ),
    (
        pick(
            "requests",
            "request and reply, two workers, 2 tasks",
            "a request and its reply between tasks",
        ),
        "tokio",
    ),
    (pick("async-locks", "`AsyncMutex`, 8 tasks", "`AsyncMutex`, eight tasks"), "tokio"),
    (pick("rcu", "read", "`Rcu::read`, one thread"), "arc-swap"),
    (pick("sharded-counter", "add, 2 threads", "`ShardedCounter::add`, two threads"), "fetch_add"),
];

pub const FAMILIES: &[Family] = &[
    Family {
        name: "locks",
        groups: &["mutex", "rwlock", "spin-lock", "more-locks", "condvar"],
        picks: &[
            pick("mutex", "empty, 2 threads", "`Mutex`, empty, 2 threads"),
            pick("mutex", "realistic, 8 threads", "`Mutex`, realistic, 8 threads"),
            pick(
                "rwlock",
                "1% writes, realistic, 2 threads",
                "`RwLock`, 1% writes, realistic, 2 threads",
            ),
        ],
    },
    Family {
        name: "channels",
        groups: &[
            "queues",
            "queues-one-cpu",
            "large-capacity",
            "large-messages",
            "both-ends",
            "pipelines",
            "batches",
            "select",
            "oneshot",
            "spsc",
            "new-channels",
        ],
        picks: &[
            pick("queues", "unbounded, 1 to 1, 2 threads", "unbounded, 1 to 1"),
            pick("queues", "capacity 1024, 4 to 4, 8 threads", "capacity 1024, 4 to 4"),
            pick("select", "`select!` over 2 channels, 2 threads", "`select!` over 2 channels"),
        ],
    },
    Family {
        name: "tasks",
        groups: &[
            "async-channels",
            "requests",
            "permits",
            "watch",
            "broadcast",
            "events",
            "async-locks",
        ],
        picks: &[
            pick("async-channels", "`u64`, capacity 1, 1 to 1, 2 tasks", "capacity 1, 1 to 1"),
            pick("watch", "waking 100 tasks, 2 tasks", "`watch`, waking each of 100"),
            pick("broadcast", "`u64` in bursts, to 4, 2 tasks", "`broadcast` to 4"),
        ],
    },
    Family {
        name: "waiting",
        groups: &["loaded", "visitors", "real-time", "idle", "other-systems"],
        picks: &[
            pick(
                "loaded",
                "round trip, unbounded, occasional, 2 threads",
                "loaded, an occasional round trip",
            ),
            pick("real-time", "`Mutex`, 2 threads", "real-time, `Mutex`"),
            pick("real-time", "channel, capacity 1024, 2 threads", "real-time, bounded channel"),
        ],
    },
    Family {
        name: "atomics",
        groups: &["values", "copies", "sharded-counter", "rseq-off", "counters", "high-water-map"],
        picks: &[
            pick("values", "load, `[u64; 128]`, 2 threads", "loading 1 KiB, 2 threads"),
            pick("counters", "`Counter::inc`, 2 threads", "`Counter::inc`, 2 threads"),
        ],
    },
    Family {
        name: "sharing",
        groups: &["rcu", "arc", "lockfree", "arena", "ended-threads"],
        picks: &[
            pick(
                "rcu",
                "read, a store every 1 ms, 2 threads",
                "`Rcu::read`, a store every millisecond",
            ),
            pick("arena", "alloc, 2 threads", "`Arena::alloc`, 2 threads"),
        ],
    },
    Family {
        name: "memory",
        // atomkit-visa has no peer, so its figures are only in the data.
        groups: &["memory", "idle-events", "visa"],
        picks: &[
            pick("memory", "size of `Mutex<()>`", "`Mutex<()>`"),
            pick("memory", "`u64`, unbounded, unused", "an unused unbounded channel"),
        ],
    },
];
