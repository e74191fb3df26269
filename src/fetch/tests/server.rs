//! A loopback server that answers as a test tells it to, and then closes the connection.

use std::io::{BufRead, BufReader, Write};
use std::net::TcpListener;
use std::sync::{Arc, Mutex};

use crate::fetch::Mirror;

#[derive(Clone)]
pub struct Request {
    pub path: String,
    /// How often this path was asked for before.
    pub repeat: usize,
    /// The first byte of the range asked for.
    pub from: Option<usize>,
    pub if_range: Option<String>,
}

pub struct Server {
    address: String,
    log: Arc<Mutex<Vec<Request>>>,
}

impl Server {
    pub fn new(answer: impl Fn(&Request) -> Vec<u8> + Send + 'static) -> Self {
        let listener = TcpListener::bind("127.0.0.1:0").unwrap();
        let server = Self { address: format!("http://{}", listener.local_addr().unwrap()), log: Arc::default() };
        let log = server.log.clone();
        std::thread::spawn(move || {
            for mut stream in listener.incoming().flatten() {
                let lines: Vec<String> =
                    BufReader::new(&stream).lines().map_while(Result::ok).take_while(|line| !line.is_empty()).collect();
                let header = |name: &str| lines.iter().find_map(|line| line.strip_prefix(name));
                let path = lines[0].split(' ').nth(1).unwrap().to_owned();
                let request = Request {
                    repeat: log.lock().unwrap().iter().filter(|earlier| earlier.path == path).count(),
                    from: header("range: bytes=").map(|range| range.trim_end_matches('-').parse().unwrap()),
                    if_range: header("if-range: ").map(String::from),
                    path,
                };
                log.lock().unwrap().push(request.clone());
                stream.write_all(&answer(&request)).ok();
            }
        });
        server
    }

    pub fn mirror(&self) -> Mirror {
        Mirror::new(Some(&format!("{}/", self.address))).unwrap()
    }

    /// This server in the place of both of GitHub's hosts.
    pub fn github(&self) -> Mirror {
        Mirror::GitHub { files: self.address.clone(), archives: self.address.clone() }
    }

    pub fn paths(&self) -> Vec<String> {
        self.log.lock().unwrap().iter().map(|request| request.path.clone()).collect()
    }

    pub fn requests_for(&self, path: &str) -> Vec<Request> {
        self.log.lock().unwrap().iter().filter(|request| request.path == path).cloned().collect()
    }
}

/// Each of the `headers` ends with a newline. Without a length among them, the body ends with the connection.
pub fn response(status: u16, headers: &str, body: &[u8]) -> Vec<u8> {
    [format!("HTTP/1.1 {status} X\nConnection: close\n{headers}\n").replace('\n', "\r\n").as_bytes(), body].concat()
}

pub fn status(status: u16, headers: &str) -> Vec<u8> {
    response(status, &format!("{headers}Content-Length: 0\n"), b"")
}

pub fn found(body: impl AsRef<[u8]>) -> Vec<u8> {
    response(200, &format!("Content-Length: {}\n", body.as_ref().len()), body.as_ref())
}

/// The range asked for, cut off after `most` bytes.
pub fn ranged(request: &Request, whole: &[u8], most: usize) -> Vec<u8> {
    let (from, length) = (request.from.unwrap_or(0), whole.len());
    let headers = format!("ETag: \"v1\"\nContent-Length: {}\n", length - from);
    let body = &whole[from..length.min(from + most)];
    match request.from {
        None => response(200, &headers, body),
        Some(_) => response(206, &format!("{headers}Content-Range: bytes {from}-{}/{length}\n", length - 1), body),
    }
}
