//! A worker process, as the driver sees it.

use std::fmt;
use std::io::{BufRead, BufReader};
use std::process::{Child, Command, Stdio};
use std::sync::mpsc::{self, Receiver, RecvTimeoutError};
use std::thread;
use std::time::Duration;

use anyhow::Result;
use serde::{Deserialize, Serialize};

use crate::protocol::{self, Message, Order};

/// Why a worker gave no answer.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub enum Failure {
    Hung,
    /// It crashed, or one of its checks failed.
    Ended,
}

impl fmt::Display for Failure {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str(match self {
            Self::Hung => "hung",
            Self::Ended => "failed",
        })
    }
}

impl std::error::Error for Failure {}

/// Dropping this ends the process.
pub struct Worker {
    child: Child,
    messages: Receiver<Message>,
}

impl Worker {
    pub fn start(command: &mut Command) -> Result<Self> {
        let mut child = command.stdin(Stdio::piped()).stdout(Stdio::piped()).spawn()?;
        let output = BufReader::new(child.stdout.take().expect("it is piped"));
        let (sender, messages) = mpsc::channel();
        // A pipe cannot be read with a timeout, but a channel can.
        thread::spawn(move || {
            for line in output.lines().map_while(Result::ok) {
                match serde_json::from_str(&line) {
                    Ok(message) => _ = sender.send(message),
                    Err(_) => eprintln!("{line}"),
                }
            }
        });
        Ok(Self { child, messages })
    }

    pub fn order(&mut self, order: &Order) -> Result<(), Failure> {
        let input = self.child.stdin.as_mut().expect("it is piped");
        protocol::send(input, order).map_err(|_| Failure::Ended)
    }

    pub fn listen(&self, timeout: Duration) -> Result<Message, Failure> {
        self.messages.recv_timeout(timeout).map_err(|error| match error {
            RecvTimeoutError::Timeout => Failure::Hung,
            RecvTimeoutError::Disconnected => Failure::Ended,
        })
    }
}

impl Drop for Worker {
    fn drop(&mut self) {
        _ = self.child.kill();
        _ = self.child.wait();
    }
}
