use std::future::{pending, poll_fn};
use std::task::Poll;
use std::time::{Duration, Instant};

use atomkit::channel::{TryRecvError, select, unbounded};
use atomkit::event::CancellationToken;
use proptest::prelude::*;

use crate::support::{
    Task, assert_first_two_are_equal, assert_frees_all, assert_times_out, bytes_held_by,
    must_finish, panic_of, race, released_by, scaled, seeded,
};

/// Each token is a child of the one before.
fn chain(length: usize) -> Vec<CancellationToken> {
    let root = Some(CancellationToken::new());
    std::iter::successors(root, |last| Some(last.child_token())).take(length).collect()
}

proptest! {
    #![proptest_config(seeded())]

    /// The oracle keeps every token's parent for ever.
    #[test]
    #[cfg_attr(miri, ignore = "too slow")]
    fn a_token_is_cancelled_if_an_ancestor_was(
        steps in prop::collection::vec((0..12, any::<prop::sample::Index>()), 0..80),
    ) {
        let mut oracle = vec![(None::<usize>, false)];
        let mut tokens = vec![(0, CancellationToken::new())];
        for (step, index) in steps {
            let index = index.index(tokens.len());
            let (id, token) = tokens[index].clone();
            match step {
                0 => (token.cancel(), oracle[id].1 = true).0,
                1 => tokens.push((id, token)),
                2..6 if tokens.len() > 1 => drop(tokens.swap_remove(index)),
                _ => {
                    tokens.push((oracle.len(), token.child_token()));
                    oracle.push((Some(id), false));
                }
            }
            for (id, token) in &tokens {
                let mut line = std::iter::successors(Some(*id), |&id| oracle[id].0);
                prop_assert_eq!(token.is_cancelled(), line.any(|id| oracle[id].1));
            }
        }
    }
}

#[test]
fn only_clones_are_equal() {
    let token = CancellationToken::default();
    assert_first_two_are_equal([token.clone(), token.clone(), token.child_token()]);
    assert_eq!(format!("{token:?}"), "CancellationToken { is_cancelled: false }");
}

#[test]
fn a_long_chain_is_cancelled_and_dropped_without_recursion() {
    must_finish(|| {
        for from_the_leaf in [false, true] {
            let mut tokens = chain(scaled(100_000));
            let leaf = tokens.pop().unwrap();
            tokens[0].cancel();
            assert!(leaf.is_cancelled());
            if from_the_leaf {
                tokens.reverse();
            }
            drop(tokens);
        }
    });
}

#[test]
fn memory_follows_the_tokens_that_are_alive() {
    let one = bytes_held_by(CancellationToken::new);
    assert!(one <= 112, "{one}");
    let count = scaled(10_000);
    let after_many_children = bytes_held_by(|| {
        let root = CancellationToken::new();
        drop((0..count).map(|_| root.child_token()).collect::<Vec<_>>());
        root
    });
    let ends_of_a_chain = bytes_held_by(|| {
        let mut tokens = chain(count);
        let ends = (tokens.pop().unwrap(), tokens.swap_remove(0));
        drop(tokens);
        ends.1.cancel();
        assert!(ends.0.is_cancelled());
        ends
    });
    assert!(after_many_children <= 3 * one && ends_of_a_chain <= 3 * one);
    assert_frees_all(|| {
        let tokens = chain(4);
        let branches: Vec<_> = tokens.iter().map(CancellationToken::child_token).collect();
        assert!(tokens[1].as_receiver().is_empty());
        tokens[2].cancel();
        drop((tokens, branches));
    });
}

#[test]
fn a_thread_blocks_and_times_out() {
    let parent = CancellationToken::new();
    let token = parent.child_token();
    assert_times_out(|time| token.wait_timeout(time));
    assert_times_out(|time| token.wait_deadline(Instant::now() + time));
    released_by(|| token.wait(), || parent.cancel());
    assert!(token.wait_timeout(Duration::MAX) && token.wait_deadline(Instant::now()));
}

#[test]
fn a_thread_selects_between_a_token_and_a_channel() {
    let (parent, (sender, jobs)) = (CancellationToken::new(), unbounded());
    let token = parent.child_token();
    let next = || {
        select! {
            recv(jobs) -> job => job.ok(),
            recv(token.as_receiver()) -> _ => None,
        }
    };
    assert_eq!(released_by(next, || sender.send(7).unwrap()), Some(7));
    assert_eq!(released_by(next, || parent.cancel()), None);
    assert_eq!(parent.as_receiver().try_recv(), Err(TryRecvError::Disconnected));
}

#[test]
fn futures_are_woken_once_whatever_the_others_do() {
    let token = CancellationToken::new();
    let [faulty, left, paused, task] = [Task::faulty(), Task::calm(), Task::calm(), Task::calm()];
    let mut futures = [(); 3].map(|()| Box::pin(token.cancelled()));
    for (task, future) in [&faulty, &left, &paused].into_iter().zip(&mut futures) {
        assert!(task.poll(future).is_pending());
    }
    let [_faulty, gone, _paused] = futures;
    let mut owned = Box::pin(token.child_token().cancelled_owned());
    assert!(left.poll(&mut owned).is_pending() && task.poll(&mut owned).is_pending());
    drop(gone);
    assert!(panic_of(|| token.cancel()).is_some());
    token.cancel();
    assert_eq!([left.wakes(), left.wakers(), paused.wakes(), task.wakes()], [0, 0, 1, 1]);
    assert!(task.poll(&mut owned).is_ready() && task.poll(&mut owned).is_ready());
}

#[test]
fn a_waker_sees_the_whole_tree_cancelled_and_can_use_it() {
    let tokens = chain(3);
    let (mut future, seen) = (Box::pin(tokens[1].cancelled()), tokens.clone());
    let on_wake = move || {
        assert!(seen.iter().all(|token| token.child_token().is_cancelled()));
        seen[0].cancel();
    };
    assert!(Task::poll_with_hooks(&mut future, on_wake, || ()).is_pending());
    tokens[0].cancel();
}

#[test]
fn a_guard_cancels_unless_it_is_disarmed() {
    let [owned, borrowed] = [(); 2].map(|()| CancellationToken::new());
    assert_eq!(owned.clone().drop_guard().disarm(), owned);
    assert_eq!(borrowed.drop_guard_ref().disarm(), &borrowed);
    let guards = (owned.clone().drop_guard(), borrowed.drop_guard_ref());
    assert!(!guards.0.token().is_cancelled() && !guards.1.token().is_cancelled());
    drop(guards);
    assert!(owned.is_cancelled() && borrowed.is_cancelled());
}

#[test]
fn a_future_runs_until_the_token_is_cancelled() {
    let token = CancellationToken::new();
    let (task, mut endless) = (Task::calm(), Box::pin(token.run_until_cancelled(pending::<()>())));
    assert!(task.poll(&mut endless).is_pending());
    let tie = poll_fn(|_| Poll::Ready((token.cancel(), 7).1));
    assert_eq!(Task::block_on(token.clone().run_until_cancelled_owned(tie)), Some(7));
    assert_eq!((task.wakes(), task.poll(&mut endless)), (1, Poll::Ready(None)));
    assert_eq!(Task::block_on(token.run_until_cancelled(async { 7 })), None);
}

#[test]
fn every_call_of_cancel_returns_with_the_leaf_cancelled() {
    must_finish(|| {
        for _ in 0..scaled(500) {
            let mut tokens = chain(50);
            let (leaf, root) = (tokens.pop().unwrap(), tokens.swap_remove(0));
            let middle = std::sync::Mutex::new(tokens);
            race(3, |me| match me {
                0 => middle.lock().unwrap().clear(),
                _ => assert!((root.cancel(), leaf.is_cancelled()).1),
            });
        }
    });
}

#[test]
fn the_futures_describe_their_token() {
    let token = CancellationToken::new();
    assert_eq!(format!("{:?}", token.cancelled()), format!("Cancelled({token:?})"));
    let owned = token.clone().cancelled_owned();
    assert_eq!(format!("{owned:?}"), format!("OwnedCancelled({token:?})"));
}
