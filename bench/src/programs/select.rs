//! Receiving from whichever of several channels is ready.

use std::sync::Mutex;
use std::time::Duration;

use atomkit_bench::channels::{self, CROSSBEAM, Ends, Sends, check_balance, sum_below};
use harness::{Case, Goal, Run, Sample, Section};

const CAPACITY: usize = 1024;
/// Sent on each channel after its last value, as crates differ in how they select on a closed one.
const LAST: u64 = u64::MAX;

/// A row with this many channels has little traffic, and compares the receiver's CPU time.
const QUIET: usize = 2000;
/// The time between two values on quiet channels.
const PAUSE: Duration = Duration::from_millis(1);

/// What the receiving thread has seen.
struct Tally {
    open: usize,
    balance: u64,
}

impl Tally {
    #[inline(always)]
    fn drain(&mut self, mut next: impl FnMut() -> u64) {
        while self.open > 0 {
            match next() {
                LAST => self.open -= 1,
                number => self.balance = self.balance.wrapping_sub(number),
            }
        }
    }
}

type Make<S, R> = fn(usize) -> (S, R);
type Receive<R> = fn(&[R], &mut Tally);

fn contender<const N: usize, S: Sends, R: Send>(
    make: Make<S, R>,
    receive: Receive<R>,
) -> impl Fn(Run) -> Sample {
    move |run| {
        if N == QUIET { quiet(run, make, receive) } else { busy::<N, _, _>(run, make, receive) }
    }
}

/// Thread 0 sends to the channels in turn, and thread 1 calls `receive`.
fn busy<const N: usize, S: Sends, R: Send>(
    run: Run,
    make: Make<S, R>,
    receive: Receive<R>,
) -> Sample {
    let (senders, receivers): (Vec<_>, Vec<_>) = (0..N).map(|_| make(CAPACITY)).unzip();
    let _keep_open = senders.clone();
    let (senders, receivers) = (Ends::new(vec![senders]), Ends::new(vec![receivers]));
    let (sample, balances) = run.collect(|index, pace| {
        if index == 0 {
            let mut senders = senders.next();
            let sent = pace.repeat(|step| senders[step as usize % N].put(step));
            senders.iter_mut().for_each(|sender| sender.put(LAST));
            return sum_below(sent);
        }
        let mut tally = Tally { open: N, balance: 0 };
        receive(&receivers.next(), &mut tally);
        tally.balance
    });
    check_balance(balances);
    sample
}

/// Like `busy`, but thread 0 pauses before each value and uses only a few of the channels.
fn quiet<S: Sends, R: Send>(run: Run, make: Make<S, R>, receive: Receive<R>) -> Sample {
    const USED: usize = 4;
    let (senders, receivers): (Vec<_>, Vec<_>) = (0..QUIET).map(|_| make(16)).unzip();
    let used: Vec<_> =
        senders.iter().skip(QUIET / USED / 2).step_by(QUIET / USED).cloned().collect();
    // The receivers are only lent, so that dropping them is not measured.
    let (used, receivers) = (Ends::new(vec![used]), Mutex::new(receivers));
    let (sample, balances) = run.collect(|index, pace| {
        if index == 0 {
            let (mut used, mut sent) = (used.next(), 0);
            pace.leave_out_usage();
            pace.occasionally(PAUSE, |_| {
                used[sent as usize % USED].put(sent);
                sent += 1;
            });
            used.iter_mut().for_each(|sender| sender.put(LAST));
            pace.count(sent);
            return sum_below(sent);
        }
        let mut tally = Tally { open: USED, balance: 0 };
        receive(&receivers.lock().unwrap(), &mut tally);
        tally.balance
    });
    check_balance(balances);
    sample.cpu_time()
}

/// One `Select`, made once and used for every value.
macro_rules! with_select {
    ($count:ident, $($module:ident)::+) => {
        contender::<$count, _, _>($($module)::+::bounded::<u64>, |receivers, tally| {
            let mut select = $($module)::+::Select::new();
            receivers.iter().for_each(|receiver| _ = select.recv(receiver));
            tally.drain(|| {
                let operation = select.select();
                let receiver = &receivers[operation.index()];
                operation.recv(receiver).unwrap()
            });
        })
    };
}

macro_rules! with_macro {
    ($count:literal, $($module:ident)::+, $($index:literal)+) => {
        contender::<$count, _, _>($($module)::+::bounded::<u64>, |receivers, tally| {
            use $($module)::+::select;
            tally.drain(|| select! { $(recv(receivers[$index]) -> number => number.unwrap(),)+ });
        })
    };
}

/// The peers that have no macro take part in both kinds of row.
fn finish<const N: usize>(case: Case<'_>) {
    let crossfire =
        contender::<N, _, _>(crossfire::mpmc::bounded_blocking::<u64>, |receivers, tally| {
            let mut select = crossfire::select::Select::new();
            receivers.iter().for_each(|receiver| select.add(receiver));
            tally.drain(|| {
                let ready = select.select().unwrap();
                let receiver = receivers.iter().find(|&receiver| ready.is_from(receiver)).unwrap();
                receiver.read_select(ready).unwrap()
            });
        });
    let flume = contender::<N, _, _>(flume::bounded::<u64>, |receivers, tally| {
        tally.drain(|| {
            let selector = flume::Selector::new();
            receivers
                .iter()
                .fold(selector, |selector, receiver| selector.recv(receiver, Result::unwrap))
                .wait()
        });
    });
    case.peer("crossfire", Goal::Shown, crossfire).peer("flume", Goal::Shown, flume).measure();
}

const GOAL: Goal = Goal::Faster(1.5);

fn select_case<const N: usize>(section: &mut Section) {
    let case = section
        .case(&format!("`Select` over {N} channels"), 2, with_select!(N, atomkit::channel))
        .peer(CROSSBEAM, GOAL, with_select!(N, crossbeam_channel));
    finish::<N>(case);
}

fn measure(section: &mut Section) {
    let case = section
        .case("`select!` over 2 channels", 2, with_macro!(2, atomkit::channel, 0 1))
        .peer(CROSSBEAM, GOAL, with_macro!(2, crossbeam_channel, 0 1));
    finish::<2>(case);
    let case = section
        .case("`select!` over 8 channels", 2, with_macro!(8, atomkit::channel, 0 1 2 3 4 5 6 7))
        .peer(CROSSBEAM, GOAL, with_macro!(8, crossbeam_channel, 0 1 2 3 4 5 6 7));
    finish::<8>(case);
    select_case::<2>(section);
    select_case::<8>(section);
    let label = "`Select` over 2,000 quiet channels, CPU time";
    let case = section.case(label, 2, with_select!(QUIET, atomkit::channel)).peer(
        CROSSBEAM,
        Goal::Level,
        with_select!(QUIET, crossbeam_channel),
    );
    finish::<QUIET>(case.for_near_cores().of_usage().lasting(Duration::from_millis(100)));
}

fn main() {
    channels::prepare_peers();
    harness::serve(&[("select", measure)]);
}
