//! Shared ownership: a value lives as long as anything can reach it, and no longer.

use std::sync::Mutex;

use atomkit::{Arc, Rcu, Weak};

use super::{Census, Tally, Worker, Workload};
use crate::value::Value;

/// Each step publishes a weak handle to its own value, and upgrades another's while it is dropped.
#[derive(Default)]
pub struct Handles {
    lasting: Arc<()>,
    latest: Mutex<Weak<Value>>,
}

impl Workload for Handles {
    fn step(&self, worker: &mut Worker, census: &'static Census) -> u64 {
        let _lasting = Arc::downgrade(&self.lasting.clone()).upgrade().expect("it has an owner");
        let mut mine = Arc::new(census.value(worker.stamp()));
        let weak = Arc::downgrade(&mine);
        let theirs = std::mem::replace(&mut *self.latest.lock().unwrap(), weak.clone());
        let upgraded = theirs.upgrade();
        worker.dawdle();
        assert!(Arc::get_mut(&mut mine).is_none(), "a weak handle was overlooked");
        if worker.one_in(2) {
            drop(mine);
        } else if let Some(_value) = Arc::into_inner(mine) {
            assert!(weak.upgrade().is_none(), "a value that was moved out came back");
        }
        if let Some(value) = upgraded {
            value.get();
        }
        0
    }

    fn finish(self: Box<Self>, _: Tally) {
        let counts = (Arc::strong_count(&self.lasting), Arc::weak_count(&self.lasting));
        assert_eq!(counts, (1, 0), "a count was lost");
        assert!(self.latest.lock().unwrap().upgrade().is_none(), "a value outlived its owners");
    }
}

/// One step in `ODDS` writes.
#[derive(Default)]
pub struct Versions<const ODDS: u64> {
    sum: Rcu<Option<Value>>,
    latest: Rcu<Option<Value>>,
}

fn number(value: &Option<Value>) -> u64 {
    value.as_ref().map_or(0, Value::get)
}

impl<const ODDS: u64> Workload for Versions<ODDS> {
    fn step(&self, worker: &mut Worker, census: &'static Census) -> u64 {
        let (sum, latest) = (self.sum.read(), self.latest.read());
        let before = [number(&sum), number(&latest)];
        let amount = if worker.one_in(ODDS) { worker.amount() } else { 0 };
        if amount > 0 {
            self.sum.update(|old| Some(census.value(number(old) + amount)));
            self.latest.store(Some(census.value(worker.stamp())));
        }
        if worker.one_in(4096) {
            // More guards than a thread can announce.
            let _guards = [(); 16].map(|()| self.sum.read());
            self.sum.reclaim();
        }
        worker.dawdle();
        assert!(number(&self.sum.load()) >= before[0] + amount, "an old value came back");
        assert_eq!([number(&sum), number(&latest)], before, "a value changed under a guard");
        amount
    }

    fn finish(self: Box<Self>, tally: Tally) {
        assert_eq!(number(&self.sum.read()), tally.total, "an update was lost");
    }
}
