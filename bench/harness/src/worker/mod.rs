//! The side of the benchmark that runs contenders.

mod case;
mod conditions;
mod heap;
mod pace;
mod priority;
mod run;
mod tasks;
mod usage;
mod work;

use std::{env, io, panic, process};

pub use case::{Case, Section};
pub use heap::{keep_freed_memory, resident_bytes};
pub use pace::Pace;
pub use run::{Run, cores, pin_to, thread_counts};
pub use tasks::Task;
pub use work::{Work, calibrate};

use crate::protocol::{self, Message, Order};

type Measure = fn(&mut Section);

/// The `main` of a worker. Offers the cases of the group that the driver names.
pub fn serve(groups: &[(&str, Measure)]) {
    let arguments: Vec<_> = env::args().skip(1).collect();
    let [name, steps_per_nano] = &arguments[..] else {
        eprintln!("This program is started by `cargo xtask bench`.");
        process::exit(2);
    };
    work::set_speed(steps_per_nano.parse().expect("the driver passes a number"));
    // A failed check must end the process at once, or the other threads could wait for ever.
    let report = panic::take_hook();
    panic::set_hook(Box::new(move |failure| {
        report(failure);
        process::exit(101);
    }));
    // The list of cores is read once, and a pinned thread would see only its own.
    cores();
    let (_, measure) = groups.iter().find(|group| group.0 == name).expect("the group is here");
    measure(&mut Section(()));
    tell(&Message::Finished);
}

fn tell(message: &Message) {
    if protocol::send(io::stdout(), message).is_err() {
        process::exit(1);
    }
}

/// Sends a message and waits for the answer. The worker ends if the driver has gone.
fn ask(message: &Message) -> Order {
    tell(message);
    let Some(Ok(line)) = io::stdin().lines().next() else { process::exit(1) };
    serde_json::from_str(&line).expect("the driver sends orders")
}
