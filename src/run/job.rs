//! An estimate that runs on a thread of its own.
