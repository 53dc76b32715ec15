//! The tree of tokens.
//!
//! | state | meaning |
//! |---|---|
//! | `ACTIVE` | the node has not been cancelled |
//! | `CANCELLED` | it has, and so it takes no new children |
//! | `SETTLED` | so have all its descendants |
//!
//! Cancelling marks a whole subtree before it wakes anybody, and changes no link. A second call does
//! not wait for the first: it marks whatever is not `SETTLED` again.
//!
//! # Invariants
//!
//! - A node and its parent refer to each other. That link changes only while both are locked.
//! - A thread that holds a node's lock may wait for a descendant's, and only try an ancestor's.
//! - A node with no handle leaves its parent once it has fewer than two children, and an only child
//!   takes its place. So the size of a tree follows the number of tokens that are alive.
//! - No node is freed under a lock, and each is freed without links, so nothing recurses.

use alloc::boxed::Box;
use alloc::vec::Vec;
use core::convert::Infallible;
use core::mem::ManuallyDrop;
use core::ops::Deref;
use core::sync::atomic::Ordering::{AcqRel, Acquire, Relaxed, Release};

use crate::atomic::Atomic;
use crate::channel::{self, Receiver, Sender};
use crate::drain::drain;
use crate::lock::Mutex;
use crate::lockfree::OnceSlot;
use crate::share::Arc;
use crate::sys::Tracker;
use crate::wait::queue::WaitQueue;

const ACTIVE: u8 = 0;
const CANCELLED: u8 = 1;
const SETTLED: u8 = 2;

/// A list of children keeps at least this capacity, so that a few that come and go do not allocate.
const SMALL_FAMILY: usize = 8;

pub struct Node {
    /// It leaves `ACTIVE` only under the lock of `links`.
    state: Atomic<u8>,
    /// Where it is among its parent's children. The parent's lock guards this.
    index: Atomic<u32>,
    handles: Atomic<usize>,
    links: Mutex<Links>,
    pub waiters: WaitQueue,
    /// It is only set under the lock of `links`.
    channel: OnceSlot<Box<Channel>>,
    /// Read by each handle as it goes, and written after the last.
    tracker: Tracker,
}

struct Links {
    parent: Option<Arc<Node>>,
    children: Vec<Arc<Node>>,
}

/// A channel that cancelling disconnects.
struct Channel {
    sender: Mutex<Option<Sender<Infallible>>>,
    receiver: Receiver<Infallible>,
}

impl Channel {
    fn disconnect(&self) {
        let sender = self.sender.lock_briefly().take();
        drop(sender);
    }
}

impl Node {
    #[inline]
    pub fn is_cancelled(&self) -> bool {
        // Acquire pairs with the stores in `mark` and `cancel`.
        self.state.load(Acquire) != ACTIVE
    }

    fn is_settled(&self) -> bool {
        // Acquire pairs with the stores in `cancel`.
        self.state.load(Acquire) == SETTLED
    }

    pub fn cancel(&self) {
        if self.is_settled() {
            return;
        }
        let (mut descendants, mut marked) = (Vec::new(), 0);
        self.mark(&mut descendants);
        let mut children = Vec::new();
        while let Some(node) = descendants.get(marked) {
            node.mark(&mut children);
            descendants.append(&mut children);
            marked += 1;
        }
        let nodes = || core::iter::once(self).chain(descendants.iter().map(|node| &**node));
        // Release pairs with `is_settled`. loom orders a swap, but not a store, after a racing one.
        nodes().for_each(|node| _ = node.state.swap(SETTLED, Release));
        let mut announcements =
            nodes().flat_map(|node| [Announcement::ToWaiters(node), Announcement::ToChannel(node)]);
        drain(|| announcements.next());
    }

    /// Cancels this node alone, and lists the children that may still need it.
    fn mark(&self, children: &mut Vec<Arc<Self>>) {
        let links = self.links.lock_briefly();
        if self.state.load(Relaxed) == ACTIVE {
            // Release pairs with `is_cancelled`.
            self.state.store(CANCELLED, Release);
        }
        children.extend(links.children.iter().filter(|child| !child.is_settled()).cloned());
    }

    pub fn receiver(&self) -> &Receiver<Infallible> {
        let channel = self.channel.get().unwrap_or_else(|| {
            let (sender, receiver) = channel::bounded(1);
            let channel = Box::new(Channel { sender: Mutex::new(Some(sender)), receiver });
            // Either `mark` comes later and its caller finds the channel, or we see the mark below.
            let links = self.links.lock_briefly();
            let refused = self.channel.set(channel).err();
            drop((links, refused));
            self.channel.get().expect("the channel was set under the lock")
        });
        if self.is_cancelled() {
            channel.disconnect();
        }
        &channel.receiver
    }

    /// Takes a node that has no handle out of the tree, unless it is needed there. Returns its parent
    /// if that has no handle either, and may now be able to leave too.
    fn unlink(&self) -> Option<Arc<Self>> {
        loop {
            let mut links = self.links.lock_briefly();
            if links.children.len() > 1 {
                return None;
            }
            let parent = links.parent.take()?;
            let mut above = match parent.links.try_lock() {
                Some(above) => above,
                None => {
                    links.parent = Some(parent.clone());
                    drop(links);
                    let above = parent.links.lock_briefly();
                    links = self.links.lock_briefly();
                    if links.parent.take_if(|now| Arc::ptr_eq(now, &parent)).is_none() {
                        // The parent has left, which made this node's path to the root shorter.
                        drop((links, above));
                        continue;
                    }
                    above
                }
            };
            let index = self.index.load(Relaxed);
            if links.children.is_empty() {
                above.remove_child(index);
            } else if parent.is_cancelled() && !self.is_settled() {
                // A call of `cancel` may be past the parent, and reach the child only through here.
                links.parent = Some(parent.clone());
            } else if let Some(child) = links.children.pop() {
                child.links.lock_briefly().parent = Some(parent.clone());
                child.index.store(index, Relaxed);
                above.children[index as usize] = child;
            }
            // Whoever drops the parent's last handle takes its lock afterwards.
            let is_next = links.parent.is_none() && parent.handles.load(Relaxed) == 0;
            drop((links, above));
            return is_next.then_some(parent);
        }
    }
}

impl Links {
    fn remove_child(&mut self, index: u32) {
        self.children.swap_remove(index as usize);
        if let Some(moved) = self.children.get(index as usize) {
            moved.index.store(index, Relaxed);
        }
        let enough = (2 * self.children.len()).max(SMALL_FAMILY);
        if self.children.capacity() >= 2 * enough {
            self.children.shrink_to(enough);
        }
    }
}

/// Wakes those who wait for a cancelled node, when it is dropped.
enum Announcement<'a> {
    ToWaiters(&'a Node),
    ToChannel(&'a Node),
}

impl Drop for Announcement<'_> {
    fn drop(&mut self) {
        match self {
            // This takes the queue's lock, under which a waiter checks the state before it joins.
            Self::ToWaiters(node) => node.waiters.serve_while(|queue| queue.serve_first()),
            Self::ToChannel(node) => node.channel.get().into_iter().for_each(|it| it.disconnect()),
        }
    }
}

/// A token's reference to its node. All the handles of a node share one count of the `Arc`, so that
/// cloning one changes a single counter.
pub struct Handle(ManuallyDrop<Arc<Node>>);

impl Handle {
    pub fn root() -> Self {
        Self::new(None)
    }

    #[inline]
    fn new(parent: Option<Arc<Node>>) -> Self {
        Self(ManuallyDrop::new(Arc::new(Node {
            state: Atomic::new(ACTIVE),
            index: Atomic::new(0),
            handles: Atomic::new(1),
            links: Mutex::new(Links { parent, children: Vec::new() }),
            waiters: WaitQueue::new(),
            channel: OnceSlot::new(),
            tracker: Tracker::new(),
        })))
    }

    pub fn child(&self) -> Self {
        let parent = Arc::clone(&self.0);
        let child = ManuallyDrop::new(Self::new(Some(parent)));
        let mut links = self.links.lock_briefly();
        if self.is_cancelled() {
            drop(links);
            child.links.lock_briefly().parent = None;
            child.state.store(SETTLED, Relaxed);
        } else {
            let index = u32::try_from(links.children.len()).expect("a token has too many children");
            child.index.store(index, Relaxed);
            links.children.push(Arc::clone(&child.0));
        }
        ManuallyDrop::into_inner(child)
    }
}

impl Deref for Handle {
    type Target = Node;

    #[inline(always)]
    fn deref(&self) -> &Node {
        &self.0
    }
}

impl Clone for Handle {
    #[inline]
    fn clone(&self) -> Self {
        if self.handles.fetch_add(1, Relaxed) > isize::MAX as usize {
            // Only leaked clones get here, and the count must not wrap.
            std::process::abort();
        }
        // SAFETY: the copy is counted in `handles`, and only the last handle drops the `Arc`.
        Self(unsafe { core::ptr::read(&self.0) })
    }
}

impl Drop for Handle {
    #[inline]
    fn drop(&mut self) {
        self.tracker.read();
        // Pairs with itself: all uses of the other handles come before the node is freed.
        if self.handles.fetch_sub(1, AcqRel) == 1 {
            // SAFETY: this was the last handle, so their shared count is ours to give up.
            prune(unsafe { ManuallyDrop::take(&mut self.0) });
        }
    }
}

/// Removes a node that has lost its last handle, and the ancestors that were kept only for it.
#[inline(never)]
fn prune(node: Arc<Node>) {
    node.tracker.write();
    let mut next = Some(node);
    // Freeing a node disconnects its channel, which can run a waker that panics.
    drain(|| next.take().inspect(|node| next = node.unlink()));
}
