//! A Rust host shares its panic hook with the library, and must keep it.

use std::process::Command;

#[allow(unsafe_code, reason = "the test is a caller of the C interface")]
mod c {
    unsafe extern "C" {
        pub safe fn rn_free(handle: u64) -> i32;
    }
}

const RN_ERR_INTERNAL: i32 = 11;

/// The hook belongs to the process, so the test runs itself again in another.
#[test]
fn only_the_librarys_own_panics_are_silent() {
    if std::env::var_os("RARENET_TEST_PANIC").is_some() {
        assert_eq!(c::rn_free(1), RN_ERR_INTERNAL);
        panic!("the host's own panic");
    }
    let mut host = Command::new(std::env::current_exe().unwrap());
    host.args(["only_the_librarys_own_panics_are_silent", "--nocapture"]).env("RARENET_TEST_PANIC", "1");
    let printed = String::from_utf8(host.output().unwrap().stderr).unwrap();
    assert!(printed.contains("the host's own panic") && !printed.contains("forced"), "{printed}");
}
