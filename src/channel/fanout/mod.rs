//! What `watch` and `broadcast` share, as channels in which a send concerns every receiver.
//!
//! | file | holds |
//! |---|---|
//! | `ends` | the counts of senders and receivers, and waiting for either to reach zero |
//! | `audience` | how receivers wait for a send, and how a sender wakes them all |
//! | `roster` | a list from which any member can be removed in constant time |

mod audience;
mod ends;
mod roster;

pub use audience::{Audience, Feed, Seat};
pub(super) use ends::end_methods;
pub use ends::{Count, Ends};
pub use roster::{Member, Roster};

use crate::wait::queue::WaitQueue;

/// Serves those who wait now. A waiter that comes back joins behind them, and is left there.
fn serve_present(queue: &WaitQueue) {
    if queue.has_waiters() {
        // They are counted under the lock, as only the first to join announces itself with a fence.
        let mut left = None;
        queue.serve_while(|locked| {
            left = Some(left.unwrap_or_else(|| queue.len()).checked_sub(1)?);
            locked.serve_first()
        });
    }
}
