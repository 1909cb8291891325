//! The `rarenet` program, as a shell sees it.

mod errors;
mod formats;
mod imports;
mod options_page;
#[cfg(unix)]
mod processes;
mod report;
mod tools;
mod trace;

use std::path::PathBuf;
use std::process::Command;

use serde_json::Value;
use tempfile::TempDir;

/// A folder with files for one test, in which the program runs.
pub struct Desk(TempDir);

/// What the program left behind.
pub struct Done {
    pub status: Option<i32>,
    pub output: String,
    pub errors: String,
}

/// A unit that fails at the given rate, so that it is down by time t with probability 1 - exp(-rate t).
pub const UNIT: &str = "param rate = 1
param t = 1
place up = 1
transition fail : up -> @ exp(rate)
measure down = reach(up == 0, within: t)
measure life = mean_time(up == 0)
";

impl Desk {
    /// It holds `unit.spn` from the start.
    pub fn new() -> Self {
        let desk = Self(TempDir::new().unwrap());
        desk.write("unit.spn", UNIT);
        desk
    }

    pub fn write(&self, name: &str, content: impl AsRef<[u8]>) {
        std::fs::write(self.path(name), content).unwrap();
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    /// Arguments have spaces between them, and `~` stands for a space within one.
    pub fn command(&self, arguments: &str) -> Command {
        let mut command = Command::new(env!("CARGO_BIN_EXE_rarenet"));
        command.current_dir(self.0.path()).args(arguments.split_whitespace().map(|word| word.replace('~', " ")));
        command
    }

    pub fn call(&self, arguments: &str) -> Done {
        self.command(arguments).output().unwrap().into()
    }

    /// The output of a call that must succeed and have nothing to add.
    #[track_caller]
    pub fn output(&self, arguments: &str) -> String {
        let done = self.call(arguments);
        assert_eq!((done.status, done.errors.as_str()), (Some(0), ""), "{arguments}");
        done.output
    }

    #[track_caller]
    pub fn json(&self, arguments: &str) -> Value {
        serde_json::from_str(&self.output(&format!("{arguments} --json"))).unwrap()
    }

    #[track_caller]
    pub fn assert_fails(&self, arguments: &str, status: i32, words: &str) {
        let done = self.call(arguments);
        assert_eq!((done.status, done.output.as_str()), (Some(status), ""), "{arguments}: {}", done.errors);
        assert!(done.errors.contains(words), "{arguments}: expected `{words}` in: {}", done.errors);
    }
}

impl From<std::process::Output> for Done {
    fn from(output: std::process::Output) -> Self {
        let text = |bytes| String::from_utf8(bytes).unwrap();
        Self { status: output.status.code(), output: text(output.stdout), errors: text(output.stderr) }
    }
}

/// The truth lies within about 4.5 standard errors of a result or a point of its curve.
#[track_caller]
pub fn assert_near(result: &Value, truth: f64) {
    let [estimate, lower, upper] = ["estimate", "lower", "upper"].map(|key| result[key].as_f64().unwrap());
    assert!((estimate - truth).abs() <= 1.15 * (upper - lower) + 1e-9 * truth, "the truth is {truth}: {result}");
    assert!(upper - lower < 0.5 * truth, "too wide to tell: {result}");
}
