use atomkit::channel::broadcast::{self, RecvError};
use atomkit::channel::watch;

use crate::{beside, block_on, cancel, race};

#[test]
fn watchers_borrow_whole_values_up_to_the_last() {
    let (sender, receiver) = watch::channel(Box::new(0));
    race::<3, _>(|me| {
        let mut receiver = receiver.clone();
        match me {
            0 => (1..=3).for_each(|number| sender.send(Box::new(number)).unwrap()),
            1 => drop(receiver.wait_for(|number| **number == **sender.borrow() && **number == 3)),
            _ => {
                cancel(receiver.changed_async());
                assert_eq!(**block_on(receiver.wait_for_async(|number| **number > 2)).unwrap(), 3);
            }
        }
    });
}

/// Receives until the disconnection, and checks that each value is its own position.
fn follow<T>(mut receive: impl FnMut() -> Result<T, RecvError>, read: fn(T) -> u64) -> u64 {
    let mut next = 0;
    loop {
        next += match receive() {
            Ok(value) => (assert_eq!(read(value), next), 1).1,
            Err(RecvError::Lagged(missed)) => missed,
            Err(RecvError::Disconnected) => return next,
        };
    }
}

fn broadcast_of<T: Clone + Send + Sync>(
    room: usize,
    count: u64,
    make: fn(u64) -> T,
    read: fn(T) -> u64,
) {
    let (sender, mut thread) = broadcast::channel(room);
    let mut task = sender.subscribe();
    let send = move || (0..count).for_each(|number| _ = sender.send(make(number)));
    let mut as_task = || cancel(task.recv_async()).unwrap_or_else(|| block_on(task.recv_async()));
    beside(send, || {
        let as_thread = move || assert_eq!(follow(|| thread.recv(), read), count);
        beside(as_thread, || assert_eq!(follow(&mut as_task, read), count));
    });
}

#[test]
fn broadcast_receivers_get_each_value_or_count_it() {
    broadcast_of(2, 5, Box::new, |number| *number);
    broadcast_of(8, 20, |number| [number; 2], |words| words[1]);
}
