//! Drives published crates. This source is the same with and without the patches.

#[cfg(feature = "jwalk")]
mod jwalk;
#[cfg(feature = "log4rs")]
mod log4rs;
#[cfg(feature = "lsp-server")]
mod lsp_server;
#[cfg(feature = "moka")]
mod moka;
#[cfg(any(feature = "rusty_pool", feature = "scheduled-thread-pool", feature = "tokio"))]
mod pools;
#[cfg(feature = "prometheus")]
mod prometheus;
#[cfg(feature = "r2d2")]
mod r2d2;
#[cfg(feature = "sled")]
mod sled;
#[cfg(feature = "tracing-appender")]
mod tracing_appender;

fn main() {
    driver::run(&[
        #[cfg(feature = "jwalk")]
        ("jwalk", jwalk::flood),
        #[cfg(feature = "log4rs")]
        ("log4rs", log4rs::flood),
        #[cfg(feature = "lsp-server")]
        ("lsp-server", lsp_server::flood),
        #[cfg(feature = "lsp-server")]
        ("lsp-server/paced", lsp_server::paced),
        #[cfg(feature = "lsp-server")]
        (lsp_server::SERVER, lsp_server::serve),
        #[cfg(feature = "moka")]
        ("moka", moka::flood),
        #[cfg(feature = "prometheus")]
        ("prometheus", prometheus::flood),
        #[cfg(feature = "r2d2")]
        ("r2d2", r2d2::flood),
        #[cfg(feature = "sled")]
        ("sled", sled::flood),
        #[cfg(feature = "tracing-appender")]
        ("tracing-appender", tracing_appender::flood),
        #[cfg(feature = "tracing-appender")]
        ("tracing-appender/paced", tracing_appender::paced),
        #[cfg(feature = "rusty_pool")]
        ("rusty_pool", pools::flood::<rusty_pool::ThreadPool>),
        #[cfg(feature = "rusty_pool")]
        ("rusty_pool/paced", pools::paced::<rusty_pool::ThreadPool>),
        #[cfg(feature = "scheduled-thread-pool")]
        ("scheduled-thread-pool", pools::flood::<scheduled_thread_pool::ScheduledThreadPool>),
        #[cfg(feature = "scheduled-thread-pool")]
        ("scheduled-thread-pool/paced", pools::paced::<scheduled_thread_pool::ScheduledThreadPool>),
        #[cfg(feature = "tokio")]
        ("spawn_blocking", pools::flood::<tokio::runtime::Runtime>),
        #[cfg(feature = "tokio")]
        ("spawn_blocking/paced", pools::paced::<tokio::runtime::Runtime>),
    ]);
}
