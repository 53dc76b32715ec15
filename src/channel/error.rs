//! The errors of every kind of channel. A sending error holds the unsent value, but does not print it.

use core::error::Error;
use core::fmt;

/// The error of a send on a channel that is closed or has no receiver left. It holds the value that was not sent.
///
/// ```
/// let (sender, _) = atomkit::channel::unbounded();
/// assert_eq!(sender.send("kept").unwrap_err().0, "kept");
/// ```
#[derive(Clone, Copy, PartialEq, Eq)]
pub struct SendError<T>(pub T);

/// The error of `try_send`. It holds the value that was not sent.
///
/// ```
/// use atomkit::channel::{TrySendError, bounded};
///
/// let (sender, _receiver) = bounded(1);
/// assert_eq!(sender.try_send(1), Ok(()));
/// assert_eq!(sender.try_send(2), Err(TrySendError::Full(2)));
/// ```
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum TrySendError<T> {
    /// There is no room, or no receiver is waiting at a channel of capacity 0.
    Full(T),
    /// The channel has been closed, or every receiver has been dropped.
    Disconnected(T),
}

/// The error of `send_timeout` and `send_deadline`. It holds the value that was not sent.
///
/// ```
/// use atomkit::channel::{SendTimeoutError, bounded};
///
/// let (sender, _receiver) = bounded(0);
/// assert_eq!(sender.send_timeout(7, std::time::Duration::ZERO), Err(SendTimeoutError::Timeout(7)));
/// ```
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum SendTimeoutError<T> {
    /// The time ran out.
    Timeout(T),
    /// The channel has been closed, or every receiver has been dropped.
    Disconnected(T),
}

/// The error of a receive on a channel that is empty, and is closed or has no sender left.
///
/// ```
/// let (_, receiver) = atomkit::channel::unbounded::<u8>();
/// assert_eq!(receiver.recv(), Err(atomkit::channel::RecvError));
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct RecvError;

/// The error of `try_recv`.
///
/// ```
/// use atomkit::channel::{TryRecvError, unbounded};
///
/// let (sender, receiver) = unbounded::<u8>();
/// assert_eq!(receiver.try_recv(), Err(TryRecvError::Empty));
/// drop(sender);
/// assert_eq!(receiver.try_recv(), Err(TryRecvError::Disconnected));
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum TryRecvError {
    /// There is no value yet.
    Empty,
    /// The channel is empty, and it has been closed or every sender has been dropped.
    Disconnected,
}

/// The error of `recv_timeout` and `recv_deadline`.
///
/// ```
/// use atomkit::channel::{RecvTimeoutError, unbounded};
///
/// let (_sender, receiver) = unbounded::<u8>();
/// assert_eq!(receiver.recv_timeout(std::time::Duration::ZERO), Err(RecvTimeoutError::Timeout));
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum RecvTimeoutError {
    /// The time ran out.
    Timeout,
    /// The channel is empty, and it has been closed or every sender has been dropped.
    Disconnected,
}

/// The error of `Select::try_select`: no operation was ready.
///
/// ```
/// use atomkit::channel::{Select, TrySelectError, unbounded};
///
/// let (_sender, receiver) = unbounded::<u8>();
/// let mut select = Select::new();
/// select.recv(&receiver);
/// assert_eq!(select.try_select().unwrap_err(), TrySelectError);
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct TrySelectError;

/// The error of `Select::select_timeout` and `select_deadline`: no operation became ready in time.
///
/// ```
/// use atomkit::channel::{Select, SelectTimeoutError, unbounded};
///
/// let (_sender, receiver) = unbounded::<u8>();
/// let mut select = Select::new();
/// select.recv(&receiver);
/// assert_eq!(select.select_timeout(std::time::Duration::ZERO).unwrap_err(), SelectTimeoutError);
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct SelectTimeoutError;

/// The error of `Select::try_ready`: no operation was ready.
///
/// ```
/// use atomkit::channel::{Select, TryReadyError, unbounded};
///
/// let (_sender, receiver) = unbounded::<u8>();
/// let mut select = Select::new();
/// select.recv(&receiver);
/// assert_eq!(select.try_ready().unwrap_err(), TryReadyError);
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct TryReadyError;

/// The error of `Select::ready_timeout` and `ready_deadline`: no operation became ready in time.
///
/// ```
/// use atomkit::channel::{ReadyTimeoutError, Select, unbounded};
///
/// let (_sender, receiver) = unbounded::<u8>();
/// let mut select = Select::new();
/// select.recv(&receiver);
/// assert_eq!(select.ready_timeout(std::time::Duration::ZERO).unwrap_err(), ReadyTimeoutError);
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct ReadyTimeoutError;

const NO_RECEIVER: &str = "sending on a channel with no receiver";
const NO_SENDER: &str = "receiving on an empty channel with no sender";

impl<T> SendError<T> {
    /// Returns the value that was not sent.
    pub fn into_inner(self) -> T {
        self.0
    }
}

impl<T> fmt::Debug for SendError<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("SendError(..)")
    }
}

impl<T> fmt::Display for SendError<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(NO_RECEIVER)
    }
}

impl<T> Error for SendError<T> {}

impl fmt::Display for RecvError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(NO_SENDER)
    }
}

impl Error for RecvError {}

/// The impls of a sending error whose variant `$soft` is worth another try.
macro_rules! send_error {
    ($error:ident, $soft:ident, $is_soft:ident, $message:literal) => {
        impl<T> $error<T> {
            /// Returns the value that was not sent.
            pub fn into_inner(self) -> T {
                let (Self::$soft(value) | Self::Disconnected(value)) = self;
                value
            }

            #[doc = concat!("Returns whether this is [`", stringify!($soft), "`](Self::", stringify!($soft), ").")]
            #[must_use]
            pub const fn $is_soft(&self) -> bool {
                matches!(self, Self::$soft(_))
            }

            /// Returns whether this is [`Disconnected`](Self::Disconnected).
            #[must_use]
            pub const fn is_disconnected(&self) -> bool {
                matches!(self, Self::Disconnected(_))
            }
        }

        impl<T> From<SendError<T>> for $error<T> {
            fn from(SendError(value): SendError<T>) -> Self {
                Self::Disconnected(value)
            }
        }

        impl<T> fmt::Debug for $error<T> {
            fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
                f.write_str(match self {
                    Self::$soft(_) => concat!(stringify!($soft), "(..)"),
                    Self::Disconnected(_) => "Disconnected(..)",
                })
            }
        }

        impl<T> fmt::Display for $error<T> {
            fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
                f.write_str(if matches!(self, Self::$soft(_)) { $message } else { NO_RECEIVER })
            }
        }

        impl<T> Error for $error<T> {}
    };
}

send_error!(TrySendError, Full, is_full, "sending on a full channel");
send_error!(SendTimeoutError, Timeout, is_timeout, "timed out waiting to send");

/// The same for a receiving error.
macro_rules! recv_error {
    ($error:ident, $soft:ident, $is_soft:ident, $message:literal) => {
        impl $error {
            #[doc = concat!("Returns whether this is [`", stringify!($soft), "`](Self::", stringify!($soft), ").")]
            #[must_use]
            pub const fn $is_soft(&self) -> bool {
                matches!(self, Self::$soft)
            }

            /// Returns whether this is [`Disconnected`](Self::Disconnected).
            #[must_use]
            pub const fn is_disconnected(&self) -> bool {
                matches!(self, Self::Disconnected)
            }
        }

        impl From<RecvError> for $error {
            fn from(RecvError: RecvError) -> Self {
                Self::Disconnected
            }
        }

        impl fmt::Display for $error {
            fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
                f.write_str(if *self == Self::$soft { $message } else { NO_SENDER })
            }
        }

        impl Error for $error {}
    };
}

recv_error!(TryRecvError, Empty, is_empty, "receiving on an empty channel");
recv_error!(RecvTimeoutError, Timeout, is_timeout, "timed out waiting to receive");

/// The same for the errors of selecting, which have one cause each.
macro_rules! select_errors {
    ($message:literal: $($error:ident),*) => {$(
        impl fmt::Display for $error {
            fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
                f.write_str($message)
            }
        }

        impl Error for $error {}
    )*};
}

select_errors!("no channel operation is ready": TrySelectError, TryReadyError);
select_errors!("timed out waiting for a channel operation": SelectTimeoutError, ReadyTimeoutError);
