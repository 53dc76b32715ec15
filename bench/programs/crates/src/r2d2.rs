//! Four threads share a pool of connections.

use std::convert::Infallible;

use driver::{on_four_threads, scatter};

/// Makes connections that only count their queries.
struct Connector;

impl r2d2::ManageConnection for Connector {
    type Connection = u64;
    type Error = Infallible;

    fn connect(&self) -> Result<u64, Infallible> {
        Ok(0)
    }

    fn is_valid(&self, _: &mut u64) -> Result<(), Infallible> {
        Ok(())
    }

    fn has_broken(&self, _: &mut u64) -> bool {
        false
    }
}

/// There are two connections for the four threads.
pub fn flood(size: u64) -> u64 {
    let pool = r2d2::Pool::builder().max_size(2).build(Connector).unwrap();
    let sum = on_four_threads(size, |query| {
        let mut connection = pool.get().unwrap();
        *connection += 1;
        (0..100).fold(query, |value, _| scatter(value))
    });
    let connections = [pool.get().unwrap(), pool.get().unwrap()];
    assert_eq!(*connections[0] + *connections[1], size);
    sum
}
