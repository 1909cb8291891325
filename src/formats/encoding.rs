//! Turns the bytes of a model into text, however they were saved.

use std::borrow::Cow;

use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252};

use crate::error::{Result, bail, fault};

pub(super) fn decode(bytes: &[u8]) -> Result<Cow<'_, str>> {
    let text = match bytes {
        [0x1f, 0x8b, ..] | [b'P', b'K', 3, 4, ..] => {
            bail!(Parse, "this is a compressed archive; unpack the model first")
        }
        [0xff, 0xfe, 0, 0, ..] | [1..=0xff, 0, 0, 0, ..] => utf_32(bytes, u32::from_le_bytes)?.into(),
        [0, 0, 0xfe, 0xff, ..] | [0, 0, 0, 1..=0xff, ..] => utf_32(bytes, u32::from_be_bytes)?.into(),
        // Every format starts with an ASCII character, so a zero byte gives UTF-16 away where its mark is missing.
        [0xff, 0xfe, ..] | [1..=0xff, 0, ..] => strictly(UTF_16LE, bytes)?,
        [0xfe, 0xff, ..] | [0, 1..=0xff, ..] => strictly(UTF_16BE, bytes)?,
        [0xef, 0xbb, 0xbf, ..] => mixed(bytes).into(),
        // Valid UTF-8 wins over a declaration, which goes stale when an editor or a caller recodes the text.
        _ => match std::str::from_utf8(bytes) {
            Ok(text) => text.into(),
            Err(_) => declared(bytes)?.map_or_else(|| Ok(mixed(bytes).into()), |encoding| strictly(encoding, bytes))?,
        },
    };
    let text = match text {
        Cow::Borrowed(text) => Cow::Borrowed(unpadded(text)),
        Cow::Owned(text) => Cow::Owned(unpadded(&text).to_owned()),
    };
    if text.contains('\0') {
        bail!(Parse, "this is binary data and not a model: it holds zero bytes");
    }
    Ok(text)
}

/// Without byte-order marks, and without what DOS and C strings leave at the end.
fn unpadded(text: &str) -> &str {
    text.trim_start_matches('\u{feff}').trim_end_matches(['\0', '\u{1a}'])
}

fn strictly<'a>(encoding: &'static Encoding, bytes: &'a [u8]) -> Result<Cow<'a, str>> {
    encoding
        .decode_without_bom_handling_and_without_replacement(bytes)
        .ok_or_else(|| fault!(Parse, "the text starts as {} but is damaged, cut short or binary", encoding.name()))
}

/// Windows-1252, but for stretches that are valid UTF-8: a file that two editors have saved holds both.
fn mixed(bytes: &[u8]) -> String {
    let legacy = |bytes| WINDOWS_1252.decode_without_bom_handling(bytes).0;
    bytes.utf8_chunks().flat_map(|chunk| [chunk.valid().into(), legacy(chunk.invalid())]).collect()
}

fn utf_32(bytes: &[u8], unit: fn([u8; 4]) -> u32) -> Result<String> {
    let chars = bytes.chunks(4).map(|chunk| char::from_u32(unit(chunk.try_into().ok()?)));
    chars
        .collect::<Option<_>>()
        .ok_or_else(|| fault!(Parse, "the text starts as UTF-32 but is damaged, cut short or binary"))
}

/// The legacy encoding that an XML declaration names.
fn declared(bytes: &[u8]) -> Result<Option<&'static Encoding>> {
    const LONGEST_DECLARATION: usize = 200;
    let start = bytes.trim_ascii_start();
    let start = String::from_utf8_lossy(&start[..start.len().min(LONGEST_DECLARATION)]);
    let declaration = start.strip_prefix("<?xml").and_then(|rest| rest.split("?>").next());
    let Some(label) = declaration.and_then(|text| text.split_once("encoding")?.1.split(['"', '\'']).nth(1)) else {
        return Ok(None);
    };
    match Encoding::for_label_no_replacement(label.as_bytes()) {
        Some(encoding) => Ok(Some(encoding).filter(|encoding| encoding.output_encoding() != UTF_8)),
        None => bail!(Unsupported, "the encoding `{label}` is not supported; save the file as UTF-8"),
    }
}
