//! The one error type, and positions in model text.

use std::fmt;

/// The result of every call that can fail.
pub type Result<T, E = Error> = std::result::Result<T, E>;

/// What kind of thing went wrong.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum ErrorKind {
    /// The call itself was wrong: an unknown option, a value out of range.
    Argument,
    /// Text could not be read.
    Parse,
    /// The net or measure is faulty, as built or as it ran.
    Model,
    /// The method or importer cannot serve this input.
    Unsupported,
    /// A stated limit was passed.
    Limit,
    /// A caller's callback reported failure.
    Callback,
    /// A file could not be read or written.
    Io,
    /// The work was cancelled or ran out of time before it had anything to report.
    Interrupted,
    /// A fault in the library.
    Internal,
}

/// A place in model text. Line 0 stands for a part that was built by calls.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Span {
    pub line: u32,
    pub column: u32,
}

impl Span {
    /// Moves past the first bytes of a text, and returns them.
    pub fn advance<'a>(&mut self, text: &'a str, bytes: usize) -> &'a str {
        for (offset, c) in text[..bytes].char_indices() {
            if c == '\n' || c == '\r' && !text[offset..].starts_with("\r\n") {
                *self = Self { line: self.line + 1, column: 1 };
            } else {
                self.column += 1;
            }
        }
        &text[..bytes]
    }
}

/// Where a part was written is no part of its meaning, so nets compare equal whatever their layout.
impl PartialEq for Span {
    fn eq(&self, _: &Self) -> bool {
        true
    }
}

/// A failure, with a message that names its cause.
#[derive(Clone, Debug, thiserror::Error)]
#[error("{0}")]
pub struct Error(Box<Fault>);

#[derive(Clone, Debug)]
struct Fault {
    kind: ErrorKind,
    message: String,
    file: Option<String>,
    span: Span,
}

impl fmt::Display for Fault {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Span { line, column } = self.span;
        match (&self.file, line) {
            (Some(file), 0) => write!(f, "{file}: ")?,
            (Some(file), _) => write!(f, "{file}:{line}:{column}: ")?,
            (None, 0) => {}
            (None, _) => write!(f, "line {line}, column {column}: ")?,
        }
        f.write_str(&self.message)
    }
}

impl Error {
    /// What kind of thing went wrong.
    pub fn kind(&self) -> ErrorKind {
        self.0.kind
    }

    #[cold]
    pub(crate) fn new(kind: ErrorKind, message: impl Into<String>) -> Self {
        Self(Box::new(Fault { kind, message: message.into(), file: None, span: Span::default() }))
    }

    /// The message without file and position.
    pub(crate) fn message(&self) -> &str {
        &self.0.message
    }

    /// Adds a position, unless a closer one is known.
    pub(crate) fn at(mut self, span: Span) -> Self {
        if self.0.span.line == 0 {
            self.0.span = span;
        }
        self
    }

    pub(crate) fn in_file(mut self, file: Option<&str>) -> Self {
        self.0.file = self.0.file.take().or(file.map(str::to_owned));
        self
    }

    /// Names the part in which the fault lies, as in "transition `t`: ...".
    pub(crate) fn within(mut self, part: impl fmt::Display) -> Self {
        self.0.message = format!("{part}: {}", self.0.message);
        self
    }
}

/// `fault!(Model, "...")` makes an [`Error`] of that kind from a format string.
macro_rules! fault {
    ($kind:ident, $($message:tt)+) => {
        $crate::error::Error::new($crate::error::ErrorKind::$kind, format!($($message)+))
    };
}

/// Returns a [`fault!`].
macro_rules! bail {
    ($($fault:tt)+) => {
        return Err($crate::error::fault!($($fault)+))
    };
}

pub(crate) use {bail, fault};

/// "; did you mean `x`?" for the known name nearest to a misspelt one, or nothing.
pub(crate) fn suggestion<'a>(wrong: &str, known: impl IntoIterator<Item = &'a str>) -> String {
    const LONGEST_COMPARED: usize = 64;
    if wrong.len() > LONGEST_COMPARED {
        return String::new();
    }
    let lower = wrong.to_lowercase();
    known
        .into_iter()
        .filter(|name| name.len() <= LONGEST_COMPARED)
        .map(|name| (strsim::osa_distance(&lower, &name.to_lowercase()), name))
        .filter(|&(distance, _)| distance <= wrong.len().div_ceil(3).min(3) && distance < wrong.len())
        .min()
        .map_or_else(String::new, |(_, name)| format!("; did you mean `{name}`?"))
}
