//! Four threads add to labelled counters.

use driver::{on_four_threads, scatter};
use prometheus::{IntCounterVec, Opts, Registry, TextEncoder};

pub fn flood(size: u64) -> u64 {
    const METHODS: [&str; 4] = ["GET", "PUT", "POST", "DELETE"];
    const STATUSES: [&str; 5] = ["200", "204", "304", "404", "500"];
    let options = Opts::new("requests", "The requests that were answered");
    let requests = IntCounterVec::new(options, &["method", "status"]).unwrap();
    let registry = Registry::new();
    registry.register(Box::new(requests.clone())).unwrap();
    let count = on_four_threads(size, |request| {
        let choice = scatter(request) as usize;
        requests.with_label_values(&[METHODS[choice % 4], STATUSES[choice % 5]]).inc();
        1
    });
    print!("{}", TextEncoder::new().encode_to_string(&registry.gather()).unwrap());
    count
}
