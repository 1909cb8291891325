//! How much memory the limits of the process and of its container leave.

#![allow(unsafe_code, reason = "calls to the system")]

use std::fs::read_to_string;
use std::path::Path;

use once_cell::sync::Lazy;

pub(super) use os::{release_reserve, stack_limit};

/// A vector that doubles needs its old and its new block at once, which is three times what it held.
pub(super) const GROWTH: usize = 3;

/// The bytes that estimates may take from now on. It is a round number, so that it seldom differs between two runs.
pub(super) fn allowance() -> usize {
    static CONTAINER: Lazy<Option<usize>> =
        Lazy::new(|| container_limit(&read_to_string("/proc/self/cgroup").ok()?, Path::new("/sys/fs/cgroup")));
    // One more share is left for the threads.
    let mappable = address_space().inspect(|_| os::keep_reserve()).map(|room| room / (GROWTH + 1));
    let touchable = CONTAINER.map(|limit| limit.saturating_sub(Usage::now().resident) / 4 * 3);
    mappable.into_iter().chain(touchable).min().map_or(usize::MAX, |bytes| {
        let dropped = bytes.max(2).ilog2() - 1;
        bytes >> dropped << dropped
    })
}

/// The bytes that the process may still map, if `ulimit -v` or `ulimit -d` limits them.
pub(super) fn address_space() -> Option<usize> {
    let limits = os::mapping_limits();
    let usage = limits.iter().any(Option::is_some).then(Usage::now)?;
    limits
        .into_iter()
        .zip([usage.mapped, usage.data])
        .filter_map(|(limit, used)| Some(limit?.saturating_sub(used)))
        .min()
}

/// Bytes. They are 0 where the system does not tell.
struct Usage {
    mapped: usize,
    resident: usize,
    data: usize,
}

impl Usage {
    fn now() -> Self {
        let text = read_to_string("/proc/self/statm").unwrap_or_default();
        let field = |index| text.split(' ').nth(index).and_then(|pages| pages.parse().ok()).unwrap_or(0usize);
        let [mapped, resident, data] = [0, 1, 5].map(|index| field(index).saturating_mul(os::page_size()));
        Self { mapped, resident, data }
    }
}

/// The least limit of a process's control groups and of those above them, in either version of Linux's interface.
fn container_limit(memberships: &str, root: &Path) -> Option<usize> {
    /// The first version writes "no limit" as a number near 2^63.
    const UNLIMITED: u64 = 1 << 60;
    let limits = memberships.lines().filter_map(|line| {
        let (controllers, group) = line.split_once(':')?.1.split_once(':')?;
        let (folder, file) = match controllers {
            "" => ("", "memory.max"),
            _ if controllers.split(',').any(|name| name == "memory") => ("memory", "memory.limit_in_bytes"),
            _ => return None,
        };
        let read = |group: &Path| read_to_string(root.join(folder).join(group).join(file)).ok()?.trim().parse().ok();
        Path::new(group.trim_start_matches('/')).ancestors().filter_map(read).min()
    });
    limits.min().filter(|&limit: &u64| limit < UNLIMITED).and_then(|limit| limit.try_into().ok())
}

#[cfg(unix)]
mod os {
    use std::ptr::null_mut;
    use std::sync::atomic::{AtomicPtr, Ordering::Relaxed};

    /// Address space that is held back for the moment when the system refuses an allocation. It is never touched.
    static RESERVE: AtomicPtr<libc::c_void> = AtomicPtr::new(null_mut());
    const RESERVE_BYTES: usize = 8 << 20;

    macro_rules! limit {
        ($resource:ident) => {{
            let mut limit = libc::rlimit { rlim_cur: libc::RLIM_INFINITY, rlim_max: libc::RLIM_INFINITY };
            // SAFETY: the call only writes to `limit`, and leaves it as it is when it fails.
            unsafe { libc::getrlimit(libc::$resource, &raw mut limit) };
            usize::try_from(limit.rlim_cur).ok().filter(|_| limit.rlim_cur != libc::RLIM_INFINITY)
        }};
    }

    pub fn mapping_limits() -> [Option<usize>; 2] {
        [limit!(RLIMIT_AS), limit!(RLIMIT_DATA)]
    }

    /// That of the host's main thread, if it has one.
    pub fn stack_limit() -> Option<usize> {
        limit!(RLIMIT_STACK)
    }

    pub fn page_size() -> usize {
        // SAFETY: the call takes no pointer.
        unsafe { libc::sysconf(libc::_SC_PAGESIZE) }.try_into().unwrap_or(4096)
    }

    pub fn keep_reserve() {
        if RESERVE.load(Relaxed).is_null() {
            let (access, kind) = (libc::PROT_READ | libc::PROT_WRITE, libc::MAP_PRIVATE | libc::MAP_ANON);
            // SAFETY: a new mapping at an address of the system's choice touches nothing else.
            let block = unsafe { libc::mmap(null_mut(), RESERVE_BYTES, access, kind, -1, 0) };
            if block != libc::MAP_FAILED {
                replace_reserve(block);
            }
        }
    }

    /// Whether there was one.
    pub fn release_reserve() -> bool {
        replace_reserve(null_mut())
    }

    fn replace_reserve(block: *mut libc::c_void) -> bool {
        let old = RESERVE.swap(block, Relaxed);
        // SAFETY: the swap has made this the only pointer to the mapping.
        !old.is_null() && unsafe { libc::munmap(old, RESERVE_BYTES) } == 0
    }
}

#[cfg(not(unix))]
mod os {
    pub fn mapping_limits() -> [Option<usize>; 2] {
        [None; 2]
    }

    pub fn stack_limit() -> Option<usize> {
        Some(1 << 20)
    }

    pub fn page_size() -> usize {
        4096
    }

    pub fn keep_reserve() {}

    pub fn release_reserve() -> bool {
        false
    }
}

#[cfg(test)]
mod tests {
    use super::container_limit;

    #[test]
    fn the_least_limit_above_a_control_group_counts() {
        let root = tempfile::tempdir().unwrap();
        for (file, text) in [
            ("jobs/memory.max", "1000\n"),
            ("jobs/7/memory.max", "max\n"),
            ("memory/memory.limit_in_bytes", "9223372036854771712\n"),
            ("memory/box/memory.limit_in_bytes", "500\n"),
        ] {
            let path = root.path().join(file);
            std::fs::create_dir_all(path.parent().unwrap()).unwrap();
            std::fs::write(path, text).unwrap();
        }
        assert_eq!(container_limit("0::/jobs/7\n", root.path()), Some(1000));
        assert_eq!(container_limit("5:cpu:/jobs\n4:blkio,memory:/box/inner\n0::/\n", root.path()), Some(500));
        assert_eq!(container_limit("4:memory:/\n0::/other\n", root.path()), None);
    }
}
