//! The doubly linked list of waiters. It is a ring, so one pointer names both ends.

use core::cell::{Cell, UnsafeCell};
use core::marker::PhantomPinned;
use core::ptr::NonNull;
use core::task::Waker;

use super::{End, Signal};
use crate::sys::Tracker;

pub struct Node<P> {
    /// The previous and the next node, while this one is in a list.
    links: Cell<Option<[NonNull<Self>; 2]>>,
    payload: UnsafeCell<P>,
    /// Set while a task waits.
    waker: Cell<Option<Waker>>,
    pub own: Signal,
    /// Takes the place of `own` for a thread that waits in several queues.
    pub shared: Option<NonNull<Signal>>,
    tracker: Tracker,
    _pinned: PhantomPinned,
}

impl<P> Node<P> {
    #[inline]
    pub fn new(payload: P, shared: Option<NonNull<Signal>>) -> Self {
        Self {
            links: Cell::new(None),
            payload: UnsafeCell::new(payload),
            waker: Cell::new(None),
            own: Signal::new(),
            shared,
            tracker: Tracker::new(),
            _pinned: PhantomPinned,
        }
    }

    pub fn is_linked(&self) -> bool {
        self.links.get().is_some()
    }

    pub fn payload(&self) -> *mut P {
        self.tracker.write();
        self.payload.get()
    }

    pub fn replace_waker(&self, waker: Option<Waker>) -> Option<Waker> {
        self.tracker.write();
        self.waker.replace(waker)
    }

    /// Tells loom that the node's memory is about to be used for something else.
    pub fn retire(&self) {
        self.tracker.write();
    }
}

const PREVIOUS: usize = 0;
const NEXT: usize = 1;

/// Every node in it is alive, and is accessed only by whoever has the list.
pub struct List<P> {
    first: Option<NonNull<Node<P>>>,
}

impl<P> List<P> {
    pub const fn new() -> Self {
        Self { first: None }
    }

    pub fn first(&self) -> Option<NonNull<Node<P>>> {
        self.first
    }

    pub fn last(&self) -> Option<NonNull<Node<P>>> {
        // SAFETY: the first node is in this list.
        self.first.map(|first| unsafe { self.links(first) }[PREVIOUS])
    }

    /// # Safety
    /// The node must be in this list.
    unsafe fn links(&self, node: NonNull<Node<P>>) -> [NonNull<Node<P>>; 2] {
        // SAFETY: a node in the list is alive.
        unsafe { node.as_ref() }.links.get().expect("the node is in the list")
    }

    /// # Safety
    /// `node` must be in this list.
    unsafe fn set_link(&mut self, node: NonNull<Node<P>>, side: usize, to: NonNull<Node<P>>) {
        // SAFETY: the caller's promise, and a node in the list is alive.
        unsafe {
            let mut links = self.links(node);
            links[side] = to;
            node.as_ref().links.set(Some(links));
        }
    }

    /// # Safety
    /// The node must be in this list.
    pub unsafe fn after(&self, node: NonNull<Node<P>>) -> Option<NonNull<Node<P>>> {
        // SAFETY: the caller's promise.
        Some(unsafe { self.links(node) }[NEXT]).filter(|&next| Some(next) != self.first)
    }

    /// # Safety
    /// The node must be in no list, and must stay where it is until it has been removed.
    pub unsafe fn push(&mut self, node: NonNull<Node<P>>, end: End) {
        // SAFETY: the new node is alive by the caller's promise, and the others are in the list.
        unsafe {
            let Some(first) = self.first else {
                self.first = Some(node);
                return node.as_ref().links.set(Some([node; 2]));
            };
            let last = self.links(first)[PREVIOUS];
            node.as_ref().links.set(Some([last, first]));
            self.set_link(last, NEXT, node);
            self.set_link(first, PREVIOUS, node);
        }
        if end == End::Front {
            self.first = Some(node);
        }
    }

    /// # Safety
    /// The node must be in this list.
    pub unsafe fn remove(&mut self, node: NonNull<Node<P>>) {
        // SAFETY: the node and its neighbours are in the list.
        unsafe {
            let [previous, next] = self.links(node);
            node.as_ref().links.set(None);
            if next == node {
                self.first = None;
                return;
            }
            self.set_link(previous, NEXT, next);
            self.set_link(next, PREVIOUS, previous);
            if self.first == Some(node) {
                self.first = Some(next);
            }
        }
    }
}
