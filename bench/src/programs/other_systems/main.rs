//! The ways in which threads wait on other systems, forced on Linux, beside Linux's own way.

cfg_select! {
    all(target_os = "linux", feature = "other-systems") => {
        mod cases;
        use cases::measure;
    }
    _ => {
        fn measure(_: &mut harness::Section) {}
    }
}

fn main() {
    harness::serve(&[("other-systems", measure)]);
}
