//! What the benchmark's programs share: one interface to atomkit's types and to their peers.
//!
//! This uses only released API, so that programs can also be built against an earlier commit.

#![allow(
    missing_docs,
    missing_debug_implementations,
    reason = "only the benchmark uses this crate"
)]

pub mod channels;
pub mod locks;

use std::time::Duration;

use harness::{Case, Run, Sample, Section};

/// A case for contenders that call `Run::real_time`. No wait may be longer than 5 ms.
pub fn real_time_case<'a>(
    section: &mut Section,
    label: &str,
    ours: impl Fn(Run) -> Sample + 'a,
) -> Case<'a> {
    let case = section.case(label, 2, ours).real_time().at_most(5e6);
    case.lasting(Duration::from_millis(100)).most_rounds(3)
}
