//! Standard output, standard error and the exit status.

use std::fmt::Display;
use std::io::{self, Write};
use std::process::ExitCode;

pub type Result<T> = std::result::Result<T, Failure>;

/// Why a command ends early.
pub enum Failure {
    /// The call is wrong, whatever the files hold.
    Call(String),
    /// A model or file is faulty, or a method cannot serve.
    Input(String),
    /// Such faults have been reported as they came.
    Reported,
    /// Whoever read the output has left, as `head` does.
    ReaderLeft,
}

impl From<rarenet::Error> for Failure {
    fn from(error: rarenet::Error) -> Self {
        match error.kind() {
            rarenet::ErrorKind::Argument => Self::Call(error.to_string()),
            _ => Self::Input(error.to_string()),
        }
    }
}

impl Failure {
    /// Says in what the fault lies.
    pub fn within(self, part: impl Display) -> Self {
        match self {
            Self::Call(message) => Self::Call(format!("{part}: {message}")),
            Self::Input(message) => Self::Input(format!("{part}: {message}")),
            other => other,
        }
    }

    pub fn exit(self) -> ExitCode {
        if let Self::Call(message) | Self::Input(message) = &self {
            tell("error", message);
        }
        ExitCode::from(match self {
            Self::ReaderLeft => 0,
            Self::Input(_) | Self::Reported => 1,
            Self::Call(_) => 2,
        })
    }
}

/// Writes to standard output at once, so that a long sweep loses nothing if it is killed.
pub fn print(text: &str) -> Result<()> {
    let mut output = io::stdout().lock();
    output.write_all(text.as_bytes()).and_then(|()| output.flush()).map_err(|error| match error.kind() {
        io::ErrorKind::BrokenPipe => Failure::ReaderLeft,
        _ => Failure::Input(format!("cannot write the output: {error}")),
    })
}

/// Writes a line to standard error. Where that is closed, there is nobody to tell.
pub fn tell(label: &str, message: impl Display) {
    let _ = writeln!(io::stderr(), "{label}: {}", printable(&message.to_string()));
}

/// Text from a file, without the control characters that a terminal would obey.
pub fn printable(text: &str) -> String {
    text.replace(|character: char| character.is_control() && character != '\n', "\u{fffd}")
}
