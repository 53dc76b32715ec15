//! `Select` and the macros, at each kind of capacity.

#![forbid(unsafe_code)]

use std::cell::RefCell;
use std::marker::PhantomData;
use std::pin::pin;
use std::sync::atomic::AtomicUsize;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::{Arc, Mutex};
use std::thread;
use std::time::{Duration, Instant};

use atomkit::channel::{
    ReadyTimeoutError, Receiver, RecvError, Select, SendError, Sender, TryReadyError, TryRecvError,
    bounded, never, select, select_biased, unbounded,
};

use crate::channel::{channel, on_each};
use crate::support::{
    Census, Task, allocations_in, assert_times_out, must_finish, panic_of, race, released_by,
    scaled,
};

/// A receiver that is ready, with this value.
fn holding<T>(value: T) -> Receiver<T> {
    let (sender, receiver) = bounded(1);
    assert!(sender.send(value).is_ok());
    receiver
}

#[test]
fn nothing_is_selected_while_nothing_is_ready() {
    on_each(|capacity| {
        let (_sender, empty) = channel::<u8>(capacity);
        let (full, _receiver) = bounded(capacity.unwrap_or(1));
        while full.try_send(0).is_ok() {}
        let mut select = Select::new();
        assert_eq!([select.recv(&empty), select.send(&full)], [0, 1]);

        assert!(select.try_select().is_err() && select.select_deadline(Instant::now()).is_err());
        assert_eq!(select.try_ready(), Err(TryReadyError));
        assert_times_out(|timeout| select.select_timeout(timeout).is_ok());
        assert_times_out(|timeout| select.ready_timeout(timeout) != Err(ReadyTimeoutError));
        assert_times_out(|timeout| {
            select! {
                recv(empty) -> _ => true,
                default(timeout) => false,
                send(full, 1) -> _ => true,
            }
        });
    });
}

#[test]
fn a_blocked_select_is_woken_by_a_value_by_room_and_by_the_last_end() {
    on_each(|capacity| {
        let (sender, receiver) = channel(capacity);
        let receive = || {
            select! {
                recv(never::<u8>()) -> _ => panic!(),
                recv(receiver) -> value => value,
                default(Duration::MAX) => panic!(),
            }
        };
        assert_eq!(released_by(receive, || sender.send(1).unwrap()), Ok(1));
        assert_eq!(released_by(receive, || drop(sender)), Err(RecvError));

        let Some(capacity) = capacity else { return };
        let (sender, receiver) = bounded(capacity);
        (0..capacity).for_each(|_| sender.send(2).unwrap());
        let send = || select! { recv(never::<u8>()) -> _ => panic!(), send(sender, 2) -> r => r };
        assert_eq!(released_by(send, || assert_eq!(receiver.recv(), Ok(2))), Ok(()));
        assert_eq!(released_by(send, || drop(receiver)), Err(SendError(2)));
    });
}

#[test]
fn ready_waits_and_takes_nothing() {
    on_each(|capacity| {
        let ((sender, receiver), idle) = (channel(capacity), never::<u8>());
        let wait = || {
            let mut select = Select::new();
            select.recv(&idle);
            select.recv(&receiver);
            (select.ready(), receiver.recv())
        };
        assert_eq!(released_by(wait, || sender.send(7).unwrap()), (1, Ok(7)));
    });
}

#[test]
fn a_removed_operation_is_not_selected_and_the_others_keep_their_indices() {
    let receivers = [0, 1, 2].map(holding);
    let mut select = Select::new_biased();
    receivers.iter().for_each(|receiver| _ = select.recv(receiver));
    for (index, receiver) in receivers.iter().enumerate() {
        let chosen = select.select();
        assert_eq!((chosen.index(), chosen.recv(receiver)), (index, Ok(index)));
        select.remove(index);
    }
    assert!(select.try_select().is_err());
    assert!(panic_of(|| select.remove(1)).is_some() && panic_of(|| select.select()).is_some());
}

#[test]
fn completing_with_the_wrong_end_panics_and_leaves_the_channel_working() {
    let ((sender, receiver), other) = (bounded(1), holding(0));
    sender.send(1).unwrap();
    let mut select = Select::new();
    select.recv(&receiver);
    assert!(panic_of(|| select.select().recv(&other)).is_some());
    assert_eq!(other.recv(), Ok(0));
    receiver.try_iter().for_each(drop);
    assert_eq!((sender.try_send(2), receiver.try_recv()), (Ok(()), Ok(2)));
}

#[test]
fn a_select_does_not_meet_itself_at_a_rendezvous() {
    let (sender, receiver) = bounded(0);
    assert_times_out(|timeout| {
        select! { send(sender, 1) -> _ => true, recv(receiver) -> _ => true, default(timeout) => false }
    });
}

#[test]
fn selects_on_both_sides_deliver_every_value_once() {
    on_each(|capacity| {
        let (each, census) = (scaled(2000), Census::default());
        let ((a, from_a), (b, from_b)) = (channel(capacity), bounded(0));
        let senders = Mutex::new(vec![(a, b); 3]);
        let received = race(6, |index| {
            let mut ids = Vec::new();
            if index < 3 {
                let (a, b) = senders.lock().unwrap().pop().unwrap();
                for id in index * each..(index + 1) * each {
                    select! {
                        send(a, census.token(id)) -> sent => sent.unwrap(),
                        send(b, census.token(id)) -> sent => sent.unwrap(),
                    }
                }
                return ids;
            }
            let timeout = [Duration::MAX, Duration::from_micros(5), Duration::MAX][index - 3];
            while let Ok(token) = select! {
                recv(from_a) -> token => token.map(Some),
                recv(from_b) -> token => token.map(Some),
                default(timeout) => Ok(None),
            } {
                ids.extend(token.map(|token| token.id()));
            }
            ids.extend(from_a.iter().chain(&from_b).map(|token| token.id()));
            ids
        });
        let mut all = received.concat();
        all.sort_unstable();
        assert!(all.into_iter().eq(0..3 * each));
    });
}

#[test]
fn two_selects_that_each_offer_both_sides_pair_up() {
    must_finish(|| {
        let (sender, receiver) = bounded(0);
        let sent = race(2, |_| {
            let step = |step| {
                select! {
                    send(sender, step) -> sent => sent.is_ok(),
                    recv(receiver) -> got => got != Ok(step),
                }
            };
            Vec::from_iter((0..scaled(2000)).map(step))
        });
        assert!(sent[0].iter().zip(&sent[1]).all(|(a, b)| a != b));
    });
}

/// Idle arms lie between the ready ones, which would favour one of them if the search only began
/// at a random place. A fair choice misses the bound less than once in 10^20 runs.
#[test]
fn every_ready_arm_has_the_same_chance() {
    let ((_, ready), idle) = (unbounded::<u8>(), never::<u8>());
    let mut counts = [0; 3];
    for _ in 0..3000 {
        counts[select! {
            recv(ready) -> _ => 0,
            recv(ready) -> _ => 1,
            recv(idle) -> _ => panic!(),
            recv(idle) -> _ => panic!(),
            recv(idle) -> _ => panic!(),
            recv(ready) -> _ => 2,
        }] += 1;
        assert!(select_biased! {
            recv(idle) -> _ => false,
            recv(ready) -> _ => true,
            recv(ready) -> _ => false,
        });
    }
    assert!(counts.iter().all(|count| (730..1270).contains(count)), "{counts:?}");
}

#[test]
fn a_message_that_panics_or_returns_early_sends_nothing() {
    fn offer(sender: &Sender<u8>, make: fn() -> Option<u8>) -> Option<()> {
        select! { send(sender, make()?) -> sent => sent.ok() }
    }

    on_each(|capacity| {
        let (sender, receiver) = channel(capacity);
        let sending = || {
            assert_eq!(
                panic_of(|| offer(&sender, || panic!("no value"))).unwrap().message,
                "no value"
            );
            assert_eq!(offer(&sender, || None), None);
            assert_eq!(offer(&sender, || Some(3)), Some(()));
        };
        assert_eq!(released_by(|| receiver.recv(), sending), Ok(3));
        assert_eq!((receiver.len(), receiver.try_recv()), (0, Err(TryRecvError::Empty)));
        let room = (0..100).filter(|_| sender.try_send(0).is_ok()).count();
        assert_eq!(room, capacity.unwrap_or(100).min(100));
    });
}

#[test]
fn ends_are_evaluated_once_in_order_and_a_message_only_if_chosen() {
    fn note<T>(log: &RefCell<String>, letter: char, value: T) -> T {
        log.borrow_mut().push(letter);
        value
    }

    let log = &RefCell::default();
    let ((open, _receiver), (full, _other)) = (unbounded(), bounded(0));
    select! {
        default(note(log, 'd', Duration::ZERO)) => panic!(),
        send(note(log, 'a', &full), note(log, 'x', 0)) -> _ => panic!(),
        recv(note(log, 'b', never::<u8>())) -> _ => panic!(),
        send(note(log, 'c', &open), note(log, 'e', 0)) -> _ => note(log, 'f', ()),
    }
    assert_eq!(*log.borrow(), "abcdef");
}

#[test]
fn a_body_can_move_or_replace_the_ends_and_leave_the_loop() {
    fn sum(mut numbers: Receiver<u8>, other: Receiver<u8>) -> Result<u8, RecvError> {
        let mut sum = 0;
        loop {
            select_biased! {
                recv(numbers) -> number => {
                    sum += number?;
                    numbers = never();
                    continue;
                }
                recv(other) -> number => {
                    drop((numbers, other));
                    break Ok(sum + number?);
                }
                default => {
                    drop((numbers, other));
                    return Ok(sum);
                }
            }
        }
    }

    assert_eq!(sum(holding(1), holding(2)), Ok(3));
    assert_eq!(sum(holding(1), never()), Ok(1));
    let (_, closed) = unbounded();
    assert_eq!(sum(closed, never()), Err(RecvError));
}

#[test]
fn every_spelling_is_accepted_and_no_name_of_the_caller_is_hidden() {
    use atomkit::channel as crossbeam_channel;

    let (index, chosen, end) = (1, 2, 3);
    let (sender, receiver) = unbounded();
    let (sender, receiver) = (Arc::new(sender), Some(Box::new(receiver)));
    crossbeam_channel::select! { send(&&sender, index + chosen + end,) -> _ => {} }
    let boxed: Box<dyn ToString> = atomkit::channel::select! {
        recv(receiver.as_deref().unwrap_or(&never()),) -> mut got => {
            got = got.map(|got| got + index);
            Box::new(got.unwrap())
        },
        default() => { Box::new("none") }
        recv(never::<u8>()) -> (Ok(_) | Err(_)) => Box::new('?')
    };
    assert_eq!(boxed.to_string(), "7");
    assert_eq!(select! { default => select! { default(Duration::ZERO,) => end, } }, 3);
}

#[test]
fn a_hundred_arms_work() {
    macro_rules! with_arms {
        ($receivers:ident: $($tens:literal)*) => {
            with_arms!($receivers; $(($tens * 10) ($tens * 10 + 1) ($tens * 10 + 2) ($tens * 10 + 3)
                ($tens * 10 + 4) ($tens * 10 + 5) ($tens * 10 + 6) ($tens * 10 + 7)
                ($tens * 10 + 8) ($tens * 10 + 9))*)
        };
        ($receivers:ident; $(($index:expr))*) => {
            select! { $(recv($receivers[$index]) -> value => ($index, value),)* }
        };
    }

    let (senders, receivers): (Vec<_>, Vec<_>) = (0..100).map(|_| bounded(0)).unzip();
    thread::scope(|scope| {
        scope.spawn(|| senders.iter().zip(0..).for_each(|(to, index)| to.send(index).unwrap()));
        for index in 0..100 {
            #[allow(clippy::erasing_op, clippy::identity_op)]
            let got = with_arms!(receivers: 0 1 2 3 4 5 6 7 8 9);
            assert_eq!(got, (index, Ok(index)));
        }
    });
}

#[test]
fn the_macro_allocates_nothing_unless_it_sleeps() {
    let ((sender, receiver), idle) = (bounded(1), never::<u8>());
    let pass_one = || {
        select! { send(sender, [7u8; 64]) -> sent => sent.unwrap(), recv(idle) -> _ => panic!() }
        select! { recv(receiver) -> got => assert_eq!(got, Ok([7; 64])), recv(idle) -> _ => panic!() }
        select! { recv(receiver) -> _ => panic!(), default => {} }
    };
    assert_eq!(allocations_in(pass_one), 0);
}

#[test]
fn large_and_strictly_aligned_values_come_through() {
    #[derive(Debug, PartialEq)]
    #[repr(align(256))]
    struct Aligned(u8);

    on_each(|capacity| {
        let ((large, from_large), (aligned, from_aligned)) = (channel(capacity), channel(capacity));
        let receive = || {
            select! {
                recv(from_large) -> got => got == Ok([7u8; 1000]),
                recv(from_aligned) -> got => got == Ok(Aligned(7)),
            }
        };
        assert!(released_by(receive, || large.send([7; 1000]).unwrap()));
        assert!(released_by(receive, || aligned.send(Aligned(7)).unwrap()));
    });
}

#[test]
fn a_withdrawn_send_behind_a_value_does_not_outlast_that_value() {
    for has_len_looked in [false, true] {
        let (sender, receiver) = bounded(2);
        sender.send(1).unwrap();
        'withdrawn: {
            select! { send(sender, if sender.is_empty() { 9 } else { break 'withdrawn }) -> _ => {} }
        }
        assert_eq!(receiver.recv(), Ok(1));
        assert!(!has_len_looked || receiver.is_empty());
        assert_eq!([2, 3].map(|value| sender.try_send(value)), [Ok(()); 2]);
    }
}

/// A value that is not `Send`, and counts its drops.
struct ThreadBound(&'static AtomicUsize, PhantomData<*const ()>);

impl Drop for ThreadBound {
    fn drop(&mut self) {
        self.0.fetch_add(1, Relaxed);
    }
}

/// Selects on another thread, which must panic: in a waker, or because the operation is unfinished.
fn select_and_panic_elsewhere(mut select: Select<'_>) {
    let choose = move || panic_of(|| drop(select.select()));
    assert!(thread::scope(|scope| scope.spawn(choose).join()).unwrap().is_some());
}

#[test]
#[cfg_attr(any(miri, atomkit_sanitize), ignore = "leaks on purpose")]
fn a_select_on_another_thread_drops_no_value() {
    static DROPS: AtomicUsize = AtomicUsize::new(0);
    let value = || ThreadBound(&DROPS, PhantomData);
    for (capacity, task) in
        [0, 1].into_iter().flat_map(|n| [(n, Task::calm()), (n, Task::faulty())])
    {
        let (sender, receiver) = bounded(capacity);
        (0..capacity).for_each(|_| assert!(sender.send(value()).is_ok()));
        let mut sending = pin!(sender.send_async(value()));
        assert!(task.poll(&mut sending).is_pending());
        let (mut select, before) = (Select::new(), DROPS.load(Relaxed));
        select.recv(&receiver);
        select_and_panic_elsewhere(select);
        assert_eq!(DROPS.load(Relaxed), before);
    }
}

/// The select is woken for its receive, chooses its send, and passes the wake-up on to a task.
#[test]
fn a_waker_that_panics_while_a_send_is_selected_leaves_no_slot_claimed() {
    must_finish(|| {
        let ((sender, receiver), (wake, woken)) = (bounded(1), bounded(1));
        sender.send(0).unwrap();
        let (mut ahead, mut behind) = (Box::pin(sender.send_async(1)), pin!(woken.recv_async()));
        assert!(Task::calm().poll(&mut ahead).is_pending());
        let choose = || {
            panic_of(|| select_biased! { send(sender, 2) -> _ => {}, recv(woken) -> _ => {} });
        };
        released_by(choose, || {
            assert!(Task::faulty().poll(&mut behind).is_pending());
            assert_eq!(receiver.recv(), Ok(0));
            panic_of(|| wake.send(()));
        });
        drop(ahead);
        receiver.try_iter().for_each(drop);
        let outcome = (sender.try_send(3), receiver.try_recv());
        assert_eq!(outcome, (Ok(()), Ok(3)));
    });
}

#[test]
fn a_waker_that_panics_does_not_hide_a_disconnection_from_ready() {
    must_finish(|| {
        let (sender, receiver) = bounded(0);
        let mut sending = pin!(sender.send_async(1));
        assert!(Task::faulty().poll(&mut sending).is_pending());
        let watch = || {
            let mut select = Select::new();
            select.send(&sender);
            select.ready()
        };
        assert_eq!(released_by(watch, || assert!(panic_of(|| drop(receiver)).is_some())), 0);
    });
}

#[test]
fn a_send_that_a_select_began_is_handed_back_once_the_last_receiver_has_gone() {
    must_finish(|| {
        let (census, (sender, receiver)) = (Census::default(), bounded(4));
        sender.send(census.token(0)).unwrap();
        let mut select = Select::new();
        select.send(&sender);
        let operation = select.select();
        sender.send(census.token(2)).unwrap();
        drop(receiver);
        assert_eq!(operation.send(&sender, census.token(1)).unwrap_err().0.id(), 1);
        assert_eq!(census.live(), 0);
    });
}

#[test]
fn the_last_receiver_does_not_wait_for_a_selected_send() {
    for is_finished in [true, false] {
        must_finish(move || {
            let (census, (sender, receiver)) = (Census::default(), bounded(4));
            sender.send(census.token(0)).unwrap();
            let message = || {
                sender.send(census.token(2)).unwrap();
                drop(receiver);
                is_finished.then(|| census.token(1))
            };
            let send =
                || select! { send(sender, message()?) -> sent => Some(sent.unwrap_err().0.id()) };
            assert_eq!(send(), is_finished.then_some(1));
            assert_eq!(census.live(), 0);
        });
    }
}

#[test]
fn ready_by_a_deadline_names_the_operation_or_times_out() {
    let ((sender, receiver), idle) = (bounded(1), never::<u8>());
    let mut select = Select::new();
    let [.., index] = [&idle, &idle, &receiver].map(|receiver| select.recv(receiver));
    assert_eq!(select.ready_deadline(Instant::now()), Err(ReadyTimeoutError));
    sender.send(1).unwrap();
    assert_eq!(select.ready_deadline(Instant::now()), Ok(index));
}

#[test]
fn a_biased_select_takes_the_first_ready_operation() {
    let receivers = [never(), holding(1), holding(2), holding(3)];
    let mut select = Select::new_biased();
    receivers.iter().for_each(|receiver| _ = select.recv(receiver));
    assert_eq!([(); 30].map(|()| select.ready()), [1; 30]);
}

#[test]
fn a_wakers_panic_comes_out_of_the_select_that_woke_it() {
    let (sender, receiver) = bounded(1);
    sender.send(0).unwrap();
    let mut sending = pin!(sender.send_async(1));
    assert!(Task::faulty().poll(&mut sending).is_pending());
    let mut select = Select::new();
    select.recv(&receiver);
    assert!(panic_of(|| select.select().recv(&receiver)).is_some());
    assert!(Task::calm().poll(&mut sending).is_ready() && receiver.try_recv() == Ok(1));
}
