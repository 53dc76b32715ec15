//! What is measured, a file per kind of type.

mod arena;
mod channels;
mod copies;
mod counters;
mod idle;
mod lockfree;
mod locks;
mod sharded;
mod sharing;
mod values;
mod visa;

use crate::harness::Section;

pub struct Group {
    pub name: &'static str,
    pub measure: fn(&mut Section),
    pub environment: &'static [(&'static str, &'static str)],
}

const fn group(name: &'static str, measure: fn(&mut Section)) -> Group {
    Group { name, measure, environment: &[] }
}

pub const GROUPS: &[Group] = &[
    group("sharded-counter", sharded::measure),
    Group {
        environment: &[("GLIBC_TUNABLES", "glibc.pthread.rseq=0")],
        ..group("rseq-off", sharded::measure)
    },
    group("counters", counters::measure),
    group("values", values::measure),
    group("copies", copies::measure),
    group("mutex", locks::mutex),
    group("spin-lock", locks::spin_lock),
    group("rwlock", locks::rwlock),
    group("oneshot", channels::oneshot),
    group("queues", channels::queues),
    group("idle", idle::measure),
    group("rcu", sharing::rcu),
    group("arc", sharing::arc),
    group("lockfree", lockfree::measure),
    group("arena", arena::measure),
    group("visa", visa::measure),
];
