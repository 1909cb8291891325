//! What every fuzz target checks.

use libfuzzer_sys::Corpus;
use rarenet::{ErrorKind, Net};

/// A text is refused with a message, or is a net that survives conversion, with its loops kept or written out. The
/// content picks the reader, so a target keeps to its own by dropping the texts that lack its `mark`.
pub fn check(text: &str, mark: &str) -> Corpus {
    if !text.contains(mark) {
        return Corpus::Reject;
    }
    match Net::parse(text) {
        Err(error) => assert!(error.kind() != ErrorKind::Internal && !error.to_string().is_empty(), "{error}"),
        Ok(net) => {
            let written = net.to_spn().expect("a net read from text can be written");
            match Net::parse(&written) {
                Ok(again) => assert_eq!(again.to_spn().expect("it was written before"), written),
                Err(_) if written.is_empty() => {}
                Err(error) => panic!("{error}\n{written}"),
            }
            match net.to_expanded_spn().and_then(|expanded| Net::parse(&expanded)) {
                Ok(again) => assert_eq!(again.measure_names(), net.measure_names()),
                Err(error) => assert!(written.is_empty() || error.kind() == ErrorKind::Limit, "{error}"),
            }
        }
    }
    Corpus::Keep
}
