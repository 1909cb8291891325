//! Signals, pipes and file names as Unix has them.

use std::ffi::OsStr;
use std::io::{BufRead, BufReader, Read, Write};
use std::os::unix::ffi::OsStrExt;
use std::process::Stdio;
use std::time::Duration;

use serde_json::Value;

use super::{Desk, Done, UNIT, assert_near};

#[test]
fn ctrl_c_prints_the_estimate_so_far() {
    // The first measure is infinite, which one run proves. Its result shows that the program is under way.
    let call = "run unit.spn -m mean_time(up==2) -m life -m down --method mc --rel-error 1e-9 --time-limit 600 --json";
    let desk = Desk::new();
    let mut child = desk.command(call).stdout(Stdio::piped()).stderr(Stdio::piped()).spawn().unwrap();
    let (mut output, mut text) = (BufReader::new(child.stdout.take().unwrap()), String::new());
    output.read_line(&mut text).unwrap();
    std::thread::sleep(Duration::from_millis(500));
    #[allow(unsafe_code, reason = "a system call")]
    // SAFETY: `kill` takes no pointer, and the id is still the child's, since nothing has waited for it.
    let status = unsafe { libc::kill(child.id() as libc::pid_t, libc::SIGINT) };
    assert_eq!(status, 0);
    output.read_to_string(&mut text).unwrap();
    let done = Done::from(child.wait_with_output().unwrap());
    assert!(done.status == Some(0) && done.errors.contains("interrupted"), "{}", done.errors);
    let results: Vec<Value> = serde_json::from_str(&text).unwrap();
    assert_eq!((results.len(), results[1]["stopped"].as_str()), (2, Some("cancelled")));
    assert_near(&results[1], 1.0);
}

#[test]
fn a_closed_pipe_ends_the_program_quietly() {
    let desk = Desk::new();
    for call in ["run unit.spn --runs 10", "run unit.spn --runs 10 --csv", "convert unit.spn", "options", "--help"] {
        let (reader, writer) = std::io::pipe().unwrap();
        drop(reader);
        let done = Done::from(desk.command(call).stdout(writer).output().unwrap());
        assert_eq!((done.status, done.errors.as_str()), (Some(0), ""), "{call}");
    }
    let (reader, writer) = std::io::pipe().unwrap();
    drop(reader);
    assert_eq!(desk.command("run absent.spn").stderr(writer).status().unwrap().code(), Some(1));
}

#[cfg(target_os = "linux")]
#[test]
fn a_full_disk_is_an_error() {
    let full = std::fs::File::options().write(true).open("/dev/full").unwrap();
    let done = Done::from(Desk::new().command("convert unit.spn").stdout(full).output().unwrap());
    assert!(done.status == Some(1) && done.errors.contains("cannot write"), "{}", done.errors);
}

#[test]
fn a_model_from_a_pipe_can_be_swept() {
    let desk = Desk::new();
    let mut command = desk.command("run /dev/stdin -m life -p rate=1,4 --method mc --runs 5000 --json");
    let mut child = command.stdin(Stdio::piped()).stdout(Stdio::piped()).spawn().unwrap();
    child.stdin.take().unwrap().write_all(UNIT.as_bytes()).unwrap();
    let results: Value = serde_json::from_slice(&child.wait_with_output().unwrap().stdout).unwrap();
    assert_near(&results[1], 0.25);
}

#[cfg(target_os = "linux")]
#[test]
fn a_file_name_need_not_be_utf_8() {
    let (desk, name) = (Desk::new(), OsStr::from_bytes(b"gr\xf6\xdfe.spn"));
    std::fs::write(desk.path("").join(name), UNIT).unwrap();
    assert_eq!(Done::from(desk.command("convert").arg(name).output().unwrap()).output, desk.output("convert unit.spn"));
}
