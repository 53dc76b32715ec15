//! The public API on real threads, a module per type.

#![cfg(not(loom))]

mod support;

mod approx_counter;
mod arc;
mod arena;
mod async_lock;
mod atomic;
mod atomic_cell;
mod auto_traits;
mod broadcast;
mod bytes;
mod channel;
mod channel_async;
mod channel_batches;
mod channel_closing;
mod channel_permits;
mod channel_polling;
mod channel_wakeups;
mod claim_queue;
mod compile_fail;
mod condvar;
mod counter;
mod derive;
mod event;
mod examples;
mod fanout;
mod fence;
mod fork;
mod formats;
mod ids;
mod large_values;
mod linearizability;
mod lock;
mod maybe_atomic;
mod once_slot;
mod oneshot;
mod packing;
mod planted;
mod rcu;
mod rwlock;
mod select;
mod semaphore;
mod sharded_counter;
mod shutdown;
mod signals;
mod spsc;
mod stack;
mod timers;
mod wait;
mod watch;
mod watermark;
