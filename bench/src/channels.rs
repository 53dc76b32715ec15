//! One interface to every blocking channel, and the cases that have all of them as contenders.

use std::fmt;
use std::hint::black_box;
use std::sync::{Mutex, mpsc};
use std::time::Duration;

use crossfire::{MRx, MTx, Rx};
use fibre::mpmc::rendezvous::{self, RendezvousSyncReceiver, RendezvousSyncSender};
use fibre::mpmc::{UnboundedSyncReceiver, UnboundedSyncSender};
use harness::{Case, Goal, Run, Sample, Section};
use tokio::sync::mpsc as tokio_mpsc;

/// What a channel carries. It holds a number, by which losses are noticed.
pub trait Value: Send + Sync + Unpin + Sized + 'static {
    fn new(number: u64) -> Self;
    fn number(&self) -> u64;
}

impl Value for u64 {
    #[inline(always)]
    fn new(number: u64) -> Self {
        number
    }

    #[inline(always)]
    fn number(&self) -> u64 {
        *self
    }
}

/// A value of 256 bytes.
pub type Large = [u64; 32];

impl<const WORDS: usize> Value for [u64; WORDS] {
    #[inline(always)]
    fn new(number: u64) -> Self {
        [number; WORDS]
    }

    /// The compiler must deliver all of the value, and not only the part that is used.
    #[inline(always)]
    fn number(&self) -> u64 {
        black_box(self)[WORDS - 1]
    }
}

#[derive(Clone, Copy, PartialEq)]
pub enum Capacity {
    Unbounded,
    Bounded(usize),
}

use Capacity::{Bounded, Unbounded};

pub const CAPACITIES: [Capacity; 4] = [Unbounded, Bounded(1024), Bounded(1), Bounded(0)];

impl Capacity {
    /// For a crate that has one type for both kinds of channel.
    pub fn make<E>(self, unbounded: fn() -> E, bounded: fn(usize) -> E) -> E {
        match self {
            Unbounded => unbounded(),
            Bounded(size) => bounded(size),
        }
    }
}

impl fmt::Display for Capacity {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Unbounded => write!(formatter, "unbounded"),
            Bounded(size) => write!(formatter, "capacity {size}"),
        }
    }
}

pub trait Sends: Clone + Send {
    /// Sends a value with this number.
    fn put(&mut self, number: u64);
}

pub trait Receives: Send + Sized {
    /// The number of the next value, or `None` once the channel is closed.
    fn take(&mut self) -> Option<u64>;
    /// This end and its clones. A single-consumer channel panics if `count` is above 1.
    fn copies(self, count: usize) -> Vec<Self>;
}

pub fn clones<E: Clone>(end: E, count: usize) -> Vec<E> {
    vec![end; count]
}

pub fn only<E>(end: E, count: usize) -> Vec<E> {
    assert_eq!(count, 1, "this end cannot be cloned");
    vec![end]
}

macro_rules! sends {
    ($($sender:ty, $send:ident;)*) => {$(
        impl<T: Value> Sends for $sender {
            #[inline(always)]
            fn put(&mut self, number: u64) {
                assert!(self.$send(T::new(number)).is_ok());
            }
        }
    )*};
}

sends! {
    atomkit::channel::Sender<T>, send;
    crossbeam_channel::Sender<T>, send;
    flume::Sender<T>, send;
    kanal::Sender<T>, send;
    MTx<crossfire::mpmc::Array<T>>, send;
    MTx<crossfire::mpmc::List<T>>, send;
    MTx<crossfire::mpsc::Array<T>>, send;
    MTx<crossfire::mpsc::List<T>>, send;
    fibre::mpmc::Sender<T>, send;
    fibre::mpmc_exp::Sender<T>, send;
    UnboundedSyncSender<T>, send;
    RendezvousSyncSender<T>, send;
    mpsc::Sender<T>, send;
    mpsc::SyncSender<T>, send;
    tokio_mpsc::Sender<T>, blocking_send;
    tokio_mpsc::UnboundedSender<T>, send;
}

macro_rules! receives {
    ($($receiver:ty, $recv:ident -> $success:ident, $copies:ident;)*) => {$(
        impl<T: Value> Receives for $receiver {
            /// The value is used where it lands, as moving it could cost a copy.
            #[inline(always)]
            fn take(&mut self) -> Option<u64> {
                match &self.$recv() {
                    $success(value) => Some(value.number()),
                    _ => None,
                }
            }

            fn copies(self, count: usize) -> Vec<Self> {
                $copies(self, count)
            }
        }
    )*};
}

receives! {
    atomkit::channel::Receiver<T>, recv -> Ok, clones;
    crossbeam_channel::Receiver<T>, recv -> Ok, clones;
    flume::Receiver<T>, recv -> Ok, clones;
    kanal::Receiver<T>, recv -> Ok, clones;
    MRx<crossfire::mpmc::Array<T>>, recv -> Ok, clones;
    MRx<crossfire::mpmc::List<T>>, recv -> Ok, clones;
    Rx<crossfire::mpsc::Array<T>>, recv -> Ok, only;
    Rx<crossfire::mpsc::List<T>>, recv -> Ok, only;
    fibre::mpmc::Receiver<T>, recv -> Ok, clones;
    fibre::mpmc_exp::Receiver<T>, recv -> Ok, clones;
    UnboundedSyncReceiver<T>, recv -> Ok, clones;
    RendezvousSyncReceiver<T>, recv -> Ok, clones;
    mpsc::Receiver<T>, recv -> Ok, only;
    tokio_mpsc::Receiver<T>, blocking_recv -> Some, only;
    tokio_mpsc::UnboundedReceiver<T>, blocking_recv -> Some, only;
}

/// Something to measure on any channel.
pub trait Workload: Copy + 'static {
    fn run<S: Sends, R: Receives>(self, run: Run, make: &(dyn Fn() -> (S, R) + Sync)) -> Sample;

    fn on<S: Sends, R: Receives>(self, make: impl Fn() -> (S, R) + Sync) -> impl Fn(Run) -> Sample {
        move |run| self.run(run, &make)
    }
}

pub const CROSSBEAM: &str = "crossbeam-channel";

/// A case with every multi-consumer peer that has this capacity. Only those can be the best.
pub fn case<T: Value>(
    section: &mut Section,
    label: &str,
    threads: usize,
    capacity: Capacity,
    work: impl Workload,
) -> Case<'static> {
    macro_rules! either_kind {
        ($($module:ident)::+) => {
            work.on(move || capacity.make($($module)::+::unbounded::<T>, $($module)::+::bounded))
        };
    }
    let none = Goal::Shown;
    let case = section
        .case(label, threads, either_kind!(atomkit::channel))
        .peer(CROSSBEAM, none, either_kind!(crossbeam_channel))
        .peer("kanal", none, either_kind!(kanal))
        .peer("flume", none, either_kind!(flume));
    match capacity {
        Unbounded => case
            .peer("crossfire", none, work.on(crossfire::mpmc::unbounded_blocking::<T>))
            .peer("fibre", none, work.on(fibre::mpmc::unbounded::<T>)),
        Bounded(0) => case.peer("fibre", none, work.on(rendezvous::rendezvous::<T>)),
        Bounded(size) => {
            let case = case
                .peer(
                    "crossfire",
                    none,
                    work.on(move || crossfire::mpmc::bounded_blocking::<T>(size)),
                )
                .peer("fibre", none, work.on(move || fibre::mpmc::bounded::<T>(size)));
            // This one rounds its capacity up, which would change a channel of 1.
            let ring = work.on(move || fibre::mpmc_exp::bounded::<T>(size));
            if size > 1 { case.peer("fibre mpmc_exp", none, ring) } else { case }
        }
    }
}

/// Adds the single-consumer channels that have this capacity.
pub fn with_single_consumers<T: Value>(
    case: Case<'static>,
    capacity: Capacity,
    work: impl Workload,
) -> Case<'static> {
    match capacity {
        Unbounded => case
            .shown("std", work.on(mpsc::channel::<T>))
            .shown("tokio", work.on(tokio_mpsc::unbounded_channel::<T>))
            .shown("crossfire mpsc", work.on(crossfire::mpsc::unbounded_blocking::<T>)),
        Bounded(size) => {
            let case = case.shown("std", work.on(move || mpsc::sync_channel::<T>(size)));
            if size == 0 {
                return case;
            }
            case.shown("tokio", work.on(move || tokio_mpsc::channel::<T>(size))).shown(
                "crossfire mpsc",
                work.on(move || crossfire::mpsc::bounded_blocking::<T>(size)),
            )
        }
    }
}

/// Ends of a channel, for the threads of a run to take one each.
pub struct Ends<E>(Mutex<Vec<E>>);

impl<E> Ends<E> {
    pub fn new(ends: Vec<E>) -> Self {
        Self(Mutex::new(ends))
    }

    pub fn next(&self) -> E {
        self.0.lock().unwrap().pop().expect("there is an end for each thread")
    }
}

/// The sum of the numbers below `count`, which is what a sender of that many values has sent.
pub fn sum_below(count: u64) -> u64 {
    count * count.saturating_sub(1) / 2
}

/// Takes what each thread sent less what it received.
pub fn check_balance(balances: Vec<u64>) {
    assert_eq!(balances.into_iter().fold(0, u64::wrapping_add), 0, "values were lost");
}

/// The first threads send and the others receive. The run ends when everything is received.
#[derive(Clone, Copy)]
pub struct Stream {
    pub senders: usize,
}

impl Workload for Stream {
    fn run<S: Sends, R: Receives>(self, run: Run, make: &(dyn Fn() -> (S, R) + Sync)) -> Sample {
        let (sender, receiver) = make();
        let senders = Ends::new(clones(sender, self.senders));
        let receivers = Ends::new(receiver.copies(run.threads - self.senders));
        let (sample, balances) = run.collect(|index, pace| {
            if index < self.senders {
                let mut sender = senders.next();
                return sum_below(pace.repeat(|step| sender.put(step)));
            }
            let (mut receiver, mut balance) = (receivers.next(), 0u64);
            while let Some(number) = receiver.take() {
                balance = balance.wrapping_sub(number);
            }
            balance
        });
        check_balance(balances);
        sample
    }
}

/// A case of [`Stream`], with the targets that every blocking row has.
pub fn stream_case<T: Value>(
    section: &mut Section,
    capacity: Capacity,
    (senders, receivers): (usize, usize),
    suffix: &str,
) -> Case<'static> {
    let label = format!("{capacity}, {senders} to {receivers}{suffix}");
    let case = case::<T>(section, &label, senders + receivers, capacity, Stream { senders })
        .against_best(Goal::Level)
        .target(CROSSBEAM, Goal::Level)
        .for_near_cores();
    if matches!(capacity, Bounded(..=2)) { case.slow() } else { case }
}

/// kanal counts the CPUs on its first timed wait or contended lock, and remembers the result. A
/// pinned thread would count one and never spin, so this makes an unpinned thread the first.
pub fn prepare_peers() {
    let (_sender, receiver) = kanal::bounded::<()>(1);
    assert!(receiver.recv_timeout(Duration::from_millis(20)).is_err());
    crossfire::detect_backoff_cfg();
}
