//! Derived and large values in an `Atomic`.

use std::cell::Cell;
use std::fmt::Debug;
use std::hint::black_box;
use std::sync::atomic::AtomicU64;
use std::time::Duration;

use atomkit::Ordering::{AcqRel, Acquire, Release};
use atomkit::{Atom, Atomic, Local};
use crossbeam_utils::CachePadded;
use crossbeam_utils::atomic::AtomicCell;
use seqlock::SeqLock;

use harness::{Goal, Run, Sample, Section, Work};

trait Shared<T>: Sync {
    fn new(value: T) -> Self;
    fn get(&self) -> T;
    fn set(&self, value: &T);
}

macro_rules! shared {
    ($($cell:ident, |$this:ident, $value:ident| $get:expr, $set:expr;)*) => {$(
        impl<T: Atom + Send> Shared<T> for $cell<T> {
            fn new(value: T) -> Self {
                Self::new(value)
            }
            #[inline(always)]
            fn get(&self) -> T {
                let $this = self;
                $get
            }
            fn set(&self, value: &T) {
                let ($this, $value) = (self, *value);
                $set
            }
        }
    )*};
}

shared! {
    Atomic, |cell, value| cell.load(Acquire), cell.store(value, Release);
    AtomicCell, |cell, value| cell.load(), cell.store(value);
    SeqLock, |cell, value| cell.read(), *cell.lock_write() = value;
}

trait Element: Atom + Send + Sync + From<u8> + PartialEq + Debug {}
impl Element for u8 {}
impl Element for u64 {}

#[derive(Clone, Copy, PartialEq)]
enum Traffic {
    Loads,
    /// Thread 0 stores, with a pause of about a microsecond between stores.
    LoadsBesideWriter,
    /// Thread 0 stores as fast as it can.
    LoadsBesideBusyWriter,
    Stores,
}

fn contend<C: Shared<[E; N]>, E: Element, const N: usize>(run: Run, traffic: Traffic) -> Sample {
    let values = &[[E::from(1); N], [E::from(2); N]];
    let cell = &*Box::new(CachePadded::new(C::new(values[0])));
    let pause = Work::of(Duration::from_micros(1));
    let store = move |step: u64| cell.set(&values[step as usize % 2]);
    let (sample, _) = run.collect(move |index, pace| match (traffic, index) {
        (Traffic::Stores, _) => pace.repeat(store),
        (Traffic::LoadsBesideBusyWriter, 0) => pace.in_background(store),
        (Traffic::LoadsBesideWriter, 0) => pace.in_background(|step| {
            store(step);
            pause.perform();
        }),
        _ => pace.repeat(move |_| {
            let value = cell.get();
            black_box(&value);
            assert!(value[0] == value[N - 1], "torn");
        }),
    });
    assert!(values.contains(&cell.get()));
    sample
}

fn large<E: Element, const N: usize>(section: &mut Section) {
    let bytes = size_of::<[E; N]>();
    for (traffic, label, threads) in [
        (Traffic::Loads, "load", 2),
        (Traffic::LoadsBesideWriter, "load beside a writer", 2),
        (Traffic::LoadsBesideBusyWriter, "load beside a busy writer", 2),
        (Traffic::Stores, "store", 1),
        (Traffic::Stores, "store", 2),
    ] {
        let goal = if bytes == 1024 && traffic == Traffic::Loads {
            Goal::Faster(3.0)
        } else {
            Goal::Level
        };
        let label = format!("{label}, `[{}; {N}]`", std::any::type_name::<E>());
        let is_busy = traffic == Traffic::LoadsBesideBusyWriter;
        let mut case = section
            .case(&label, threads, |run| contend::<Atomic<_>, E, N>(run, traffic))
            .peer("AtomicCell", goal, |run| contend::<AtomicCell<_>, E, N>(run, traffic))
            .peer("seqlock", goal.when(!is_busy), |run| contend::<SeqLock<_>, E, N>(run, traffic));
        if is_busy {
            case = case.with_waits();
        }
        case.measure();
    }
}

fn measure(section: &mut Section) {
    small(section);
    large::<u64, 3>(section);
    large::<u8, 43>(section);
    large::<u64, 8>(section);
    large::<u64, 16>(section);
    large::<u64, 128>(section);
}

fn small(section: &mut Section) {
    #[derive(Atom, Clone, Copy)]
    struct Gappy {
        flag: u8,
        count: u32,
    }
    section
        .case("update a padded struct", 1, |run| {
            let atomic = &Atomic::new(Gappy { flag: 1, count: 0 });
            let bump = move |_| {
                _ = atomic.update(AcqRel, Acquire, |old| Gappy { count: old.count + 1, ..old })
            };
            run.counted(bump, || atomic.load(Acquire).count.into())
        })
        .peer("AtomicU64", Goal::Shown, |run| {
            let atomic = &AtomicU64::new(0);
            run.counted(
                move |_| _ = atomic.update(AcqRel, Acquire, |old| old + 1),
                || atomic.load(Acquire),
            )
        })
        .measure();
    section
        .case("`Local::fetch_add`", 1, |run| {
            let (sample, _) = run.collect(|_, pace| {
                let local = Local::new(0u64);
                assert_eq!(
                    pace.repeat(|_| _ = black_box(&local).fetch_add(1, AcqRel)),
                    local.into_inner()
                );
            });
            sample
        })
        .peer("Cell", Goal::Shown, |run| {
            let (sample, _) = run.collect(|_, pace| {
                let cell = Cell::new(0u64);
                assert_eq!(
                    pace.repeat(|_| black_box(&cell).update(|old| old.wrapping_add(1))),
                    cell.get()
                );
            });
            sample
        })
        .measure();
}

fn main() {
    harness::serve(&[("values", measure)]);
}
