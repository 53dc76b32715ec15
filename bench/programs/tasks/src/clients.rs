//! The server's clients. They are plain threads on loopback, and the same in both builds.

use std::io::{BufRead, BufReader, Write};
use std::net::{Ipv4Addr, SocketAddr, TcpStream};
use std::thread;
use std::time::Instant;

use driver::{report_latencies, scatter};
use tokio::net::TcpListener;
use tokio::runtime::Runtime;

use crate::server::{CLIENTS, serve};

/// Each client repeats this.
const SCRIPT: [&str; 10] = ["SAY", "SET", "GET", "GET", "SET", "GET", "GET", "SET", "SYNC", "GET"];

struct Client {
    number: u64,
    socket: BufReader<TcpStream>,
    line: String,
    replies: u64,
    remarks: u64,
    checksum: u64,
}

impl Client {
    fn connect(address: SocketAddr, number: u64) -> Self {
        let socket = TcpStream::connect(address).unwrap();
        socket.set_nodelay(true).unwrap();
        let (socket, line) = (BufReader::new(socket), String::new());
        let mut client = Self { number, socket, line, replies: 0, remarks: 0, checksum: 0 };
        // Another client's remark can come before the greeting.
        while client.replies == 0 {
            client.read_line();
        }
        client
    }

    /// Each client has keys of its own, so its replies do not depend on the others' timing.
    fn request(&self, index: u64) -> String {
        let value = scatter(index * CLIENTS + self.number);
        let key = value % 256 * CLIENTS + self.number;
        match SCRIPT[index as usize % SCRIPT.len()] {
            "SAY" => format!("SAY {value}\n"),
            "SET" => format!("SET {key} {value}\n"),
            "GET" => format!("GET {key}\n"),
            verb => format!("{verb}\n"),
        }
    }

    fn read_line(&mut self) {
        self.line.clear();
        self.socket.read_line(&mut self.line).unwrap();
        let (kind, number) = self.line.trim_end().split_once(' ').expect("the server hung up");
        *if kind == "OK" { &mut self.replies } else { &mut self.remarks } += 1;
        self.checksum += number.parse::<u64>().unwrap();
    }

    /// Sends these requests together, and waits for their replies.
    fn exchange(&mut self, indices: impl Iterator<Item = u64>) {
        let requests: Vec<_> = indices.map(|index| self.request(index)).collect();
        self.socket.get_mut().write_all(requests.concat().as_bytes()).unwrap();
        let expected = self.replies + requests.len() as u64;
        while self.replies < expected {
            self.read_line();
        }
    }
}

/// Has each client `talk`, which must make `requests` requests, and then hear the others out.
fn with_server<T: Send>(requests: u64, talk: impl Fn(&mut Client) -> T + Sync) -> (u64, Vec<T>) {
    let runtime = Runtime::new().unwrap();
    let listener = runtime.block_on(TcpListener::bind((Ipv4Addr::LOCALHOST, 0))).unwrap();
    let address = listener.local_addr().unwrap();
    let server = runtime.spawn(serve(listener));
    let visit = &|number| {
        let mut client = Client::connect(address, number);
        let outcome = talk(&mut client);
        while client.remarks < CLIENTS * requests.div_ceil(SCRIPT.len() as u64) {
            client.read_line();
        }
        (client.checksum, outcome)
    };
    let (checksums, outcomes): (Vec<_>, _) = thread::scope(|scope| {
        let clients: Vec<_> =
            (0..CLIENTS).map(|number| scope.spawn(move || visit(number))).collect();
        clients.into_iter().map(|client| client.join().unwrap()).unzip()
    });
    (runtime.block_on(server).unwrap() + checksums.iter().sum::<u64>(), outcomes)
}

/// Each client makes `size` requests, 32 at a time.
pub fn flood(size: u64) -> u64 {
    let talk = |client: &mut Client| {
        (0..size).step_by(32).for_each(|first| client.exchange(first..size.min(first + 32)));
    };
    with_server(size, talk).0
}

pub fn paced(size: u64) -> u64 {
    let (checksum, latencies) = with_server(size, |client| {
        let time = |index| {
            let start = Instant::now();
            client.exchange(index..=index);
            start.elapsed()
        };
        driver::paced(size).map(time).collect::<Vec<_>>()
    });
    report_latencies(latencies.concat());
    checksum
}
