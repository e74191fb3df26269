//! Getting the encoder of an adapter, from a folder or from a loopback server in the place of the hub.

#![cfg(feature = "cli")]

mod common;

use std::fs;
use std::io::{BufRead, BufReader, Write};
use std::net::TcpListener;
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex};

use common::{Ran, Sandbox};

/// Where the hub's cache keeps the encoder that the adapter names.
const SNAPSHOT: &str = "hub/models--example--tiny/snapshots/c0ffee";

fn fixtures() -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/fixtures")
}

fn copy_encoder(to: &Path) {
    fs::create_dir_all(to).unwrap();
    for name in ["model.safetensors", "tokenizer.json"] {
        fs::copy(fixtures().join("encoders/roberta").join(name), to.join(name)).unwrap();
    }
}

/// A sandbox that holds the adapter under the name `adapter`.
fn with_adapter() -> Sandbox {
    let sandbox = Sandbox::new();
    fs::copy(fixtures().join("adapter-v3.safetensors"), sandbox.0.path().join("adapter")).unwrap();
    fs::write(sandbox.0.path().join("text.txt"), "We sell tea and milk.").unwrap();
    sandbox
}

fn parse(sandbox: &Sandbox) -> Ran {
    sandbox.feed("parse text.txt --scorer adapter", "")
}

/// Serves the encoder, and returns its address and the requests so far. `spoil` changes each body on its way,
/// given how many requests came before; the stated length stays that of the true body.
fn hub(spoil: fn(usize, &mut Vec<u8>)) -> (String, Arc<Mutex<Vec<String>>>) {
    let listener = TcpListener::bind("127.0.0.1:0").unwrap();
    let address = format!("http://{}", listener.local_addr().unwrap());
    let requests = Arc::new(Mutex::new(Vec::new()));
    let log = Arc::clone(&requests);
    std::thread::spawn(move || {
        for (count, mut stream) in listener.incoming().flatten().enumerate() {
            let lines = BufReader::new(&stream).lines().map_while(Result::ok);
            let lines: Vec<String> = lines.take_while(|line| !line.is_empty()).collect();
            let path = lines[0].split(' ').nth(1).unwrap();
            let range = lines.iter().find_map(|line| line.strip_prefix("range: bytes="));
            let start: usize = range.map_or(0, |range| range.trim_end_matches('-').parse().unwrap());
            log.lock().unwrap().push(format!("{path} from {start}"));
            let whole = fs::read(fixtures().join("encoders/roberta").join(path.rsplit('/').next().unwrap())).unwrap();
            let mut body = whole[start..].to_vec();
            let status = match start {
                0 => "200 OK".to_owned(),
                _ => format!("206 Partial\r\nContent-Range: bytes {start}-{}/{}", whole.len() - 1, whole.len()),
            };
            let head = format!("HTTP/1.1 {status}\r\nConnection: close\r\nContent-Length: {}\r\n\r\n", body.len());
            spoil(count, &mut body);
            stream.write_all(&[head.as_bytes(), &body].concat()).ok();
        }
    });
    (address, requests)
}

/// Returns whether the fetch succeeded, and its messages.
fn fetch_from_hub(sandbox: &Sandbox, address: &str) -> (bool, String) {
    let mut command = sandbox.command("fetch adapter");
    let output = command.env_remove("HF_HUB_OFFLINE").env("HF_ENDPOINT", address).output().unwrap();
    (output.status.success(), String::from_utf8(output.stderr).unwrap())
}

#[test]
fn without_its_encoder_a_scorer_names_the_command_and_the_size_and_downloads_nothing() {
    let sandbox = with_adapter();
    let (address, requests) = hub(|_, _| {});
    let mut command = sandbox.command("eval sample --scorer large");
    let output = command.env_remove("HF_HUB_OFFLINE").env("HF_ENDPOINT", address).output().unwrap();
    let message = String::from_utf8(output.stderr).unwrap();
    assert!(!output.status.success() && message.contains("`conjunct fetch large` downloads it (501 MB)"), "{message}");
    assert!(requests.lock().unwrap().is_empty());
    assert!(sandbox.expect(1, "fetch large", "").err.contains("HF_HUB_OFFLINE is set"));
}

#[test]
fn a_cut_download_resumes_and_then_scores_as_the_release_of_format_3_did() {
    let sandbox = with_adapter();
    let (address, requests) = hub(|count, body| body.truncate(if count == 0 { 1000 } else { usize::MAX }));
    assert!(fetch_from_hub(&sandbox, &address).0);
    let expected = ["model.safetensors from 0", "model.safetensors from 1000", "tokenizer.json from 0"];
    assert_eq!(*requests.lock().unwrap(), expected.map(|file| format!("/example/tiny/resolve/c0ffee/{file}")));
    assert!(fetch_from_hub(&sandbox, &address).0 && requests.lock().unwrap().len() == 3);
    let score = sandbox.json("parse text.txt --scorer adapter")[0]["score"].as_f64().unwrap();
    assert!((score - 3.4535).abs() < 0.05, "{score}");
}

#[test]
fn a_damaged_download_is_named_and_not_kept() {
    let sandbox = with_adapter();
    let (address, _) = hub(|count, body| body[900] ^= u8::from(count == 0));
    let (succeeded, message) = fetch_from_hub(&sandbox, &address);
    assert!(!succeeded && message.contains("c0ffee/model.safetensors is damaged"), "{message}");
    assert!(!sandbox.0.path().join(SNAPSHOT).exists());
    assert!(fetch_from_hub(&sandbox, &address).0);
}

#[test]
fn a_folder_serves_without_a_network_and_mends_a_cut_file() {
    let sandbox = with_adapter();
    copy_encoder(&sandbox.0.path().join("stick"));
    assert_eq!(sandbox.json("fetch adapter --from stick")[0]["already_installed"], false);
    assert_eq!(parse(&sandbox).code, 0);

    fs::write(sandbox.0.path().join(SNAPSHOT).join("model.safetensors"), "cut").unwrap();
    let message = parse(&sandbox).err;
    assert!(
        message.contains("model.safetensors is cut off") && message.contains("conjunct fetch adapter"),
        "{message}"
    );
    sandbox.json("fetch adapter --from stick");
    assert_eq!(parse(&sandbox).code, 0);
}

#[test]
fn a_copy_that_another_program_left_in_the_cache_is_used() {
    let sandbox = with_adapter();
    copy_encoder(&sandbox.0.path().join("hub/models--tiny/snapshots/later"));
    assert_eq!(parse(&sandbox).code, 0);
    assert_eq!(sandbox.json("fetch adapter")[0]["already_installed"], true);
}
