//! The last owner of a node whose address other threads may still compare with.

use core::alloc::Layout;
use core::ops::Deref;
use core::ptr::NonNull;

use crate::sys;

/// A `Box`, except that under loom its address is not reused within the execution. Reuse is up to
/// the allocator, and would make a model's exchanges succeed in one run and fail in the next.
pub struct Owned<N>(NonNull<N>);

// SAFETY: it owns the node.
unsafe impl<N: Send> Send for Owned<N> {}

impl<N> Owned<N> {
    /// # Safety
    /// `node` must be a box of nonzero size, which no other thread will dereference again.
    #[inline]
    pub unsafe fn new(node: NonNull<N>) -> Self {
        Self(node)
    }
}

impl<N> Deref for Owned<N> {
    type Target = N;

    #[inline]
    fn deref(&self) -> &N {
        // SAFETY: the node is ours.
        unsafe { self.0.as_ref() }
    }
}

impl<N> Drop for Owned<N> {
    #[inline]
    fn drop(&mut self) {
        /// Frees the memory even if the node's destructor panics.
        struct Memory(*mut u8, Layout);

        impl Drop for Memory {
            #[inline]
            fn drop(&mut self) {
                // SAFETY: it is a box's memory, and the node in it has been dropped.
                unsafe { sys::dealloc(self.0, self.1) }
            }
        }

        let _memory = Memory(self.0.as_ptr().cast(), Layout::new::<N>());
        // SAFETY: the node is ours.
        unsafe { self.0.drop_in_place() }
    }
}
