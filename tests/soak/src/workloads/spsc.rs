//! Single-producer channels, some of which live long enough to stop making fences.

use atomkit::channel::spsc;

use super::{Census, Worker, Workload};
use crate::worker::block_on;

#[derive(Default)]
pub struct Stream;

impl Workload for Stream {
    fn step(&self, worker: &mut Worker, census: &'static Census) -> u64 {
        let (capacity, count) = match worker.one_in(64) {
            true => (3000, 7000),
            false => (1 + worker.index(4), worker.below(12)),
        };
        let (mut sender, mut receiver) = spsc::bounded(capacity);
        let style = worker.below(3);
        worker.ask_partner(move || {
            let mut values = (0..count).map(|number| census.value(number));
            _ = match style {
                0 => values.all(|value| sender.send(value).is_ok()),
                1 => values.all(|value| block_on(sender.send_async(value)).is_ok()),
                _ => sender.send_many(&mut values.collect()).is_ok(),
            };
        });
        let wanted = if worker.one_in(4) { worker.below(count + 1) } else { count };
        for number in 0..wanted {
            let early = match worker.below(8) {
                0 => worker.cancel_soon(receiver.recv_async()).and_then(Result::ok),
                1 => worker.timed(|timeout| receiver.recv_timeout(timeout).ok()),
                2 => block_on(receiver.recv_async()).ok(),
                _ => receiver.try_recv().ok(),
            };
            let value = early.or_else(|| receiver.recv().ok()).expect("a value was lost");
            assert_eq!(value.get(), number, "values came out of order");
        }
        assert!(wanted < count || receiver.recv().is_err(), "a value came twice");
        0
    }
}
