//! Models of the shipped algorithms, a module per type. Run them with `cargo xtask loom`.

#![cfg(loom)]

mod support;

mod arc;
mod arena;
mod async_lock;
mod atomic;
mod broadcast;
mod channel;
mod channel_async;
mod channel_permits;
mod claim_queue;
mod counter;
mod event;
mod fence;
mod lock;
mod once_slot;
mod oneshot;
mod rcu;
mod rwlock;
mod select;
mod semaphore;
mod shutdown;
mod spsc;
mod stack;
mod wait;
mod watch;
