//! When to ask a server again, and when to give up.

use std::num::IntErrorKind;
use std::time::{Duration, Instant, SystemTime};

use ureq::http::HeaderMap;

pub const ATTEMPTS: u32 = 7;
/// A user who is told to wait longer had better come back.
const LONGEST_WAIT: Duration = Duration::from_secs(600);
/// The wait after a first failure. It doubles with each further one.
const FIRST_WAIT: Duration = Duration::from_millis(200);
/// GitHub's limits last a minute or much longer, so the waits after a bare 429 add up to a quarter of an hour.
const FIRST_WAIT_IF_THROTTLED: Duration = Duration::from_secs(15);

/// Time, which tests replace.
pub trait Clock: Sync {
    fn now(&self) -> Instant;
    fn sleep(&self, duration: Duration);
}

/// The real time.
pub struct SystemClock;

impl Clock for SystemClock {
    fn now(&self) -> Instant {
        Instant::now()
    }

    fn sleep(&self, duration: Duration) {
        std::thread::sleep(duration);
    }
}

/// A failure that may pass.
pub struct Setback {
    pub cause: String,
    /// Whether the server wants fewer requests.
    pub is_throttle: bool,
    /// How long the server asked to be left alone.
    pub asked: Option<Duration>,
}

pub fn header<'a>(headers: &'a HeaderMap, name: &str) -> Option<&'a str> {
    Some(headers.get(name)?.to_str().ok()?.trim())
}

/// The wait that a response asks for. A date counts from the server's own, since clocks differ.
fn asked_wait(headers: &HeaderMap) -> Option<Duration> {
    let date = |name| httpdate::parse_http_date(header(headers, name)?).ok();
    let until = match header(headers, "retry-after").map(str::parse) {
        Some(Ok(seconds)) => return Some(Duration::from_secs(seconds)),
        Some(Err(error)) if *error.kind() == IntErrorKind::PosOverflow => return Some(Duration::MAX),
        Some(Err(_)) => date("retry-after")?,
        None if header(headers, "x-ratelimit-remaining") == Some("0") => {
            let reset = header(headers, "x-ratelimit-reset")?.parse().ok()?;
            SystemTime::UNIX_EPOCH.checked_add(Duration::from_secs(reset))?
        }
        None => return None,
    };
    Some(until.duration_since(date("date").unwrap_or_else(SystemTime::now)).unwrap_or_default())
}

impl Setback {
    /// A failure of the connection or the transfer, for which the server has asked for no wait.
    pub fn broken(cause: impl ToString) -> Self {
        Self { cause: cause.to_string(), is_throttle: false, asked: None }
    }

    /// Fails if the server's certificate was refused, which no further attempt would change.
    pub fn of_connection(error: &ureq::Error) -> Result<Self, String> {
        // The error of the TLS library comes wrapped in one of input and output, so only its words tell.
        let cause = error.to_string();
        if cause.to_lowercase().contains("certificate") {
            return Err(format!("{cause}; behind a proxy, set SSL_CERT_FILE to a file with its root certificate"));
        }
        Ok(Self::broken(cause))
    }

    /// The setback that a status stands for, or `None` if asking again is of no use. GitHub throttles with 403 as
    /// well as with 429.
    pub fn of_status(status: u16, headers: &HeaderMap, cause: &str) -> Option<Self> {
        let asked = asked_wait(headers);
        let is_throttle = status == 429 || asked.is_some() && matches!(status, 403 | 503);
        let may_pass = matches!(status, 408 | 500 | 502..=504 | 506..=599);
        if is_throttle || may_pass { Some(Self { cause: cause.into(), is_throttle, asked }) } else { None }
    }

    /// How long to wait after so many failures in a row, or why not to.
    pub fn wait(&self, failures: u32) -> Result<Duration, String> {
        let Self { cause, is_throttle, asked } = self;
        if let Some(asked) = asked.filter(|asked| *asked > LONGEST_WAIT) {
            return Err(format!("{cause}, and asks for a wait of {} minutes", asked.as_secs().div_ceil(60)));
        }
        if failures >= ATTEMPTS {
            return Err(format!("{cause}; gave up after {ATTEMPTS} attempts"));
        }
        let first = if *is_throttle && asked.is_none() { FIRST_WAIT_IF_THROTTLED } else { FIRST_WAIT };
        Ok((first * 2_u32.pow(failures.saturating_sub(1))).max(asked.unwrap_or_default()))
    }
}
