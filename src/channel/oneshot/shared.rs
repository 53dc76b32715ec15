//! What the two ends share: their [`Link`], and the value.
//!
//! The value's cell is the sender's until it hangs up, and then the receiver's. If the receiver hangs
//! up first, the cell stays the sender's. Its owner empties it before it leaves, so no value is left
//! for the end that frees the channel.

use alloc::boxed::Box;
use core::cell::{Cell, UnsafeCell};
use core::ptr::NonNull;

use super::Home;
use super::link::{Link, Side};
use crate::sys::{LeakCheck, Tracker, const_fn};

pub struct Shared<T> {
    pub link: Link,
    /// Whether the receiver has returned the value or an error. Only the receiver uses this.
    pub is_spent: Cell<bool>,
    value: UnsafeCell<Option<T>>,
    tracker: Tracker,
    _leak: LeakCheck,
}

impl<T> Shared<T> {
    const_fn! {
        #[inline]
        pub const fn new() -> Self {
            Self {
                link: Link::new(),
                is_spent: Cell::new(false),
                value: UnsafeCell::new(None),
                tracker: Tracker::new(),
                _leak: LeakCheck::new(),
            }
        }
    }

    /// It writes the fields in place, because copying them from the stack stalls.
    #[inline]
    pub fn boxed() -> Box<Self> {
        let mut memory = Box::<Self>::new_uninit();
        let (this, Self { link, is_spent, value, tracker, _leak }) =
            (memory.as_mut_ptr(), Self::new());
        // SAFETY: each field is written, as the pattern above names them all.
        unsafe {
            (&raw mut (*this).link).write(link);
            (&raw mut (*this).is_spent).write(is_spent);
            (&raw mut (*this).value).write(value);
            (&raw mut (*this).tracker).write(tracker);
            (&raw mut (*this)._leak).write(_leak);
            memory.assume_init()
        }
    }

    /// # Safety
    /// The value's cell must be the caller's.
    #[inline]
    pub unsafe fn with_value<R>(&self, access: impl FnOnce(&mut Option<T>) -> R) -> R {
        self.tracker.write();
        // SAFETY: the caller's promise.
        access(unsafe { &mut *self.value.get() })
    }

    /// Ends the part of one end, and returns what is in the value's cell if that is this end's.
    ///
    /// # Safety
    /// The caller must be the end `side`, and must not use the channel again. The channel must be a box
    /// if `H` says so.
    #[inline(always)]
    pub unsafe fn finish<H: Home>(this: NonNull<Self>, side: Side) -> Option<T> {
        // SAFETY: the channel lives until this end is gone, and it is all this end's if `leave` says so.
        // The cell is this end's if the other one hung up.
        unsafe {
            let link = &raw const (*this.as_ptr()).link;
            let leave = || {
                if Link::leave(link, side) {
                    (*link).tracker.write();
                    if H::BOXED {
                        drop(Box::from_raw(this.as_ptr()));
                    }
                }
            };
            if let Some(parting) = Link::hang_up(link, side, true) {
                if !parting.is_gone {
                    leave();
                }
                parting.wake_other();
                return None;
            }
            let has_cell = side == Side::Sender || (*link).disconnected_by() == Some(Side::Sender);
            let value = if has_cell { this.as_ref().with_value(Option::take) } else { None };
            leave();
            value
        }
    }
}
