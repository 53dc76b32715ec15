//! The errors of receiving, which unlike those of other channels can report missed values.

use core::error::Error;
use core::fmt;

use crate::channel;

/// The error of `recv` and `recv_async`.
///
/// ```
/// use atomkit::channel::broadcast::{self, RecvError};
///
/// let (_, mut receiver) = broadcast::channel::<u8>(1);
/// assert_eq!(receiver.recv(), Err(RecvError::Disconnected));
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum RecvError {
    /// The receiver has missed this many values. Its next receive gets the oldest that is left.
    Lagged(u64),
    /// Every sender has been dropped, and the receiver has no value left to receive.
    Disconnected,
}

/// The error of `try_recv`.
///
/// ```
/// use atomkit::channel::broadcast::{self, TryRecvError};
///
/// let (_sender, mut receiver) = broadcast::channel::<u8>(1);
/// assert_eq!(receiver.try_recv(), Err(TryRecvError::Empty));
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum TryRecvError {
    /// There is no new value yet.
    Empty,
    /// The receiver has missed this many values. Its next receive gets the oldest that is left.
    Lagged(u64),
    /// Every sender has been dropped, and the receiver has no value left to receive.
    Disconnected,
}

/// The error of `recv_timeout` and `recv_deadline`.
///
/// ```
/// use atomkit::channel::broadcast::{self, RecvTimeoutError};
///
/// let (_sender, mut receiver) = broadcast::channel::<u8>(1);
/// assert_eq!(receiver.recv_timeout(std::time::Duration::ZERO), Err(RecvTimeoutError::Timeout));
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum RecvTimeoutError {
    /// The time ran out.
    Timeout,
    /// The receiver has missed this many values. Its next receive gets the oldest that is left.
    Lagged(u64),
    /// Every sender has been dropped, and the receiver has no value left to receive.
    Disconnected,
}

impl fmt::Display for RecvError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Lagged(1) => f.write_str("the receiver fell behind and missed 1 value"),
            Self::Lagged(count) => write!(f, "the receiver fell behind and missed {count} values"),
            Self::Disconnected => channel::RecvError.fmt(f),
        }
    }
}

impl Error for RecvError {}

/// The impls of an error that is a [`RecvError`] or else `$soft`.
macro_rules! recv_error {
    ($error:ident, $soft:ident) => {
        impl From<RecvError> for $error {
            fn from(error: RecvError) -> Self {
                match error {
                    RecvError::Lagged(count) => Self::Lagged(count),
                    RecvError::Disconnected => Self::Disconnected,
                }
            }
        }

        impl fmt::Display for $error {
            fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
                match *self {
                    Self::$soft => channel::$error::$soft.fmt(f),
                    Self::Lagged(count) => RecvError::Lagged(count).fmt(f),
                    Self::Disconnected => RecvError::Disconnected.fmt(f),
                }
            }
        }

        impl Error for $error {}
    };
}

recv_error!(TryRecvError, Empty);
recv_error!(RecvTimeoutError, Timeout);
