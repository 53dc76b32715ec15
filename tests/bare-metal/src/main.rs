//! Counts from an interrupt and from main, on a chip with no compare-and-swap. Run it with
//! `cargo xtask bare-metal`.

#![no_std]
#![no_main]

use core::sync::atomic::AtomicU32;

use atomkit::Ordering::{Relaxed, SeqCst};
use atomkit::counter::{Counter, HighWater, IdGenerator};
use atomkit::lock::SpinLock;
use atomkit::{Atom, Atomic, AtomicCell};
use cortex_m::peripheral::syst::SystClkSource;
use cortex_m_rt::{entry, exception};
use cortex_m_semihosting::{debug, hprintln};
use panic_semihosting as _;

const ROUNDS: u32 = 50_000;

#[derive(Atom, Clone, Copy, Debug, PartialEq)]
struct Tally {
    count: u32,
    odd: bool,
}

static COUNTER: Counter<u32> = Counter::new(0);
static WIDE: Atomic<u64> = Atomic::new(u32::MAX as u64);
static TALLY: AtomicCell<Tally> = AtomicCell::new(Tally { count: 0, odd: false });
static IDS: IdGenerator = IdGenerator::new(1);
static NEWEST: HighWater<u64> = HighWater::empty();
static LOCKED: SpinLock<u32> = SpinLock::new(0);

/// Loses updates, which shows that interrupts do fall inside them.
static CARELESS: AtomicU32 = AtomicU32::new(0);
/// Only the handler writes these two.
static INTERRUPTS: AtomicU32 = AtomicU32::new(0);
static REFUSALS: AtomicU32 = AtomicU32::new(0);

fn load_and_store(count: &AtomicU32) {
    count.store(count.load(Relaxed) + 1, Relaxed);
}

fn count_one() {
    COUNTER.inc();
    WIDE.fetch_add(1, SeqCst);
    TALLY.update(|Tally { count, odd }| Tally { count: count + 1, odd: !odd });
    NEWEST.observe(IDS.next());
    load_and_store(&CARELESS);
}

#[exception]
fn SysTick() {
    count_one();
    load_and_store(&INTERRUPTS);
    match LOCKED.try_lock() {
        Some(mut count) => *count += 1,
        None => load_and_store(&REFUSALS),
    }
}

#[entry]
fn main() -> ! {
    let mut timer = cortex_m::Peripherals::take().expect("they are taken once").SYST;
    timer.set_clock_source(SystClkSource::Core);
    timer.set_reload(100);
    timer.clear_current();
    timer.enable_interrupt();
    timer.enable_counter();
    for round in 0..ROUNDS {
        // With a steady period, the interrupts would keep falling in the same few places.
        timer.set_reload(100 + round % 97);
        count_one();
        *LOCKED.lock() += 1;
    }
    cortex_m::interrupt::disable();

    let [interrupts, refusals, careless] =
        [&INTERRUPTS, &REFUSALS, &CARELESS].map(|count| count.load(Relaxed));
    let total = ROUNDS + interrupts;
    assert!(careless < total && refusals > 0, "no interrupt fell inside an update");
    assert_eq!(COUNTER.get(), total);
    assert_eq!(WIDE.load(SeqCst), u64::from(u32::MAX) + u64::from(total));
    assert_eq!(TALLY.load(), Tally { count: total, odd: total % 2 == 1 });
    assert_eq!(NEWEST.get(), u64::from(total));
    assert_eq!(*LOCKED.lock(), total - refusals);

    hprintln!("exact at {}, with {} interrupts", total, interrupts);
    hprintln!("a plain load and store lost {}", total - careless);
    debug::exit(debug::EXIT_SUCCESS);
    unreachable!("the emulator has ended");
}
