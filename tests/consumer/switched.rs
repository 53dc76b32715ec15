//! A service that has switched to all the drop-in crates. `cargo xtask consumers` builds it outside the
//! checkout, with every patch.

use atomkit_tokio::sync::{mpsc, oneshot};
use parking_lot::RwLock;
use tracing_subscriber::util::SubscriberInitExt;

static TOTAL: RwLock<u32> = RwLock::new(0);

#[tokio::main]
async fn main() {
    tracing_subscriber::registry().init();

    let (submit, jobs) = crossbeam_channel::bounded::<(u32, oneshot::Sender<u32>)>(1);
    let worker = tokio::task::spawn_blocking(move || {
        for (number, reply) in jobs {
            *TOTAL.write() += number;
            reply.send(2 * number).unwrap();
        }
    });
    let (report, mut results) = mpsc::channel(10);
    for number in 1..=10 {
        let (reply, doubled) = oneshot::channel();
        submit.send((number, reply)).unwrap();
        report.send(doubled.await.unwrap()).await.unwrap();
    }
    drop((submit, report));
    worker.await.unwrap();

    let mut sum = 0;
    while let Some(doubled) = results.recv().await {
        sum += doubled;
    }
    assert_eq!((*TOTAL.read(), sum), (55, 110));
}
