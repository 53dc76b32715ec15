//! `Stack`.

use atomkit::lockfree::Stack;

use crate::support::{
    Census, assert_frees_all, bytes_held_by, must_finish, panic_of, race, scaled,
};

#[test]
fn it_is_last_in_first_out() {
    let stack: Stack<_> = (0..5).collect();
    assert_eq!(stack.pop(), Some(4));
    let mut all = stack.pop_all();
    assert!(stack.is_empty() && stack.pop().is_none() && stack.pop_all().len() == 0);
    assert_eq!((all.len(), all.next(), all.next_back()), (4, Some(3), Some(0)));
    assert!(all.eq([2, 1]));
}

/// A short stack and an allocator that reuses addresses at once are what ABA needs.
#[test]
fn every_value_comes_out_once() {
    must_finish(|| {
        let each: usize = if cfg!(miri) { 20 } else { scaled(50_000) };
        let (census, stack) = (Census::default(), Stack::new());
        let popped = race(8, |index| {
            let mut ids = Vec::new();
            for step in 0..each {
                stack.push(census.token(index * each + step));
                match step % 64 {
                    0 => ids.extend(stack.pop_all().map(|token| token.id())),
                    1..=3 => {}
                    _ => ids.extend(stack.pop().map(|token| token.id())),
                }
            }
            ids
        });
        let mut all = [popped.concat(), stack.pop_all().map(|token| token.id()).collect()].concat();
        all.sort_unstable();
        assert!(all.into_iter().eq(0..8 * each));
    });
}

#[test]
fn dropping_a_long_stack_neither_recurses_nor_stops_at_a_panic() {
    let census = Census::default();
    let stack: Stack<_> = (0..scaled(1_000_000))
        .map(|id| if id == 9 { census.bomb() } else { census.token(id) })
        .collect();
    assert!(panic_of(|| drop(stack)).is_some());
    assert_eq!(census.live(), 0);
}

#[test]
fn every_node_is_freed() {
    assert_frees_all(|| {
        let stack: Stack<_> = (0..300).collect();
        assert!((100..300).rev().all(|value| stack.pop() == Some(value)));
    });
}

#[test]
fn empty_nodes_are_freed_beside_many_live_threads() {
    let (stack, turn) = (Stack::<u8>::new(), std::sync::Barrier::new(12));
    race(12, |index| {
        assert!(stack.pop().is_none());
        turn.wait();
        if index == 0 {
            assert_frees_all(|| {
                let stack = Stack::new();
                assert!(stack.pop().is_none());
                for len in 0..scaled(100) {
                    (0..len).for_each(|value| stack.push(value));
                    assert!(stack.pop_all().rev().eq(0..len));
                }
            });
        }
        turn.wait();
    });
}

#[test]
fn popped_nodes_are_freed_while_the_stack_lives() {
    let rounds = if cfg!(miri) { 300 } else { 20_000 };
    let used = || {
        let stack = Stack::new();
        (0..rounds)
            .for_each(|value: u64| assert_eq!((stack.push(value), stack.pop()).1, Some(value)));
        stack
    };
    // A node has 16 bytes, and a batch grows with the threads that other tests keep alive.
    assert!(bytes_held_by(used) < rounds as usize * 8);
}
