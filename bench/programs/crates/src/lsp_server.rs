//! A language server in a child process, and an editor that sends it requests over stdio.

use std::io::{BufReader, Write};
use std::process::{ChildStdin, ChildStdout, Command, Stdio};
use std::{env, thread};

use driver::{scatter, time_paced_calls};
use lsp_server::{Connection, Message, Response};

/// The name under which the editor starts the server.
pub const SERVER: &str = "lsp-server/child";

/// Answers `size` requests. It prints nothing else, as its output belongs to the protocol.
pub fn serve(size: u64) -> u64 {
    let (connection, threads) = Connection::stdio();
    let mut answered = 0;
    for message in &connection.receiver {
        let Message::Request(request) = message else { panic!("expected a request") };
        let line = request.params["position"]["line"].as_u64().unwrap();
        let hover = serde_json::json!({ "contents": scatter(line) });
        connection.sender.send(Response::new_ok(request.id, hover).into()).unwrap();
        answered += 1;
    }
    drop(connection);
    threads.join().unwrap();
    assert_eq!(answered, size);
    std::process::exit(0)
}

fn with_server(size: u64, editor: impl FnOnce(ChildStdin, BufReader<ChildStdout>) -> u64) -> u64 {
    let mut server = Command::new(env::current_exe().unwrap())
        .args([SERVER, &size.to_string()])
        .stdin(Stdio::piped())
        .stdout(Stdio::piped())
        .spawn()
        .unwrap();
    let sum = editor(server.stdin.take().unwrap(), BufReader::new(server.stdout.take().unwrap()));
    assert!(server.wait().unwrap().success());
    sum
}

fn ask(requests: &mut ChildStdin, id: u64) {
    let place = format!(r#"{{"position":{{"line":{id},"character":4}}}}"#);
    let body =
        format!(r#"{{"jsonrpc":"2.0","id":{id},"method":"textDocument/hover","params":{place}}}"#);
    requests.write_all(format!("Content-Length: {}\r\n\r\n{body}", body.len()).as_bytes()).unwrap();
}

fn answer(responses: &mut BufReader<ChildStdout>, id: u64) -> u64 {
    let Some(Message::Response(response)) = Message::read(responses).unwrap() else {
        panic!("expected a response")
    };
    assert_eq!(response.id, i32::try_from(id).unwrap().into());
    response.response_result.unwrap()["contents"].as_u64().unwrap()
}

pub fn flood(size: u64) -> u64 {
    with_server(size, |mut requests, mut responses| {
        thread::scope(|scope| {
            scope.spawn(move || (0..size).for_each(|id| ask(&mut requests, id)));
            (0..size).map(|id| answer(&mut responses, id)).sum()
        })
    })
}

pub fn paced(size: u64) -> u64 {
    with_server(size, |mut requests, mut responses| {
        time_paced_calls(size, |id| {
            ask(&mut requests, id);
            answer(&mut responses, id)
        })
    })
}
