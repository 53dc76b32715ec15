//! A channel that carries a single value, such as the reply to a request.
//!
//! [`oneshot()`](super::oneshot()) creates one on the heap. [`Slot`] holds one without allocating.
//!
//! The channel is *disconnected* once the value has been sent, the receiver has been
//! [closed](Receiver::close), or either end has been dropped. A sender can wait for that, to learn that
//! its value is no longer wanted.

mod link;
mod receiver;
mod sender;
mod shared;

use alloc::boxed::Box;
use core::marker::PhantomData;
use core::ptr::NonNull;

pub use receiver::Receiver;
pub use sender::{DisconnectedFuture, Sender};
use shared::Shared;

use crate::formatting::format_as_name;
use crate::sys::const_fn;

mod private {
    pub trait Sealed {
        /// Whether the last end frees the storage.
        const BOXED: bool;
    }
}

/// Says where a oneshot channel is stored: on the heap ([`Boxed`]) or in a [`Slot`] ([`Borrowed`]).
///
/// Use it as a bound to accept either kind. The trait is sealed.
///
/// ```
/// use atomkit::channel::oneshot::{Home, Sender, Slot};
///
/// fn answer<H: Home>(reply: Sender<u8, H>) {
///     let _ = reply.send(42);
/// }
/// let mut slot = Slot::new();
/// let (boxed, borrowed) = (atomkit::channel::oneshot(), slot.split());
/// answer(boxed.0);
/// answer(borrowed.0);
/// assert_eq!((boxed.1.try_recv(), borrowed.1.try_recv()), (Ok(42), Ok(42)));
/// ```
pub trait Home: private::Sealed + Send + Sync + Unpin {}

/// The [`Home`] of a channel on the heap, which is freed once both ends are gone.
///
/// ```
/// use atomkit::channel::oneshot::{Boxed, Sender};
///
/// let (sender, receiver): (Sender<u8, Boxed>, _) = atomkit::channel::oneshot();
/// std::thread::spawn(move || sender.send(42));
/// assert_eq!(receiver.recv(), Ok(42));
/// ```
#[derive(Debug)]
pub struct Boxed(());

/// The [`Home`] of a channel that is stored in a [`Slot`].
///
/// ```
/// use atomkit::channel::oneshot::{Borrowed, Sender, Slot};
///
/// fn answer(reply: Sender<u8, Borrowed<'_>>) {
///     let _ = reply.send(42);
/// }
/// let mut slot = Slot::new();
/// let (sender, receiver) = slot.split();
/// answer(sender);
/// assert_eq!(receiver.recv(), Ok(42));
/// ```
#[derive(Debug)]
pub struct Borrowed<'a>(PhantomData<&'a ()>);

impl Home for Boxed {}
impl private::Sealed for Boxed {
    const BOXED: bool = true;
}

impl Home for Borrowed<'_> {}
impl private::Sealed for Borrowed<'_> {
    const BOXED: bool = false;
}

/// # Safety
/// `shared` must be fresh, be a box if `H` says so, and be used only by the ends while they live.
#[inline]
unsafe fn pair<T, H: Home>(shared: NonNull<Shared<T>>) -> (Sender<T, H>, Receiver<T, H>) {
    (Sender { shared, owns: PhantomData }, Receiver { shared, owns: PhantomData })
}

#[inline]
pub(super) fn on_heap<T>() -> (Sender<T>, Receiver<T>) {
    // SAFETY: the channel is a fresh box, which only its ends know of.
    unsafe { pair(Box::leak(Shared::boxed()).into()) }
}

/// Storage for a oneshot channel, which avoids the heap allocation. The sender and the receiver
/// borrow it.
///
/// ```
/// use atomkit::channel::oneshot::Slot;
///
/// let mut slot = Slot::new();
/// for round in 0..3 {
///     let (sender, receiver) = slot.split();
///     std::thread::scope(|scope| {
///         scope.spawn(move || sender.send(round));
///         assert_eq!(receiver.recv(), Ok(round));
///     });
/// }
/// ```
pub struct Slot<T>(Shared<T>);

// SAFETY: no method takes `&self` and reaches the channel.
unsafe impl<T> Sync for Slot<T> {}
impl<T> core::panic::UnwindSafe for Slot<T> {}
impl<T> core::panic::RefUnwindSafe for Slot<T> {}

impl<T> Slot<T> {
    const_fn! {
        /// Creates an empty slot.
        #[must_use]
        pub const fn new() -> Self {
            Self(Shared::new())
        }
    }

    /// Creates a channel in this slot, and returns its sender and receiver.
    ///
    /// Once both ends are gone, the slot can be used again.
    #[inline]
    pub fn split(&mut self) -> (Sender<T, Borrowed<'_>>, Receiver<T, Borrowed<'_>>) {
        self.0 = Shared::new();
        // SAFETY: the channel is fresh, and the ends' borrow keeps everything else away from it.
        unsafe { pair(NonNull::from(&mut self.0)) }
    }
}

impl<T> Default for Slot<T> {
    fn default() -> Self {
        Self::new()
    }
}

format_as_name!([T] Slot<T>, "Slot");
