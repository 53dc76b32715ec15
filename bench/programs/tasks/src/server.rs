//! A key-value store with a chat room, which speaks in lines over TCP.
//!
//! | request | reply |
//! | --- | --- |
//! | `GET key` | `OK value`, or `OK 0` if there is none |
//! | `SET key value` | `OK` and the value that it replaced |
//! | `SYNC` | `OK 0`, once the journal has this client's writes |
//! | `SAY number` | `OK 0`, and every client gets `SAID number` |

use std::collections::HashMap;
use std::mem;
use std::sync::Arc;

use tokio::io::{AsyncBufReadExt, AsyncWriteExt, BufReader};
use tokio::net::tcp::OwnedWriteHalf;
use tokio::net::{TcpListener, TcpStream};

use crate::CancellationToken;
use crate::sync::{
    Barrier, Mutex, Notify, OnceCell, OwnedSemaphorePermit, RwLock, Semaphore, broadcast, mpsc,
    oneshot, watch,
};

/// The room opens when this many clients have connected, so that each hears everything.
pub const CLIENTS: u64 = 4;
/// The most remarks that some client has yet to hear.
const BACKLOG: usize = 256;

struct Write {
    key: u64,
    value: u64,
    /// Takes the old value and the write's position in the journal.
    reply: oneshot::Sender<(u64, u64)>,
}

/// The permit returns when the last client has heard the remark, so no receiver can lag.
struct Remark {
    number: u64,
    _backlog: OwnedSemaphorePermit,
}

struct Server {
    values: RwLock<HashMap<u64, u64>>,
    writes: mpsc::Sender<Write>,
    journal: Mutex<Vec<u64>>,
    journal_grew: Notify,
    saved: watch::Sender<u64>,
    room: broadcast::Sender<Arc<Remark>>,
    backlog: Arc<Semaphore>,
    everyone_is_here: Barrier,
    greeting: OnceCell<String>,
    shutdown: CancellationToken,
}

/// Serves the clients until they have all left, and returns a checksum of the journal.
pub async fn serve(listener: TcpListener) -> u64 {
    let (writes, queued_writes) = mpsc::channel(64);
    let server = Arc::new(Server {
        values: RwLock::default(),
        writes,
        journal: Mutex::default(),
        journal_grew: Notify::new(),
        saved: watch::Sender::new(0),
        room: broadcast::Sender::new(BACKLOG),
        backlog: Arc::new(Semaphore::new(BACKLOG)),
        everyone_is_here: Barrier::new(CLIENTS as usize),
        greeting: OnceCell::new(),
        shutdown: CancellationToken::new(),
    });
    let writer = tokio::spawn(Arc::clone(&server).apply_writes(queued_writes));
    let saver = tokio::spawn(Arc::clone(&server).save_journal());
    let mut connections = Vec::new();
    for _ in 0..CLIENTS {
        let (socket, _) = listener.accept().await.unwrap();
        connections.push(tokio::spawn(Arc::clone(&server).converse(socket)));
    }
    for connection in connections {
        connection.await.unwrap();
    }
    server.shutdown.cancel();
    writer.await.unwrap();
    saver.await.unwrap()
}

impl Server {
    async fn apply_writes(self: Arc<Self>, mut writes: mpsc::Receiver<Write>) {
        let mut position = 0;
        while let Some(Some(write)) = self.shutdown.run_until_cancelled(writes.recv()).await {
            let old = self.values.write().await.insert(write.key, write.value);
            self.journal.lock().await.push(write.key ^ write.value);
            self.journal_grew.notify_one();
            position += 1;
            write.reply.send((old.unwrap_or(0), position)).unwrap();
        }
    }

    /// Saving only sums the entries, so that no disk is measured.
    async fn save_journal(self: Arc<Self>) -> u64 {
        let mut checksum = 0;
        loop {
            let grew = self.shutdown.run_until_cancelled(self.journal_grew.notified()).await;
            let entries = mem::take(&mut *self.journal.lock().await);
            checksum += entries.iter().sum::<u64>();
            self.saved.send_modify(|saved| *saved += entries.len() as u64);
            if grew.is_none() {
                return checksum;
            }
        }
    }

    async fn converse(self: Arc<Self>, socket: TcpStream) {
        socket.set_nodelay(true).unwrap();
        let (input, output) = socket.into_split();
        let (outbox, queued) = mpsc::unbounded_channel();
        let left = self.shutdown.child_token();
        let sender = tokio::spawn(send_lines(queued, output));
        let listener = tokio::spawn(listen(self.room.subscribe(), outbox.clone(), left.clone()));
        self.everyone_is_here.wait().await;
        let greeting = self.greeting.get_or_init(|| async { format!("OK {CLIENTS}\n") }).await;
        outbox.send(greeting.clone()).unwrap();

        let (mut requests, mut last_write) = (BufReader::new(input).lines(), 0);
        while let Some(request) = requests.next_line().await.unwrap() {
            let reply = self.answer(&request, &mut last_write).await;
            outbox.send(format!("OK {reply}\n")).unwrap();
        }
        left.cancel();
        drop(outbox);
        listener.await.unwrap();
        sender.await.unwrap();
    }

    async fn answer(&self, request: &str, last_write: &mut u64) -> u64 {
        let mut words = request.split(' ');
        let verb = words.next().unwrap();
        let mut number = || words.next().unwrap().parse::<u64>().unwrap();
        match verb {
            "GET" => self.values.read().await.get(&number()).copied().unwrap_or(0),
            "SET" => {
                let (reply, done) = oneshot::channel();
                let write = Write { key: number(), value: number(), reply };
                assert!(self.writes.send(write).await.is_ok());
                let (old, position) = done.await.unwrap();
                *last_write = position;
                old
            }
            "SYNC" => {
                _ = self.saved.subscribe().wait_for(|saved| saved >= last_write).await.unwrap();
                0
            }
            "SAY" => {
                let permit = Arc::clone(&self.backlog).acquire_owned().await.unwrap();
                let remark = Remark { number: number(), _backlog: permit };
                assert!(self.room.send(Arc::new(remark)).is_ok());
                0
            }
            _ => panic!("unknown request: {request}"),
        }
    }
}

async fn listen(
    mut room: broadcast::Receiver<Arc<Remark>>,
    outbox: mpsc::UnboundedSender<String>,
    left: CancellationToken,
) {
    while let Some(remark) = left.run_until_cancelled(room.recv()).await {
        outbox.send(format!("SAID {}\n", remark.unwrap().number)).unwrap();
    }
}

async fn send_lines(mut queued: mpsc::UnboundedReceiver<String>, mut output: OwnedWriteHalf) {
    let mut lines = Vec::new();
    while queued.recv_many(&mut lines, 256).await > 0 {
        output.write_all(lines.concat().as_bytes()).await.unwrap();
        lines.clear();
    }
}
