//! The kinds of channel, and their storage.

pub mod blocks;
pub mod buffer;
pub mod buffered;
pub mod cursor;
pub mod rendezvous;
pub mod ring;
pub mod slot;
pub mod timer;
pub mod wait_list;
