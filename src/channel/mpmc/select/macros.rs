//! `select!` and `select_biased!`.
//!
//! One hidden macro reads the arms, one in each expansion, and then writes a single flat block.
//! So the depth of recursion is the number of arms, and about 120 fit in the default limit.

/// Waits until one of several sends and receives is ready, performs it, and runs its arm.
///
/// ```
/// use atomkit::channel::{bounded, select, unbounded};
/// use std::time::Duration;
///
/// let (_control, commands) = unbounded::<&str>();
/// let (results, collected) = bounded(1);
///
/// let outcome = select! {
///     recv(commands) -> command => command.unwrap_or("closed"),
///     send(results, 6 * 7) -> sent => if sent.is_ok() { "sent" } else { "closed" },
///     default(Duration::from_secs(1)) => "timed out",
/// };
/// assert_eq!((outcome, collected.recv()), ("sent", Ok(42)));
/// ```
///
/// | arm | runs when | the pattern matches |
/// |---|---|---|
/// | `recv(receiver) -> pattern => body` | a value has arrived, or the channel is empty and disconnected | `Result<T, RecvError>` |
/// | `send(sender, value) -> pattern => body` | there is room, or the channel is disconnected | `Result<(), SendError<T>>` |
/// | `default => body` | no other arm is ready at once | |
/// | `default(timeout) => body` | no other arm becomes ready within that `Duration` | |
///
/// Arms are separated by commas, which are optional after a block. There can be one `default`, in
/// any position. If several arms are ready, each has the same chance. To prefer some, use
/// [`select_biased!`](crate::channel::select_biased). For a list of channels that is only known at
/// run time, use [`Select`](crate::channel::Select). The syntax is that of crossbeam-channel.
///
/// The macro allocates only when it goes to sleep, or has an arm that receives values of more than
/// 64 bytes. It blocks the thread. In an async task, use your runtime's
/// `select!` with [`recv_async`](crate::channel::Receiver::recv_async) and
/// [`send_async`](crate::channel::Sender::send_async) instead.
///
/// # What is evaluated when
///
/// Every sender and receiver is evaluated once, from top to bottom, and then the timeout. They are
/// borrowed, and can be anything that dereferences to a sender or a receiver.
///
/// A `value` is evaluated only if its arm is chosen, and may borrow any of the senders and receivers
/// mutably. The arm holds a [`Permit`](crate::channel::Permit) meanwhile. At capacity 0 a receiver is
/// waiting for the value by then, so it should be quick to compute. If it panics or returns early,
/// nothing is sent.
///
/// The borrows end before the body runs. A body can therefore move or replace any sender or receiver,
/// and it can use `break`, `continue`, `return` and `?`.
///
/// # Disabling an arm
///
/// A disconnected channel is always ready. Replace its receiver with
/// [`never`](crate::channel::never) to go on with the others:
///
/// ```
/// use atomkit::channel::{never, select, unbounded};
///
/// let (first, mut a) = unbounded();
/// let (second, mut b) = unbounded();
/// first.send(1).unwrap();
/// second.send(2).unwrap();
/// drop((first, second));
///
/// let (mut sum, mut open) = (0, 2);
/// while open > 0 {
///     select! {
///         recv(a) -> number => match number {
///             Ok(number) => sum += number,
///             Err(_) => (a, open) = (never(), open - 1),
///         },
///         recv(b) -> number => match number {
///             Ok(number) => sum += number,
///             Err(_) => (b, open) = (never(), open - 1),
///         },
///     }
/// }
/// assert_eq!(sum, 3);
/// ```
#[doc(hidden)]
#[macro_export]
macro_rules! __channel_select {
    ($($arms:tt)*) => {
        $crate::__channel_select_arms! { (false, 0) [] [] $($arms)* }
    };
}

/// Like [`select!`](crate::channel::select), but if several arms are ready, it runs the first of them.
///
/// ```
/// use atomkit::channel::{select_biased, unbounded};
///
/// let (stop, stopped) = unbounded();
/// let (submit, jobs) = unbounded();
/// submit.send("a job").unwrap();
/// stop.send(()).unwrap();
///
/// let next = select_biased! {
///     recv(stopped) -> _ => None,
///     recv(jobs) -> job => job.ok(),
/// };
/// assert_eq!(next, None);
/// ```
///
/// An arm that is always ready starves the arms below it.
#[doc(hidden)]
#[macro_export]
macro_rules! __channel_select_biased {
    ($($arms:tt)*) => {
        $crate::__channel_select_arms! { (true, 0) [] [] $($arms)* }
    };
}

/// Takes `(biased, next index) [operations] [default]`, and then the arms that are still to read.
///
/// Each expansion writes its own `end`, and hygiene makes those into different variables.
#[doc(hidden)]
#[macro_export]
macro_rules! __channel_select_arms {
    (@finish $operation:expr, $receiver:ident) => {
        $operation.recv($receiver)
    };
    (@finish $operation:expr, $sender:ident, $value:expr) => {
        $crate::channel::__private::PendingSend::new($operation, $sender).send($value)
    };

    // Every arm has been read.
    ($state:tt [] []) => {
        ::core::compile_error!("`select!` needs at least one arm")
    };
    ($state:tt $operations:tt []) => {
        $crate::__channel_select_arms! { $state $operations [(Never) ::core::unreachable!()] }
    };
    (
        ($biased:expr, $count:expr)
        [$({ $end:ident: $type:ident = $source:expr, $index:expr, $verb:ident($($value:expr)?), $result:pat, $body:expr })*]
        [($($limit:tt)*) $otherwise:expr]
    ) => {{
        // The `match` keeps temporaries alive, as in `recv(after(timeout))`.
        match ($(&$source,)*) {
            ($($end,)*) => {
                $(let $end: &$crate::channel::$type<_> = $end;)*
                let (index, chosen) = $crate::channel::__private::with_index($crate::channel::__private::select(
                    &mut [$($crate::channel::__private::Case::$verb($index, $end)),*],
                    $crate::channel::__private::Limit::$($limit)*,
                    $biased,
                ));
                // Each branch consumes `chosen` before its body, which ends the borrows.
                $(if index == $index {
                    let $result = $crate::__channel_select_arms!(@finish chosen.unwrap(), $end $(, $value)?);
                    $body
                } else)* {
                    ::core::mem::drop((index, chosen));
                    $otherwise
                }
            }
        }
    }};

    // An operation, whose body is an expression or else a block without a comma.
    (
        ($biased:expr, $index:expr) [$($done:tt)*] $default:tt
        recv($source:expr $(,)?) -> $result:pat => $body:expr $(, $($rest:tt)*)?
    ) => {
        $crate::__channel_select_arms! {
            ($biased, $index + 1) [$($done)* { end: Receiver = $source, $index, recv(), $result, $body }]
            $default $($($rest)*)?
        }
    };
    (
        ($biased:expr, $index:expr) [$($done:tt)*] $default:tt
        recv($source:expr $(,)?) -> $result:pat => $body:block $($rest:tt)*
    ) => {
        $crate::__channel_select_arms! {
            ($biased, $index + 1) [$($done)* { end: Receiver = $source, $index, recv(), $result, $body }]
            $default $($rest)*
        }
    };
    (
        ($biased:expr, $index:expr) [$($done:tt)*] $default:tt
        send($source:expr, $value:expr $(,)?) -> $result:pat => $body:expr $(, $($rest:tt)*)?
    ) => {
        $crate::__channel_select_arms! {
            ($biased, $index + 1) [$($done)* { end: Sender = $source, $index, send($value), $result, $body }]
            $default $($($rest)*)?
        }
    };
    (
        ($biased:expr, $index:expr) [$($done:tt)*] $default:tt
        send($source:expr, $value:expr $(,)?) -> $result:pat => $body:block $($rest:tt)*
    ) => {
        $crate::__channel_select_arms! {
            ($biased, $index + 1) [$($done)* { end: Sender = $source, $index, send($value), $result, $body }]
            $default $($rest)*
        }
    };

    // The default arm.
    ($state:tt $done:tt [$($default:tt)+] default $($rest:tt)*) => {
        ::core::compile_error!("`select!` can have only one `default` arm")
    };
    ($state:tt $done:tt [] default $(())? => $body:expr $(, $($rest:tt)*)?) => {
        $crate::__channel_select_arms! { $state $done [(Now) $body] $($($rest)*)? }
    };
    ($state:tt $done:tt [] default $(())? => $body:block $($rest:tt)*) => {
        $crate::__channel_select_arms! { $state $done [(Now) $body] $($rest)* }
    };
    ($state:tt $done:tt [] default($timeout:expr $(,)?) => $body:expr $(, $($rest:tt)*)?) => {
        $crate::__channel_select_arms! { $state $done [(After($timeout)) $body] $($($rest)*)? }
    };
    ($state:tt $done:tt [] default($timeout:expr $(,)?) => $body:block $($rest:tt)*) => {
        $crate::__channel_select_arms! { $state $done [(After($timeout)) $body] $($rest)* }
    };

    ($state:tt $done:tt $default:tt $($rest:tt)+) => {
        $crate::__channel_select_error! { $($rest)+ }
    };
}

/// Says what is wrong with the first of these arms.
#[doc(hidden)]
#[macro_export]
macro_rules! __channel_select_error {
    (recv($source:expr $(,)?) -> $result:pat => $($rest:tt)*) => {
        $crate::__channel_select_error! { ; }
    };
    (send($source:expr, $value:expr $(,)?) -> $result:pat => $($rest:tt)*) => {
        $crate::__channel_select_error! { ; }
    };
    (default $(($($timeout:expr $(,)?)?))? => $($rest:tt)*) => {
        $crate::__channel_select_error! { ; }
    };
    (; $($rest:tt)*) => {
        ::core::compile_error!(
            "the body of a `select!` arm is one expression and a comma, or a block: `=> body,` or `=> { statements }`"
        )
    };
    (recv $($rest:tt)*) => {
        ::core::compile_error!("a receiving arm is written `recv(receiver) -> result => body`")
    };
    (send $($rest:tt)*) => {
        ::core::compile_error!("a sending arm is written `send(sender, value) -> result => body`")
    };
    (default $($rest:tt)*) => {
        ::core::compile_error!("the default arm is written `default => body` or `default(timeout) => body`")
    };
    ($other:tt $($rest:tt)*) => {
        ::core::compile_error!(::core::concat!(
            "a `select!` arm starts with `recv`, `send` or `default`, not with `",
            ::core::stringify!($other),
            "`",
        ))
    };
}

/// Pairs what was selected with its index, or with one that no arm has.
#[inline]
pub fn with_index(
    chosen: Option<super::SelectedOperation<'_>>,
) -> (usize, Option<super::SelectedOperation<'_>>) {
    (chosen.as_ref().map_or(usize::MAX, super::SelectedOperation::index), chosen)
}
