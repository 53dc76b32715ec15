//! Guards that cancel a token when they are dropped.

use super::CancellationToken;

/// Cancels its token when it is dropped. [`CancellationToken::drop_guard`] makes one.
#[derive(Debug)]
#[must_use = "the token is cancelled as soon as the guard is dropped"]
pub struct DropGuard(pub(super) Option<CancellationToken>);

/// Like [`DropGuard`], for a borrowed token. [`CancellationToken::drop_guard_ref`] makes one.
#[derive(Debug)]
#[must_use = "the token is cancelled as soon as the guard is dropped"]
pub struct DropGuardRef<'a>(pub(super) &'a CancellationToken);

const ARMED: &str = "only `disarm` takes the token";

impl DropGuard {
    /// Returns the token that this guard will cancel.
    #[must_use]
    pub fn token(&self) -> &CancellationToken {
        self.0.as_ref().expect(ARMED)
    }

    /// Returns the token without cancelling it.
    pub fn disarm(mut self) -> CancellationToken {
        self.0.take().expect(ARMED)
    }
}

impl<'a> DropGuardRef<'a> {
    /// Returns the token that this guard will cancel.
    #[must_use]
    pub fn token(&self) -> &'a CancellationToken {
        self.0
    }

    /// Returns the token without cancelling it.
    pub fn disarm(self) -> &'a CancellationToken {
        core::mem::ManuallyDrop::new(self).0
    }
}

impl Drop for DropGuard {
    fn drop(&mut self) {
        if let Some(token) = &self.0 {
            token.cancel();
        }
    }
}

impl Drop for DropGuardRef<'_> {
    fn drop(&mut self) {
        self.0.cancel();
    }
}
