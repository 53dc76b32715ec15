//! The limit on a lock's readers, as a semaphore in front of the lock.
//!
//! A reader takes one permit and a writer takes them all, so the semaphore alone decides the order.
//! A lock without a limit has no semaphore.

use std::num::NonZeroU32;
use std::sync::{Arc, OnceLock};

use atomkit::lock::{OwnedPermit, Semaphore};

use crate::sync::TryLockError;

#[derive(Clone, Copy)]
pub enum Access {
    Read,
    Write,
}

pub struct Gate {
    limit: Option<NonZeroU32>,
    /// Made on first use, because a constant cannot allocate.
    semaphore: OnceLock<Arc<Semaphore>>,
}

/// What a guard has taken from the gate.
pub struct Pass(Option<OwnedPermit>);

impl Gate {
    pub const fn new(limit: Option<NonZeroU32>) -> Self {
        Self { limit, semaphore: OnceLock::new() }
    }

    /// Lets the caller in if there is no limit, which spares it a future.
    #[inline(always)]
    pub fn pass_freely(&self) -> Option<Pass> {
        self.limit.is_none().then_some(Pass(None))
    }

    /// The semaphore, if there is one, and how many of its permits `access` needs.
    #[inline]
    fn toll(&self, access: Access) -> Option<(&Arc<Semaphore>, usize)> {
        let limit = self.limit?.get() as usize;
        let semaphore = self.semaphore.get_or_init(|| Arc::new(Semaphore::new(limit)));
        Some((semaphore, if matches!(access, Access::Read) { 1 } else { limit }))
    }

    #[inline]
    pub async fn enter(&self, access: Access) -> Pass {
        let Some((semaphore, count)) = self.toll(access) else { return Pass(None) };
        Pass(Some(semaphore.acquire_many_async(count).await.into_owned(semaphore)))
    }

    #[inline]
    pub fn enter_blocking(&self, access: Access) -> Pass {
        Pass(self.toll(access).map(|(semaphore, count)| semaphore.acquire_many_owned(count)))
    }

    #[inline]
    pub fn try_enter(&self, access: Access) -> Result<Pass, TryLockError> {
        let Some((semaphore, count)) = self.toll(access) else { return Ok(Pass(None)) };
        Ok(Pass(Some(semaphore.try_acquire_many_owned(count).ok_or(TryLockError(()))?)))
    }
}

impl Pass {
    /// Keeps a reader's share of a writer's pass.
    pub fn downgrade(self) -> Self {
        Self(self.0.and_then(|mut all| all.split(1)))
    }
}
