//! Downloads that outlast throttling, cut connections and the end of the program.

use std::fmt;
use std::fs::{self, File};
use std::io::{self, Read, Write};
use std::net::IpAddr;
use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};

use anyhow::{Result, anyhow, ensure};
use ureq::Body;
use ureq::http::{HeaderMap, Response, Uri};
use ureq::tls::{RootCerts, TlsConfig};

use super::archive;
use super::retry::{Clock, Setback, header};
use crate::text;

const CONNECT_TIMEOUT: Duration = Duration::from_secs(15);
const READ_TIMEOUT: Duration = Duration::from_secs(60);
const MAX_HEAD_REQUESTS: usize = 5;
const BUFFER_BYTES: usize = 64 << 10;

/// Receives the news of a fetch, to show it to the user.
pub trait Progress: Sync {
    /// So many more files are to come.
    fn expect(&self, files: usize);
    fn arrived(&self, files: usize);
    /// A file has begun to arrive, from this byte on.
    fn begins(&self, _start: u64, _length: Option<u64>) {}
    fn received(&self, bytes: usize);
    fn note(&self, message: &str);
    /// Whether the user no longer wants the download. What has arrived is kept for another time.
    fn is_cancelled(&self) -> bool {
        false
    }
}

/// Whether the address is this machine's own, which no proxy can reach.
pub fn is_loopback(url: &str) -> bool {
    let Ok(url) = url.parse::<Uri>() else { return false };
    let host = url.host().unwrap_or_default().trim_matches(['[', ']']);
    host == "localhost" || host.parse::<IpAddr>().is_ok_and(|address| address.is_loopback())
}

/// What is being downloaded, which decides how large it may be and whether it is checked as an archive.
#[derive(Clone, Copy, PartialEq)]
pub enum DownloadKind {
    File,
    /// A file of a pretrained encoder.
    Model,
    Archive,
}

impl DownloadKind {
    fn max_bytes(self) -> u64 {
        match self {
            Self::File => 512 << 20,
            Self::Archive => 2 << 30,
            Self::Model => 16 << 30,
        }
    }
}

/// What came of looking for a file at one address or path.
pub enum Retrieval {
    /// The whole file is at this local path.
    Found(PathBuf),
    Absent,
    /// The server will not give it, or gave something else.
    Refused(Unfinished),
}

impl Retrieval {
    /// The file if it was found, with a refusal as an error.
    pub fn into_file(self) -> Result<Option<PathBuf>, Unfinished> {
        match self {
            Self::Found(file) => Ok(Some(file)),
            Self::Absent => Ok(None),
            Self::Refused(refusal) => Err(refusal),
        }
    }
}

/// A failure that is not the fault of what has arrived, which is therefore kept.
///
/// It holds text alone: a broken pipe among an error's causes would end the program as a success.
#[derive(Clone, Debug)]
pub struct Unfinished {
    message: String,
    /// Whether the file could not be written. Its part is then removed, so there is nothing to resume.
    pub is_write_failure: bool,
}

impl Unfinished {
    fn new(url: &str, cause: impl fmt::Display) -> Self {
        Self { message: format!("cannot download {url}: {cause}"), is_write_failure: false }
    }

    fn of_error(url: &str, error: &anyhow::Error) -> Self {
        Self { is_write_failure: error.is::<WriteFailure>(), ..Self::new(url, error) }
    }
}

impl fmt::Display for Unfinished {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.message)
    }
}

/// The message of a failure to write a download, as when the disk is full.
#[derive(Debug)]
struct WriteFailure(String);

impl fmt::Display for WriteFailure {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.0)
    }
}

impl std::error::Error for Unfinished {}

/// The outcome of one request.
enum RequestOutcome {
    /// The request got an answer that asking again would not change.
    Settled(Retrieval),
    Failed(Setback),
    /// The request failed, but added to what earlier requests brought.
    Advanced(Setback),
}

impl RequestOutcome {
    fn refused(url: &str, cause: impl fmt::Display) -> Self {
        Self::Settled(Retrieval::Refused(Unfinished::new(url, cause)))
    }
}

/// One address's files in the folder of downloads.
struct DownloadFiles {
    /// The finished download.
    whole: PathBuf,
    /// What has arrived of an unfinished download.
    part: PathBuf,
    /// The file that holds the server's name for the version that `part` is the start of.
    version: PathBuf,
}

/// Downloads files into one folder. Threads may share it, and then all back off when one of them fails.
pub struct Downloader<'a> {
    agent: ureq::Agent,
    folder: &'a Path,
    clock: &'a dyn Clock,
    progress: &'a dyn Progress,
    /// A download that has failed holds this until it ends, so that the others wait too. It leaves its error here.
    turn: Mutex<Option<Unfinished>>,
    /// No download starts or resumes before this time.
    not_before: Mutex<Instant>,
    /// Once set, requests go one at a time.
    was_throttled: AtomicBool,
}

fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

impl<'a> Downloader<'a> {
    pub fn new(folder: &'a Path, is_loopback: bool, clock: &'a dyn Clock, progress: &'a dyn Progress) -> Self {
        // The system's roots include those of a university's proxy, and `SSL_CERT_FILE` replaces them.
        let tls = TlsConfig::builder().root_certs(RootCerts::PlatformVerifier).build();
        let mut config = ureq::Agent::config_builder()
            .tls_config(tls)
            .http_status_as_error(false)
            .user_agent(concat!("conjunct/", env!("CARGO_PKG_VERSION")))
            .timeout_connect(Some(CONNECT_TIMEOUT))
            .timeout_per_read(Some(READ_TIMEOUT));
        if is_loopback {
            config = config.proxy(None);
        }
        Self {
            agent: config.build().into(),
            folder,
            clock,
            progress,
            turn: Mutex::default(),
            not_before: Mutex::new(clock.now()),
            was_throttled: false.into(),
        }
    }

    /// Downloads what this run or an earlier one has not.
    pub fn get(&self, url: &str, kind: DownloadKind) -> Result<Retrieval, Unfinished> {
        let files = DownloadFiles::new(self.folder, url);
        if files.whole.is_file() {
            return Ok(Retrieval::Found(files.whole));
        }
        let mut held_turn = None;
        let mut failures = 0;
        loop {
            let turn = held_turn.take().unwrap_or_else(|| lock(&self.turn));
            if let Some(error) = &*turn {
                return Err(error.clone());
            }
            if self.progress.is_cancelled() {
                return Err(Unfinished::new(url, "it was cancelled"));
            }
            self.wait_until_allowed();
            if failures > 0 || self.was_throttled.load(Ordering::Relaxed) {
                held_turn = Some(turn);
            } else {
                // While all goes well, requests run side by side.
                drop(turn);
            }
            let setback = match self.attempt(url, kind, &files).map_err(|error| Unfinished::of_error(url, &error))? {
                RequestOutcome::Settled(answer) => return Ok(answer),
                RequestOutcome::Failed(setback) => {
                    failures += 1;
                    setback
                }
                RequestOutcome::Advanced(setback) => {
                    failures = 1;
                    setback
                }
            };
            self.was_throttled.fetch_or(setback.is_throttle, Ordering::Relaxed);
            match setback.wait(failures) {
                Ok(wait) => self.put_off(wait, &setback.cause),
                Err(cause) => {
                    let mut turn = held_turn.unwrap_or_else(|| lock(&self.turn));
                    return Err(turn.get_or_insert(Unfinished::new(url, cause)).clone());
                }
            }
        }
    }

    /// A header of the answer to a HEAD request. Redirections are followed only until one has that header,
    /// since the hub states a file's commit before it hands over to another server.
    pub fn header_of(&self, url: &str, name: &str) -> Result<Option<String>> {
        let mut url = url.to_owned();
        for _ in 0..MAX_HEAD_REQUESTS {
            let request = self.agent.head(&url).config().max_redirects(0).build();
            let answer = request.call().map_err(|error| Unfinished::new(&url, error))?;
            if let Some(value) = header(answer.headers(), name) {
                return Ok(Some(value.to_owned()));
            }
            let Some(path) = header(answer.headers(), "location").filter(|place| place.starts_with('/')) else { break };
            let host: Vec<&str> = url.splitn(4, '/').take(3).collect();
            url = format!("{}{path}", host.join("/"));
        }
        Ok(None)
    }

    /// Makes every download wait at least so long, and tells the user why.
    fn put_off(&self, wait: Duration, cause: &str) {
        let mut not_before = lock(&self.not_before);
        *not_before = (self.clock.now() + wait).max(*not_before);
        self.progress.note(&format!("{cause}; trying again in {:.1} s", wait.as_secs_f64()).replace(".0 s", " s"));
    }

    fn wait_until_allowed(&self) {
        // An answer that was under way may put the time off further.
        loop {
            let left = lock(&self.not_before).saturating_duration_since(self.clock.now());
            if left.is_zero() {
                return;
            }
            self.clock.sleep(left);
        }
    }

    /// Makes one request for what `files` still lacks. An error is a failure that asking again would not mend.
    fn attempt(&self, url: &str, kind: DownloadKind, files: &DownloadFiles) -> Result<RequestOutcome> {
        let had = files.part_length();
        let (head, body) = match self.request_from(had, url, files) {
            Ok(response) => response.into_parts(),
            Err(error @ (ureq::Error::TooManyRedirects | ureq::Error::RedirectFailed)) => {
                return Ok(RequestOutcome::refused(url, error));
            }
            Err(error @ (ureq::Error::BadUri(_) | ureq::Error::Http(_))) => return Err(anyhow!("{error}")),
            Err(error) => {
                return Setback::of_connection(&error).map(RequestOutcome::Failed).map_err(anyhow::Error::msg);
            }
        };
        let answered = format!("the server answers {}", head.status);
        // codeload ignores Range, and answers 200 with the whole.
        let (start, length) = match (head.status.as_u16(), content_range(&head.headers)) {
            (200 | 203, _) => (0, header(&head.headers, "content-length").and_then(|length| length.parse().ok())),
            (206, Some((start, length))) if start == had => (start, length),
            (206 | 416, _) if had > 0 => return files.start_over("the server cannot resume the download"),
            (404 | 410, _) => return Ok(RequestOutcome::Settled(Retrieval::Absent)),
            (status, _) => match Setback::of_status(status, &head.headers, &answered) {
                Some(setback) => return Ok(RequestOutcome::Failed(setback)),
                None => return Ok(RequestOutcome::refused(url, answered)),
            },
        };
        let part = files.open(start, &head.headers).map_err(|error| self.cannot_write(&error))?;
        self.progress.begins(start, length);
        match self.receive(body.into_reader(), part, start, kind) {
            // A part that filled the disk, or outgrew the limit, is of no use.
            Err(error) => {
                files.remove();
                return Err(error);
            }
            Ok(Err(error)) => return Ok(files.cut_off(start, &error.to_string())),
            Ok(Ok(size)) if length.is_some_and(|length| size < length) => {
                return Ok(files.cut_off(start, &format!("after {size} bytes")));
            }
            Ok(Ok(_)) => {}
        }
        if kind == DownloadKind::Archive
            && let Some(failure) = files.check_archive(url, start, length)?
        {
            return Ok(failure);
        }
        fs::rename(&files.part, &files.whole).map_err(|error| self.cannot_write(&error))?;
        Ok(RequestOutcome::Settled(Retrieval::Found(files.whole.clone())))
    }

    /// Asks for the file from byte `start` on, or for all of it if its version has changed.
    fn request_from(&self, start: u64, url: &str, files: &DownloadFiles) -> Result<Response<Body>, ureq::Error> {
        let mut request = self.agent.get(url);
        if start > 0 {
            request = request.header("Range", format!("bytes={start}-"));
            if let Ok(version) = fs::read_to_string(&files.version)
                && !version.is_empty()
            {
                request = request.header("If-Range", version);
            }
        }
        request.call()
    }

    /// Appends a body to the `size` bytes of `part`. The inner result is the connection's: the new size, or its error.
    fn receive(
        &self,
        mut body: impl Read,
        mut part: File,
        mut size: u64,
        kind: DownloadKind,
    ) -> Result<io::Result<u64>> {
        let limit = kind.max_bytes();
        let mut buffer = vec![0; BUFFER_BYTES];
        loop {
            let read = match body.read(&mut buffer) {
                Ok(0) => return Ok(Ok(size)),
                Ok(read) => read,
                Err(error) => return Ok(Err(error)),
            };
            size += read as u64;
            ensure!(size <= limit, "it is larger than the limit of {} MB", limit >> 20);
            part.write_all(&buffer[..read]).map_err(|error| self.cannot_write(&error))?;
            self.progress.received(read);
            if self.progress.is_cancelled() {
                return Ok(Err(io::ErrorKind::Interrupted.into()));
            }
        }
    }

    fn cannot_write(&self, error: &io::Error) -> anyhow::Error {
        anyhow!(WriteFailure(format!("cannot write in {}: {error}", self.folder.display())))
    }
}

impl DownloadFiles {
    fn new(folder: &Path, url: &str) -> Self {
        let whole = folder.join(format!("{:016x}", text::hash(url)));
        Self { part: whole.with_extension("part"), version: whole.with_extension("version"), whole }
    }

    fn part_length(&self) -> u64 {
        fs::metadata(&self.part).map_or(0, |part| part.len())
    }

    /// The part, ready for a body that begins at byte `start`.
    fn open(&self, start: u64, headers: &HeaderMap) -> io::Result<File> {
        if start > 0 {
            return File::options().append(true).open(&self.part);
        }
        if let Some(folder) = self.part.parent() {
            fs::create_dir_all(folder)?;
        }
        let part = File::create(&self.part)?;
        let strong_tag = header(headers, "etag").filter(|tag| !tag.starts_with("W/"));
        fs::write(&self.version, strong_tag.or(header(headers, "last-modified")).unwrap_or_default())?;
        Ok(part)
    }

    /// The outcome of a body that began at byte `start` and ended early. Only a resumed download counts as advancing,
    /// since a server that always starts over might never finish.
    fn cut_off(&self, start: u64, cause: &str) -> RequestOutcome {
        let setback = Setback::broken(format!("the connection was cut ({cause})"));
        let has_grown = start > 0 && self.part_length() > start;
        if has_grown { RequestOutcome::Advanced(setback) } else { RequestOutcome::Failed(setback) }
    }

    /// Gives `None` if the part is a whole archive, and else the outcome of the request. The last body began at byte
    /// `start`, and `length` is the size that the server stated for the whole.
    fn check_archive(&self, url: &str, start: u64, length: Option<u64>) -> Result<Option<RequestOutcome>> {
        if length == Some(0) || !archive::is_gzip(&self.part)? {
            fs::remove_file(&self.part)?;
            return Ok(Some(RequestOutcome::refused(url, "it is not an archive")));
        }
        // Without a stated length, only the archive itself shows where it should end.
        match archive::check_whole(&self.part) {
            Ok(()) => Ok(None),
            Err(error) if length.is_none() && error.kind() == io::ErrorKind::UnexpectedEof => {
                Ok(Some(self.cut_off(start, "the archive ends early")))
            }
            Err(_) if start > 0 => self.start_over("the pieces of the archive do not fit").map(Some),
            Err(error) => {
                fs::remove_file(&self.part)?;
                Err(anyhow!("the archive is damaged: {error}"))
            }
        }
    }

    fn remove(&self) {
        for file in [&self.part, &self.version] {
            fs::remove_file(file).ok();
        }
    }

    fn start_over(&self, cause: &str) -> Result<RequestOutcome> {
        fs::remove_file(&self.part)?;
        Ok(RequestOutcome::Failed(Setback::broken(cause)))
    }
}

/// The first byte and the whole length in `bytes 100-199/200`.
fn content_range(headers: &HeaderMap) -> Option<(u64, Option<u64>)> {
    let (start, rest) = header(headers, "content-range")?.strip_prefix("bytes ")?.split_once('-')?;
    Some((start.parse().ok()?, rest.split_once('/')?.1.parse().ok()))
}
