//! Servers that redirect, throttle and cut the connection.

use super::server::{ranged, response};
use super::*;
use crate::fetch::retry::ATTEMPTS;

#[test]
fn a_redirected_throttled_and_cut_archive_arrives() {
    let server = Server::new(|request| {
        let archive = toy_archive();
        let chunk = |bytes: &[u8]| [format!("{:x}\r\n", archive.len()).as_bytes(), bytes].concat();
        let chunked = |body: &[u8]| response(200, "Transfer-Encoding: chunked\n", body);
        // As codeload, it states no length and ignores Range.
        match (request.path.as_str(), request.repeat) {
            (ARCHIVE, _) => status(302, "Location: /moved\n"),
            (_, 0) => status(429, "Retry-After: 30\n"),
            (_, 1) => response(200, "", &archive[..100]),
            (_, 2) => chunked(&chunk(&archive[..50])),
            (_, 3) => response(200, "", &archive[..archive.len() - 1]),
            (_, 4) => response(200, "", b""),
            (_, 5) => Vec::new(),
            _ => chunked(&[&chunk(&archive), &b"\r\n0\r\n\r\n"[..]].concat()),
        }
    });
    let user = User::new();
    user.installs(&toy(false), &server.github());
    assert_eq!(user.waits_in_ms(), [30_000, 400, 800, 1600, 3200, 6400]);
    assert_eq!(user.notes.lock().unwrap()[0], "the server answers 429 Too Many Requests; trying again in 30 s");
    assert_eq!(server.requests_for("/moved")[2].from, Some(100));
}

#[test]
fn the_wait_is_the_one_asked_for() {
    let date = "Date: Sun, 06 Nov 1994 08:49:37 GMT\n";
    let cases = [
        (429, "Retry-After: 7", 7000),
        (503, "Retry-After: Sun, 06 Nov 1994 08:50:07 GMT", 30_000),
        (429, "Retry-After: Sunday, 06-Nov-94 08:50:17 GMT", 40_000),
        (403, "Retry-After: Sun Nov  6 08:50:27 1994", 50_000),
        (403, "X-RateLimit-Remaining: 0\nX-RateLimit-Reset: 784111837", 60_000),
        (429, "Retry-After: Sun, 06 Nov 1994 08:00:00 GMT", 200),
        (429, "Retry-After: soon", 15_000),
        (502, "Server: any", 200),
    ];
    for (code, header, wait) in cases {
        let server = Server::new(move |request| match request.repeat {
            0 => status(code, &format!("{date}{header}\n")),
            _ => found(toy_archive()),
        });
        let user = User::new();
        user.installs(&toy(false), &server.github());
        assert_eq!(user.waits_in_ms(), [wait], "{header}");
    }
}

#[test]
fn endless_throttling_is_backed_off_from_and_then_given_up() {
    let (user, server) = (User::new(), Server::new(|_| status(429, "")));
    user.fails(&toy(false), &server.mirror(), "429 Too Many Requests; gave up after 7 attempts");
    assert_eq!(user.waits_in_ms(), [15_000, 30_000, 60_000, 120_000, 240_000, 480_000]);
    assert_eq!(server.paths(), [ARCHIVE; ATTEMPTS as usize]);
}

#[test]
fn a_very_long_wait_is_left_to_the_user() {
    for (seconds, cause) in [("3600", "a wait of 60 minutes"), ("99999999999999999999999", "a wait of")] {
        let (user, server) = (User::new(), Server::new(move |_| status(429, &format!("Retry-After: {seconds}\n"))));
        user.fails(&toy(false), &server.github(), cause);
        assert_eq!((user.waits_in_ms().len(), server.paths().len()), (0, 1));
    }
}

#[test]
fn one_download_asks_a_throttling_server_while_the_others_wait() {
    let ids: String = (0..50).map(|id| format!("{id}\n")).collect();
    let server = Server::new(move |request| match request.path.ends_with(".ids") {
        true => found(&ids),
        false => status(429, ""),
    });
    User::new().fails(&toy(true), &server.github(), "gave up");
    // Each of four connections may have had a request under way.
    let asked = server.paths().iter().filter(|path| path.ends_with(".txt")).count();
    assert!(asked <= ATTEMPTS as usize + 3, "{asked}");
}

#[test]
fn a_download_goes_on_for_as_long_as_it_gains() {
    let server = Server::new(|request| ranged(request, &toy_archive(), 10));
    User::new().installs(&toy(false), &server.github());
    let requests = server.requests_for(ARCHIVE);
    assert_eq!(requests.len(), toy_archive().len().div_ceil(10));
    assert_eq!((requests[2].from, requests[2].if_range.as_deref()), (Some(20), Some("\"v1\"")));
}

#[test]
fn a_cancelled_download_stops_and_keeps_what_has_arrived() {
    use std::sync::atomic::{AtomicUsize, Ordering};

    use crate::fetch::download::{DownloadKind, Downloader};

    struct Impatient(AtomicUsize);

    impl Progress for Impatient {
        fn expect(&self, _: usize) {}
        fn arrived(&self, _: usize) {}
        fn note(&self, _: &str) {}
        fn received(&self, bytes: usize) {
            self.0.fetch_add(bytes, Ordering::Relaxed);
        }
        fn is_cancelled(&self) -> bool {
            self.0.load(Ordering::Relaxed) > 0
        }
    }

    let server = Server::new(|_| found(vec![7; 100_000]));
    let Mirror::Server(address) = server.mirror() else { panic!("a server has an address") };
    let (user, progress) = (User::new(), Impatient(AtomicUsize::new(0)));
    let downloader = Downloader::new(user.corpora.path(), true, &user, &progress);
    let error = downloader.get(&format!("{address}/big"), DownloadKind::File).err().unwrap();
    assert!(error.to_string().contains("cancelled"), "{error}");
    let sizes = fs::read_dir(user.corpora.path()).unwrap().map(|file| file.unwrap().metadata().unwrap().len());
    assert!((1..100_000).contains(&sizes.max().unwrap()));
    assert_eq!(server.paths().len(), 1);
}

#[test]
fn the_next_run_resumes_an_archive() {
    let server = Server::new(|request| match request.repeat {
        0 => ranged(request, &toy_archive(), 100),
        1 => status(429, "Retry-After: 3600\n"),
        _ => ranged(request, &toy_archive(), 10_000),
    });
    let user = User::new();
    user.fails(&toy(false), &server.github(), "the same command resumes");
    assert_eq!(user.entries(""), [".toy.downloads", ".toy.lock"]);
    user.installs(&toy(false), &server.github());
    let starts: Vec<_> = server.requests_for(ARCHIVE).iter().map(|request| request.from).collect();
    assert_eq!(starts, [None, Some(100), Some(100)]);
}

#[test]
fn the_next_run_asks_only_for_the_files_that_it_lacks() {
    for (refusal, cause) in [(status(429, "Retry-After: 3600\n"), "429"), (status(403, ""), "403 Forbidden")] {
        let server = Server::new(move |request| match (request.path.as_str(), request.repeat) {
            (SECOND, 0) => refusal.clone(),
            _ => single_files(request),
        });
        let user = User::new();
        user.fails(&toy(true), &server.github(), cause);
        user.installs(&toy(true), &server.github());
        let asked = TOY.map(|(path, _)| server.requests_for(&format!("/owner/toy/c0ffee/{path}")).len());
        assert_eq!(asked, [1, 1, 1, 2]);
    }
}

#[test]
fn a_download_that_cannot_be_continued_starts_again() {
    let misfit = |request: &Request| ranged(request, &vec![7; toy_archive().len()], 10_000);
    let answers: [fn(&Request) -> Vec<u8>; 3] =
        [|_| status(416, ""), |_| response(206, "Content-Range: bytes 5-6/7\n", b"xx"), misfit];
    for answer in answers {
        let server = Server::new(move |request| match request.repeat {
            0 => ranged(request, &toy_archive(), 100),
            1 => answer(request),
            _ => ranged(request, &toy_archive(), 10_000),
        });
        User::new().installs(&toy(false), &server.github());
        assert_eq!(server.requests_for(ARCHIVE).last().unwrap().from, None);
    }
}

#[test]
fn a_file_that_is_always_cut_installs_nothing() {
    let server = Server::new(|request| match request.path.as_str() {
        SECOND => response(200, "Content-Length: 100\n", FILE.as_bytes()),
        _ => single_files(request),
    });
    let user = User::new();
    user.fails(&toy(true), &server.github(), "the connection was cut");
    assert_eq!(user.entries(""), [".toy.downloads", ".toy.lock"]);
}

#[test]
fn a_refused_certificate_is_not_tried_again() {
    let setback = |cause: &str| crate::fetch::retry::Setback::of_connection(&std::io::Error::other(cause).into());
    assert!(setback("invalid peer certificate: UnknownIssuer").is_err_and(|advice| advice.contains("SSL_CERT_FILE")));
    assert!(setback("connection reset").is_ok());
}
