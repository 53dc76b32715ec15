//! A service that shuts down by closing its queue and draining it.
//!
//! Clients keep submitting orders. At the shutdown the service refuses new ones, and finishes all that
//! it has accepted. So every order is either done or back with its client.
//!
//! `cargo run --example graceful_shutdown --features tokio`

use std::time::Duration;

use atomkit::channel::{Receiver, Sender, bounded};
use tokio::time::sleep;

struct Order {
    price: u64,
}

/// Submits orders until the service closes, and returns the sum of those that it accepted.
async fn client(orders: Sender<Order>) -> u64 {
    let mut accepted = 0;
    // With a permit the order is made only once there is room, and the send cannot fail.
    while let Ok(permit) = orders.reserve_async().await {
        let price = 1 + accepted % 7;
        permit.send(Order { price });
        accepted += price;
    }
    accepted
}

/// Returns the sum of the orders that it has done.
async fn serve(orders: Receiver<Order>, shutdown: impl Future<Output = ()>) -> u64 {
    let (mut done, mut shutdown) = (0, std::pin::pin!(shutdown));
    loop {
        tokio::select! {
            () = &mut shutdown, if !orders.is_disconnected() => orders.close(),
            order = orders.recv_async() => match order {
                Ok(order) => {
                    sleep(Duration::from_millis(1)).await;
                    done += order.price;
                }
                // The queue is closed and empty, and no client has a permit.
                Err(_) => return done,
            },
        }
    }
}

#[tokio::main]
async fn main() -> Result<(), Box<dyn std::error::Error>> {
    let (submit, orders) = bounded(16);
    let clients = Vec::from_iter((0..4).map(|_| tokio::spawn(client(submit.clone()))));

    // A real service would wait for a signal here.
    let done = serve(orders, sleep(Duration::from_millis(50))).await;

    let mut accepted = 0;
    for client in clients {
        accepted += client.await?;
    }
    println!("accepted {accepted}, done {done}");
    Ok(())
}
