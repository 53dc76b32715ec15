//! A memory barrier on every running thread of the process, where the system offers one.
//!
//! | function | does |
//! |---|---|
//! | `register` | prepares for `run`, and says whether the system agreed |
//! | `run` | makes the barrier, and says whether the system agreed |
//! | `run_another_way` | makes it after `run` was refused, however slowly, or ends the process |

cfg_select! {
    all(
        feature = "std", target_os = "linux",
        not(any(loom, miri, atomkit_portable, atomkit_sanitize)),
    ) => {
        mod linux;
        pub use linux::*;
    }
    all(feature = "std", windows, not(any(loom, miri, atomkit_portable))) => {
        pub const SUPPORTED: bool = true;

        pub fn register() -> bool {
            true
        }

        pub fn run() -> bool {
            run_another_way();
            true
        }

        pub fn run_another_way() {
            // SAFETY: the call has no preconditions, and cannot fail.
            unsafe { windows_sys::Win32::System::Threading::FlushProcessWriteBuffers() };
        }
    }
    _ => {
        pub const SUPPORTED: bool = false;

        pub fn register() -> bool {
            false
        }

        pub fn run() -> bool {
            false
        }

        /// No thread can have relied on a barrier, as `register` never agreed.
        pub fn run_another_way() {}
    }
}
