//! `ClaimQueue`.

use std::sync::Mutex;

use atomkit::lockfree::ClaimQueue;

use crate::support::{Data, Token, model, race};

/// The log is plain memory as far as loom can tell, so two writers at once are a race.
#[derive(Default)]
struct Log(Data, Mutex<Vec<u64>>);

impl Log {
    fn write(&self, (offset, token): (u64, Token)) {
        token.read();
        self.0.bump();
        self.1.lock().unwrap().push(offset);
    }
}

#[test]
fn every_item_is_drained_once_in_order_by_one_thread_at_a_time() {
    model(|| {
        let ((_, log), _) = race((ClaimQueue::new(), Log::default()), 3, |(queue, log), _| {
            let claim = queue.push(Token::new(0), 10).unwrap().claim;
            claim.into_iter().flatten().for_each(|entry| log.write(entry));
        });
        assert_eq!(log.1.into_inner().unwrap(), [0, 10, 20]);
    });
}

#[test]
fn a_claim_dropped_early_leaves_the_rest_to_the_next() {
    for pushes in [false, true] {
        model(move || {
            let ((queue, log, _), _) = race(
                (ClaimQueue::new(), Log::default(), pushes),
                2,
                |(queue, log, pushes), thread| {
                    let push = || queue.push(Token::new(0), 1).unwrap().claim;
                    if thread == 0 {
                        push()
                            .or(push())
                            .into_iter()
                            .flatten()
                            .take(1)
                            .for_each(|entry| log.write(entry));
                    } else {
                        let claim = if *pushes { push() } else { queue.try_claim() };
                        claim.into_iter().flatten().for_each(|entry| log.write(entry));
                    }
                },
            );
            queue.try_claim().unwrap().for_each(|entry| log.write(entry));
            assert!(log.1.into_inner().unwrap().into_iter().eq(0..2 + u64::from(pushes)));
        });
    }
}
