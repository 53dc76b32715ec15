//! `Arc` and `Weak`. Under loom an `Arc` itself reports a race on its value, and a leak.

use atomkit::{Arc, Weak};
use loom::thread::spawn;

use crate::support::{Token, model};

/// Runs each of `ours` on an `Arc`, against each of `theirs` on a clone.
fn pairs(ours: &[fn(Arc<Token>)], theirs: &[fn(Arc<Token>)]) {
    for (&ours, &theirs) in
        ours.iter().flat_map(|ours| theirs.iter().map(move |theirs| (ours, theirs)))
    {
        model(move || {
            let arc = Arc::new(Token::new(1));
            let clone = arc.clone();
            let other = spawn(move || theirs(clone));
            ours(arc);
            other.join().unwrap();
        });
    }
}

#[test]
fn writing_or_taking_waits_for_every_other_handle() {
    pairs(
        &[
            drop,
            |mut arc| _ = Arc::get_mut(&mut arc).map(Token::write),
            |mut arc| Arc::make_mut(&mut arc).write(),
            |arc| drop(Arc::try_unwrap(arc)),
            |arc| drop(Arc::into_inner(arc)),
        ],
        &[
            |arc| _ = arc.read(),
            |arc| _ = Arc::map_ref(arc, |token| token).clone().read(),
            |mut arc| Arc::make_mut(&mut arc).write(),
            |arc| {
                let weak = Arc::downgrade(&arc);
                drop(arc);
                let again = weak.clone().upgrade();
                drop(weak);
                again.map(|arc| arc.read());
            },
        ],
    );
}

#[test]
fn exactly_one_owner_gets_the_value() {
    model(|| {
        let arc = Arc::new(Token::new(1));
        let clone = arc.clone();
        let other = spawn(move || Arc::into_inner(clone).is_some());
        assert_ne!(Arc::into_inner(arc).is_some(), other.join().unwrap());
    });
}

#[test]
fn an_upgrade_during_new_cyclic_sees_nothing_or_the_whole_value() {
    model(|| {
        let mut other = None;
        let arc = Arc::new_cyclic(|weak: &Weak<Token>| {
            let weak = weak.clone();
            other = Some(spawn(move || weak.upgrade().is_none_or(|arc| arc.read() == 1)));
            Token::new(1)
        });
        assert!(other.unwrap().join().unwrap() && arc.read() == 1);
    });
}
