//! What a channel knows about a call that waits.

use super::parcel::ParcelRef;
use crate::backoff::Patience;
use crate::wait::Reservation;

#[derive(Clone, Copy, PartialEq)]
pub enum Side {
    Senders,
    Receivers,
}

impl Side {
    pub fn other(self) -> Self {
        if self == Self::Senders { Self::Receivers } else { Self::Senders }
    }
}

/// What a call waits for.
#[derive(Clone, Copy, PartialEq)]
pub enum Role {
    Send,
    Recv,
    /// So many permits, at least one.
    Reserve(usize),
    /// The moment at which a call of that side would not wait. It takes nothing.
    Watch(Side),
}

impl Role {
    #[inline]
    pub fn side(self) -> Side {
        match self {
            Self::Send | Self::Reserve(_) => Side::Senders,
            Self::Recv => Side::Receivers,
            Self::Watch(side) => side,
        }
    }

    /// How many values or slots it takes to go on.
    #[inline]
    pub fn needs(self) -> usize {
        if let Self::Reserve(count) = self { count } else { 1 }
    }
}

/// Who waits.
#[derive(Clone, Copy, PartialEq)]
pub enum Caller {
    Thread,
    /// A thread that waits in several queues, of which only one may serve it.
    Select,
    Future,
    /// A stream, a sink or a `poll_` method. It can be given up without notice.
    Poller,
}

/// Whether a caller has to leave reserved values or slots alone.
#[derive(Clone, Copy, PartialEq)]
pub enum Rank {
    /// It is prepared to wait, and has not been woken yet.
    Newcomer,
    /// It has been woken, or it will not wait and so needs an exact answer.
    Entitled,
}

pub struct Ticket {
    pub role: Role,
    pub caller: Caller,
    pub rank: Rank,
    /// The value that a sender has, or the room that a receiver has for one, if the other side may use it.
    pub parcel: Option<ParcelRef>,
    /// A thread's.
    pub patience: Patience,
    /// How often a task has been woken in vain.
    pub disappointments: u8,
    pub reservation: Reservation,
    /// Whether it has been in the queue before, and so goes back to the front.
    pub has_joined: bool,
    /// Whether it has been served since it last joined.
    pub is_served: bool,
    /// At a rendezvous: a receiver and a `select` that sends have been paired.
    pub is_promised: bool,
}

impl Ticket {
    #[inline]
    pub fn new(role: Role, caller: Caller, parcel: Option<ParcelRef>) -> Self {
        Self {
            role,
            caller,
            rank: Rank::Newcomer,
            parcel,
            patience: Patience::new(),
            disappointments: 0,
            reservation: Reservation::of(role.needs()),
            has_joined: false,
            is_served: false,
            is_promised: false,
        }
    }

    #[inline]
    pub fn is_task(&self) -> bool {
        matches!(self.caller, Caller::Future | Caller::Poller)
    }

    /// Whether waking it uses up a wake-up. If so it takes what it was woken for, or passes that on.
    #[inline]
    pub fn counts(&self) -> bool {
        self.caller != Caller::Poller && !matches!(self.role, Role::Watch(_))
    }

    #[inline]
    pub fn mark_served(&mut self) {
        (self.rank, self.is_served) = (Rank::Entitled, true);
    }
}
