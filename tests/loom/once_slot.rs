//! `OnceSlot`.

use atomkit::lockfree::OnceSlot;

use crate::support::{Data, Token, model, race};

#[test]
fn every_pair_of_calls_agrees_on_the_outcome() {
    type Call = fn(&OnceSlot<Token>) -> Option<u32>;
    let calls: [Call; 6] = [
        |slot| slot.get().map(Token::read),
        |slot| slot.set(Token::new(1)).ok().map(Token::read),
        |slot| slot.get_or_init(|| Token::new(2)).ok().map(Token::read),
        |slot| slot.reserve().ok().map(|reserved| reserved.fill(Token::new(3)).read()),
        |slot| slot.reserve().ok().and(None),
        |slot| slot.seal().ok().map(|()| 0),
    ];
    for pair in calls.into_iter().flat_map(|first| calls.map(|second| [first, second])) {
        model(move || {
            let ((slot, _), seen) =
                race((OnceSlot::new(), pair), 2, |(slot, pair), thread| pair[thread](slot));
            let outcome = slot.get().map(Token::read).or(slot.is_sealed().then_some(0));
            assert!(seen.iter().flatten().all(|&id| Some(id) == outcome));
            assert_eq!(outcome.is_some(), seen.iter().any(Option::is_some));
        });
    }
}

#[test]
fn reservations_exclude_each_other() {
    model(|| {
        race((OnceSlot::<()>::new(), Data::default()), 2, |(slot, data), _| {
            slot.reserve().map(|_reserved| data.bump()).is_ok()
        });
    });
}
