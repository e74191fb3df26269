use std::io::Write;
use std::process::{Command, Stdio};

/// An empty folder in which the program runs and keeps all that it writes.
pub struct Sandbox(pub tempfile::TempDir);

pub struct Ran {
    pub code: i32,
    pub out: String,
    pub err: String,
}

impl Sandbox {
    pub fn new() -> Self {
        Self(tempfile::tempdir().unwrap())
    }

    pub fn command(&self, line: &str) -> Command {
        let program = std::env::var("CONJUNCT_PROGRAM").unwrap_or_else(|_| env!("CARGO_BIN_EXE_conjunct").into());
        let mut command = Command::new(program);
        command
            .args(shlex::split(line).unwrap())
            .current_dir(self.0.path())
            .env("CONJUNCT_DATA", "data")
            .env("CONJUNCT_CACHE", "cache")
            .env("HF_HUB_CACHE", "hub")
            // No test may reach the real hub. One that has a server of its own lifts this.
            .env("HF_HUB_OFFLINE", "1");
        command.stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::piped());
        command
    }

    pub fn feed(&self, line: &str, input: &str) -> Ran {
        let mut child = self.command(line).spawn().unwrap();
        child.stdin.take().unwrap().write_all(input.as_bytes()).unwrap();
        let output = child.wait_with_output().unwrap();
        Ran {
            code: output.status.code().unwrap(),
            out: String::from_utf8(output.stdout).unwrap(),
            err: String::from_utf8(output.stderr).unwrap(),
        }
    }

    /// Runs a command that must exit with `code`.
    #[track_caller]
    pub fn expect(&self, code: i32, line: &str, input: &str) -> Ran {
        let ran = self.feed(line, input);
        assert_eq!(ran.code, code, "{line}: {}", ran.err);
        ran
    }

    /// The JSON lines of a command that must succeed.
    pub fn json(&self, line: &str) -> Vec<serde_json::Value> {
        let ran = self.expect(0, &format!("{line} --json"), "");
        ran.out.lines().map(|line| serde_json::from_str(line).unwrap()).collect()
    }
}
