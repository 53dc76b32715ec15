//! Counts the outcomes of two litmus tests under each memory ordering, on this CPU.
//!
//! `cargo run --release --example litmus [ROUNDS]`
//!
//! It exits with 1 if it sees an outcome that the memory model forbids, and 2 for a bad argument.

use std::num::NonZero;
use std::process::ExitCode;
use std::time::{Duration, Instant};
use std::{array, env, hint, iter, thread};

use atomkit::Ordering::{self, Acquire, Relaxed, Release, SeqCst};
use atomkit::{Atomic, fence};

const DEFAULT_ROUNDS: usize = 200_000;
/// How many rounds one pair of threads runs. This bounds the memory.
const BATCH: usize = 50_000;
/// How far into a batch its threads still wait for each other. This bounds the time on one core.
const PATIENCE: Duration = Duration::from_millis(60);
/// How often a thread looks for the other between naps. That must take longer than a nap does.
const SPINS: u32 = 500_000;
const NAP: Duration = Duration::from_micros(10);

/// The orderings of a run. They are constants, as a choice at run time would put branches between
/// the accesses and hide them from the compiler's reordering.
trait Mode {
    const NAME: &str;
    const STORE: Ordering = Relaxed;
    const LOAD: Ordering = Relaxed;
    /// Whether a `SeqCst` fence stands between each thread's two accesses.
    const FENCE: bool = false;

    fn between() {
        if Self::FENCE {
            fence(SeqCst);
        }
    }
}

struct Unordered;
impl Mode for Unordered {
    const NAME: &str = "Relaxed";
}

struct Paired;
impl Mode for Paired {
    const NAME: &str = "Release, Acquire";
    const STORE: Ordering = Release;
    const LOAD: Ordering = Acquire;
}

struct Sequential;
impl Mode for Sequential {
    const NAME: &str = "SeqCst";
    const STORE: Ordering = SeqCst;
    const LOAD: Ordering = SeqCst;
}

struct Fenced;
impl Mode for Fenced {
    const NAME: &str = "Relaxed, SeqCst fence";
    const FENCE: bool = true;
}

/// What two threads do to two flags that start clear. Each returns its bits of the outcome: `A`
/// and `B`, for the loads that found their flag set.
trait Test {
    const TITLE: &str;

    fn left<M: Mode>(x: &Atomic<bool>, y: &Atomic<bool>) -> u8;
    fn right<M: Mode>(x: &Atomic<bool>, y: &Atomic<bool>) -> u8;
    fn forbidden<M: Mode>() -> Option<u8>;
}

const A: u8 = 0b10;
const B: u8 = 0b01;

struct StoreBuffering;
impl Test for StoreBuffering {
    const TITLE: &str = "Store buffering: can both threads miss the other's store (a=0 b=0)?
  thread 1: x = 1; a = y
  thread 2: y = 1; b = x";

    fn left<M: Mode>(x: &Atomic<bool>, y: &Atomic<bool>) -> u8 {
        x.store(true, M::STORE);
        M::between();
        A * u8::from(y.load(M::LOAD))
    }

    fn right<M: Mode>(x: &Atomic<bool>, y: &Atomic<bool>) -> u8 {
        y.store(true, M::STORE);
        M::between();
        B * u8::from(x.load(M::LOAD))
    }

    fn forbidden<M: Mode>() -> Option<u8> {
        (M::FENCE || (M::STORE == SeqCst && M::LOAD == SeqCst)).then_some(0)
    }
}

struct MessagePassing;
impl Test for MessagePassing {
    const TITLE: &str = "Message passing: can the flag y arrive before the data x (a=1 b=0)?
  thread 1: x = 1; y = 1
  thread 2: a = y; b = x    (x is always Relaxed)";

    fn left<M: Mode>(data: &Atomic<bool>, flag: &Atomic<bool>) -> u8 {
        data.store(true, Relaxed);
        M::between();
        flag.store(true, M::STORE);
        0
    }

    fn right<M: Mode>(data: &Atomic<bool>, flag: &Atomic<bool>) -> u8 {
        let a = flag.load(M::LOAD);
        M::between();
        let b = data.load(Relaxed);
        A * u8::from(a) + B * u8::from(b)
    }

    fn forbidden<M: Mode>() -> Option<u8> {
        (M::FENCE || (M::STORE != Relaxed && M::LOAD != Relaxed)).then_some(A)
    }
}

/// How many rounds a thread has begun, on a cache line of its own.
#[derive(Default)]
#[repr(align(128))]
struct Progress(Atomic<usize>);

/// Every round has fresh flags, so its outcome is valid whether or not the threads ran it together.
struct Batch {
    x: Vec<Atomic<bool>>,
    y: Vec<Atomic<bool>>,
    progress: [Progress; 2],
    deadline: Instant,
}

impl Batch {
    fn new(rounds: usize) -> Self {
        let flags = || iter::repeat_with(Atomic::default).take(rounds).collect();
        let deadline = Instant::now() + PATIENCE;
        Self { x: flags(), y: flags(), progress: Default::default(), deadline }
    }

    /// Waits for the other thread to reach `round`, and returns whether it did so in time. All of
    /// this is `Relaxed`, so that it adds no ordering to the test.
    fn meet(&self, side: usize, round: usize) -> bool {
        self.progress[side].0.store(round + 1, Relaxed);
        loop {
            for _ in 0..SPINS {
                if self.progress[1 - side].0.load(Relaxed) > round {
                    return true;
                }
            }
            if Instant::now() > self.deadline {
                // Lets the other thread run to its end as well.
                self.progress[side].0.store(usize::MAX, Relaxed);
                return false;
            }
            // The other thread is off its core. A nap keeps our turn for when it is back.
            thread::sleep(NAP);
        }
    }

    /// Runs one thread's side. Returns its bits for each round, and how many rounds it waited for.
    fn play(
        &self,
        side: usize,
        accesses: impl Fn(&Atomic<bool>, &Atomic<bool>) -> u8,
    ) -> (Vec<u8>, usize) {
        let mut bits = vec![0; self.x.len()];
        let mut met = 0;
        for (round, (x, y)) in iter::zip(&self.x, &self.y).enumerate() {
            if met == round && self.meet(side, round) {
                met += 1;
                // The last to arrive leaves first. Varied delays sweep one past the other.
                for step in 0..(round >> (4 * side)) % 16 * 16 {
                    hint::black_box(step);
                }
            }
            bits[round] = accesses(x, y);
        }
        (bits, met)
    }
}

/// Prints one row, and returns how often the forbidden outcome occurred.
fn row<T: Test, M: Mode>(rounds: usize) -> usize {
    let mut counts = [0; 4];
    let mut in_step = 0;
    for start in (0..rounds).step_by(BATCH) {
        let batch = Batch::new(BATCH.min(rounds - start));
        let ((left, left_met), (right, right_met)) = thread::scope(|scope| {
            let right = scope.spawn(|| batch.play(1, T::right::<M>));
            (batch.play(0, T::left::<M>), right.join().expect("a side does not panic"))
        });
        iter::zip(left, right).for_each(|(left, right)| counts[usize::from(left | right)] += 1);
        in_step += left_met.min(right_met);
    }

    let forbidden = T::forbidden::<M>().map(usize::from);
    let cells: [String; 4] = array::from_fn(|outcome| {
        let mark = if forbidden == Some(outcome) { '*' } else { ' ' };
        format!("{:>10}{mark}", counts[outcome])
    });
    let share = 100.0 * in_step as f64 / rounds as f64;
    println!("{:<22}{}{share:>8.0}%", M::NAME, cells.concat());
    forbidden.map_or(0, |outcome| counts[outcome])
}

fn table<T: Test>(rounds: usize) -> usize {
    let outcomes = ["a=0 b=0", "a=0 b=1", "a=1 b=0", "a=1 b=1"].map(|name| format!("{name:>10} "));
    println!("{}\n\n{:<22}{}{:>9}", T::TITLE, "ordering", outcomes.concat(), "in step");
    let violations = row::<T, Unordered>(rounds)
        + row::<T, Paired>(rounds)
        + row::<T, Sequential>(rounds)
        + row::<T, Fenced>(rounds);
    println!();
    violations
}

fn parse_rounds() -> Result<usize, String> {
    match &env::args_os().skip(1).collect::<Vec<_>>()[..] {
        [] => Ok(DEFAULT_ROUNDS),
        [text] => text.to_string_lossy().parse().map(NonZero::get).map_err(|_| {
            format!("ROUNDS must be a whole number from 1 to {}, not {text:?}", usize::MAX)
        }),
        [_, extra, ..] => Err(format!("unexpected argument {extra:?}")),
    }
}

fn main() -> ExitCode {
    let rounds = match parse_rounds() {
        Ok(rounds) => rounds,
        Err(error) => {
            eprintln!("litmus: {error}\nusage: litmus [ROUNDS]");
            return ExitCode::from(2);
        }
    };

    println!("{rounds} rounds for each row, on {}\n", env::consts::ARCH);
    let violations = table::<StoreBuffering>(rounds) + table::<MessagePassing>(rounds);
    println!("* The memory model forbids this outcome. It allows the others, even those not seen.");
    println!("Threads race only while they are in step, which takes two free cores.");
    if violations > 0 {
        eprintln!("litmus: {violations} rounds had a forbidden outcome");
        return ExitCode::FAILURE;
    }
    ExitCode::SUCCESS
}
