//! The floating-point environment: traps, rounding and flush-to-zero.
//!
//! The library computes with infinities, NaN and subnormal numbers, and its bounds assume rounding to nearest. So it
//! works in the standard environment, and the host's own code, callbacks included, runs in the host's.

#![allow(unsafe_code, reason = "reads and writes the processor's control registers")]

use std::cell::Cell;

pub(super) use processor::Environment;

thread_local! {
    /// That of the host's call that this thread serves.
    static HOST: Cell<Option<Environment>> = const { Cell::new(None) };
}

/// Runs the library's code, and leaves the environment as it was, with its flags.
pub(crate) fn as_guest<T>(work: impl FnOnce() -> T) -> T {
    on_behalf_of(Some(Environment::current()), work)
}

pub(super) fn host() -> Option<Environment> {
    HOST.get()
}

pub(super) fn on_behalf_of<T>(host: Option<Environment>, work: impl FnOnce() -> T) -> T {
    struct Restore(Environment, Option<Environment>);
    impl Drop for Restore {
        fn drop(&mut self) {
            HOST.set(self.1);
            self.0.replace(Environment::current());
        }
    }
    let outer = Restore(Environment::current(), HOST.replace(host));
    outer.0.standard().replace(outer.0);
    fenced(work)
}

/// Runs a function of the host's, which must not unwind.
#[inline]
pub(crate) fn as_host<T>(callback: impl FnOnce() -> T) -> T {
    if let Some(host) = HOST.get().filter(|host| *host != host.standard()) {
        host.replace(host.standard());
    }
    let value = fenced(callback);
    let left = Environment::current();
    left.standard().replace(left);
    value
}

/// The compiler knows nothing of the environment, and must not move arithmetic across a change of it.
#[inline(never)]
fn fenced<T>(work: impl FnOnce() -> T) -> T {
    std::hint::black_box(std::hint::black_box(work)())
}

#[cfg(any(target_arch = "x86_64", all(target_arch = "x86", target_feature = "sse2")))]
mod processor {
    use std::arch::asm;

    /// The six exceptions, as flags in MXCSR and the x87 status word, and as masks in the x87 control word.
    const EXCEPTIONS: u16 = 0x3f;

    #[derive(Clone, Copy, PartialEq)]
    pub struct Environment {
        mxcsr: u32,
        /// Some C libraries compute their elementary functions on the x87.
        x87: u16,
    }

    impl Environment {
        #[inline]
        pub fn current() -> Self {
            let (mut mxcsr, mut x87) = (0u32, 0u16);
            // SAFETY: the instructions write only to the two variables.
            unsafe {
                asm!("stmxcsr [{}]", "fnstcw [{}]", in(reg) &raw mut mxcsr, in(reg) &raw mut x87, options(nostack))
            };
            Self { mxcsr, x87 }
        }

        /// With the same flags, which are slow to change and do no harm.
        #[inline]
        pub fn standard(self) -> Self {
            const ALL_MASKED: u32 = 0x1f80;
            const X87_ROUNDING: u16 = 0x0c00;
            Self { mxcsr: self.mxcsr & u32::from(EXCEPTIONS) | ALL_MASKED, x87: self.x87 & !X87_ROUNDING | EXCEPTIONS }
        }

        #[inline]
        pub fn replace(self, current: Self) {
            if self.mxcsr != current.mxcsr {
                // SAFETY: the value is the processor's own or the standard one, and only the host's code runs under
                // the former.
                unsafe { asm!("ldmxcsr [{}]", in(reg) &raw const self.mxcsr, options(nostack)) };
            }
            if self.x87 != current.x87 {
                // SAFETY: as above. A raised flag that is unmasked would trap later, so it is cleared first.
                unsafe {
                    let status: u16;
                    asm!("fnstsw ax", out("ax") status, options(nostack));
                    if status & EXCEPTIONS & !(self.x87 & current.x87) != 0 {
                        asm!("fnclex", options(nostack));
                    }
                    asm!("fldcw [{}]", in(reg) &raw const self.x87, options(nostack));
                }
            }
        }
    }
}

#[cfg(target_arch = "aarch64")]
mod processor {
    use std::arch::asm;

    #[derive(Clone, Copy, PartialEq)]
    pub struct Environment {
        control: u64,
        status: u64,
    }

    impl Environment {
        #[inline]
        pub fn current() -> Self {
            let (control, status);
            // SAFETY: the instructions only read.
            unsafe { asm!("mrs {}, fpcr", "mrs {}, fpsr", out(reg) control, out(reg) status, options(nostack)) };
            Self { control, status }
        }

        #[inline]
        pub fn standard(self) -> Self {
            Self { control: 0, ..self }
        }

        #[inline]
        pub fn replace(self, current: Self) {
            if self != current {
                // SAFETY: the values are the processor's own or the standard ones, and only the host's code runs
                // under the former.
                unsafe {
                    asm!("msr fpcr, {}", "msr fpsr, {}", in(reg) self.control, in(reg) self.status, options(nostack))
                };
            }
        }
    }
}

/// On other processors the host must call in the standard environment.
#[cfg(not(any(target_arch = "x86_64", all(target_arch = "x86", target_feature = "sse2"), target_arch = "aarch64")))]
mod processor {
    #[derive(Clone, Copy, PartialEq)]
    pub struct Environment;

    impl Environment {
        pub fn current() -> Self {
            Self
        }

        pub fn standard(self) -> Self {
            self
        }

        pub fn replace(self, _: Self) {}
    }
}
