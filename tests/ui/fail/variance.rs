//! A type through which a value can be written must not accept a shorter lifetime.

use atomkit::channel::{Receiver, Sender, oneshot};
use atomkit::lock::{MappedMutexGuard, MutexGuard, RwLockWriteGuard};
use atomkit::lockfree::{ClaimQueue, OnceSlot, Reservation, Stack};
use atomkit::{Arena, Rcu};

type Long = &'static u8;

fn guard<'a>(it: MutexGuard<'a, Long>) -> MutexGuard<'a, &'a u8> { it }
fn mapped<'a>(it: MappedMutexGuard<'a, Long>) -> MappedMutexGuard<'a, &'a u8> { it }
fn writer<'a>(it: RwLockWriteGuard<'a, Long>) -> RwLockWriteGuard<'a, &'a u8> { it }
fn sender<'a>(it: Sender<Long>) -> Sender<&'a u8> { it }
fn receiver<'a>(it: Receiver<Long>) -> Receiver<&'a u8> { it }
fn once<'a>(it: oneshot::Sender<Long>) -> oneshot::Sender<&'a u8> { it }
fn rcu<'a>(it: &'a Rcu<Long>) -> &'a Rcu<&'a u8> { it }
fn stack<'a>(it: &'a Stack<Long>) -> &'a Stack<&'a u8> { it }
fn queue<'a>(it: &'a ClaimQueue<Long>) -> &'a ClaimQueue<&'a u8> { it }
fn slot<'a>(it: &'a OnceSlot<Long>) -> &'a OnceSlot<&'a u8> { it }
fn reservation<'a>(it: Reservation<'a, Long>) -> Reservation<'a, &'a u8> { it }
fn arena<'a>(it: &'a Arena<Long>) -> &'a Arena<&'a u8> { it }

fn main() {}
