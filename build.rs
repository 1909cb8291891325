//! Gives the shared library its versioned name, and keeps it loaded once it is. Chooses who owns the allocator.

use std::env;

fn main() {
    println!("cargo::rerun-if-changed=build.rs");
    println!("cargo::rustc-check-cfg=cfg(own_allocator)");
    // Built for itself, the crate is the C library or the command line. As a dependency, it is part of a Rust program.
    if option_env!("CARGO_PRIMARY_PACKAGE").is_some() {
        println!("cargo::rustc-cfg=own_allocator");
    }
    let major = env!("CARGO_PKG_VERSION_MAJOR");
    let target = |key: &str| env::var(format!("CARGO_CFG_TARGET_{key}")).unwrap_or_default();
    if target("VENDOR") == "apple" {
        println!("cargo::rustc-cdylib-link-arg=-Wl,-install_name,@rpath/librarenet.{major}.dylib");
    } else if target("FAMILY") == "unix" {
        println!("cargo::rustc-cdylib-link-arg=-Wl,-soname,librarenet.so.{major}");
        // The host's threads run our thread-local destructors when they end, which may be after `dlclose`.
        println!("cargo::rustc-cdylib-link-arg=-Wl,-z,nodelete");
    }
}
