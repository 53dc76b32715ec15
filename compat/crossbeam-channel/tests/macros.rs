//! The macros, reached in each of the ways that crossbeam-channel's can be.

#[macro_use]
extern crate crossbeam_channel as renamed;

use std::time::Duration;

use renamed::{RecvError, bounded, never, unbounded};

#[test]
fn macro_use_brings_both_macros_into_scope() {
    let (sender, receiver) = bounded(1);
    select! {
        send(sender, 1) -> sent => sent.unwrap(),
        recv(never::<u8>()) -> _ => unreachable!(),
    }
    let first = select_biased! {
        recv(receiver) -> number => number,
        recv(renamed::after(Duration::ZERO)) -> _ => Ok(2),
    };
    assert_eq!(first, Ok(1));
}

/// The `crossbeam` crate exports the channel in this way.
mod facade {
    pub use ::crossbeam_channel::{self as channel, select};
}

#[test]
fn the_macros_work_through_another_crates_exports() {
    let (_, receiver) = unbounded::<u8>();
    let outer = facade::select! { recv(receiver) -> result => result };
    let inner = facade::channel::select! { recv(receiver) -> result => result };
    assert_eq!([outer, inner], [Err(RecvError); 2]);
}
