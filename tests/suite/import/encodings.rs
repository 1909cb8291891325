//! Files as people save them.

use rarenet::ErrorKind::{Parse, Unsupported};
use rarenet::Net;

use super::{assert_refused, assert_writes, fixtures, open};

fn utf_16(text: &str, unit: fn(u16) -> [u8; 2]) -> Vec<u8> {
    text.encode_utf16().flat_map(unit).collect()
}

fn latin_1(text: &str) -> Vec<u8> {
    text.chars().map(|c| u8::try_from(c).unwrap()).collect()
}

#[test]
fn every_way_of_saving_gives_the_same_net() {
    for path in fixtures() {
        let text = std::fs::read_to_string(&path).unwrap();
        let expected = Net::parse(&text).unwrap().to_spn().unwrap();
        let (marked, declared) = (format!("\u{feff}{text}"), text.replace("UTF-8", "ISO-8859-1"));
        let variants = [
            ("UTF-8 with a mark", marked.clone().into_bytes()),
            ("UTF-16LE with a mark", utf_16(&marked, u16::to_le_bytes)),
            ("UTF-16BE with a mark", utf_16(&marked, u16::to_be_bytes)),
            ("UTF-16LE", utf_16(&text, u16::to_le_bytes)),
            ("UTF-16BE", utf_16(&text, u16::to_be_bytes)),
            ("UTF-32", marked.chars().flat_map(|c| u32::from(c).to_le_bytes()).collect()),
            ("declared Latin-1", latin_1(&declared)),
            ("undeclared Latin-1", latin_1(&text)),
            ("UTF-8 that declares Latin-1", declared.into_bytes()),
            ("UTF-8 that declares UTF-16", text.replace("UTF-8", "UTF-16").into_bytes()),
            ("CRLF", text.replace('\n', "\r\n").into_bytes()),
            ("CR", text.replace('\n', "\r").into_bytes()),
            ("tabs", text.replace("  ", "\t").into_bytes()),
            ("padding", format!("\n \n{text}\n\u{1a}").into_bytes()),
        ];
        for (name, bytes) in variants {
            let net = open(bytes, None, &[]).unwrap_or_else(|error| panic!("{path:?} as {name}: {error}"));
            assert_eq!(net.to_spn().unwrap(), expected, "{path:?} as {name}");
        }
    }
}

#[test]
fn a_declared_code_page_is_used() {
    let file = |encoding: &str| {
        let start = format!("<?xml version='1.0' encoding='{encoding}'?><pnml><net><place id='");
        [start.as_bytes(), b"\xe4\xe0'/></net></pnml>"].concat()
    };
    assert_writes(&open(file("windows-1251"), None, &[]).unwrap(), "place да");
    assert_refused(open(file("EBCDIC"), None, &[]), Unsupported, &["`EBCDIC`"]);
}

#[test]
fn a_stray_byte_does_not_spoil_the_names_in_utf_8() {
    assert_writes(&open(["place größe # 5 ".as_bytes(), b"\x80"].concat(), None, &[]).unwrap(), "place größe");
}

#[test]
fn what_is_not_text_is_named() {
    assert_refused(open("\u{feff}\r\n", None, &[]), Parse, &["empty"]);
    assert_refused(open(b"\x1f\x8b\x08\x00", None, &[]), Parse, &["compressed"]);
    assert_refused(open(b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR", None, &[]), Parse, &["binary"]);
    assert_refused(open(b"\xff\xfep\0l", None, &[]), Parse, &["UTF-16LE", "cut short"]);
}

#[test]
fn an_error_names_the_file_and_counts_lines_of_any_ending() {
    for ending in ["\n", "\r\n", "\r"] {
        let spn = ["place ä", "", "place ö = ?"].join(ending);
        assert_refused(open(latin_1(&spn), None, &[]), Parse, &["Modèle 模型.txt:3:11"]);
        let xml = ["<pnml>", "<net>", "<!--ä--> <what/></net></pnml>"].join(ending);
        assert_refused(open(utf_16(&xml, u16::to_be_bytes), None, &[]), Unsupported, &["Modèle 模型.txt:3:10"]);
    }
}
