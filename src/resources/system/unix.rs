//! The memory that is left under the machine's size, resource limits and control groups.

use super::FALLBACK_MEMORY;
use std::path::{Path, PathBuf};

pub fn headroom() -> u64 {
    let read = |path: &Path| std::fs::read(path).ok().map(|bytes| String::from_utf8_lossy(&bytes).into_owned());
    least_headroom(&read, Limits::of_this_process())
}

/// Gives the text of a file. Tests put fixtures behind it.
type Reader<'a> = &'a dyn Fn(&Path) -> Option<String>;

/// In bytes. What is unlimited is absent or huge.
#[derive(Default)]
struct Limits {
    physical: Option<u64>,
    /// What the machine has to spare, on a system that tells it by a call and not in a file.
    available: Option<u64>,
    address_space: Option<u64>,
    data: Option<u64>,
}

impl Limits {
    fn of_this_process() -> Self {
        // The C types differ in width and sign between systems.
        fn unsigned(value: impl TryInto<u64>) -> Option<u64> {
            value.try_into().ok()
        }
        let soft_limit = |resource| {
            let mut limit = libc::rlimit { rlim_cur: 0, rlim_max: 0 };
            // SAFETY: `limit` is valid for the write.
            let status = unsafe { libc::getrlimit(resource, &mut limit) };
            unsigned(limit.rlim_cur).filter(|_| status == 0)
        };
        // SAFETY: `sysconf` only returns a number.
        let setting = |name| unsigned(unsafe { libc::sysconf(name) });
        let page_size = setting(libc::_SC_PAGESIZE);
        let pages = setting(libc::_SC_PHYS_PAGES).zip(page_size);
        Self {
            physical: pages.map(|(count, size)| count.saturating_mul(size)),
            #[cfg(target_os = "macos")]
            available: super::macos::reclaimable_pages().zip(page_size).map(|(count, size)| count.saturating_mul(size)),
            #[cfg(not(target_os = "macos"))]
            available: None,
            address_space: soft_limit(libc::RLIMIT_AS),
            data: soft_limit(libc::RLIMIT_DATA),
        }
    }
}

fn least_headroom(read: Reader, limits: Limits) -> u64 {
    let [meminfo, status, memberships, mounts] =
        ["/proc/meminfo", "/proc/self/status", "/proc/self/cgroup", "/proc/self/mountinfo"]
            .map(|path| read(path.as_ref()).unwrap_or_default());
    let kibibytes = |text, key| field(text, key).map(|count| count.saturating_mul(1024));
    let machine = kibibytes(&meminfo, "MemAvailable:").or(limits.available).or(limits.physical.map(|all| all / 2));
    let process = [(limits.address_space, "VmSize:"), (limits.data, "VmData:")]
        .map(|(limit, used)| Some(limit?.saturating_sub(kibibytes(&status, used).unwrap_or(0))));
    let groups = mounts.lines().map(|mount| {
        let (version, top, own) = locate_cgroup(mount, &memberships)?;
        own.ancestors().filter_map(|group| version.headroom(read, &top.join(group))).min()
    });
    groups.chain(process).flatten().fold(machine.unwrap_or(FALLBACK_MEMORY), u64::min)
}

/// The number after `key`, on the line that starts with it.
fn field(text: &str, key: &str) -> Option<u64> {
    text.lines().find_map(|line| {
        let mut words = line.split_whitespace();
        (words.next()? == key).then(|| words.next()?.parse().ok())?
    })
}

/// The names that one version of control groups gives to its figures.
struct CgroupVersion {
    limits: &'static [&'static str],
    usage: &'static str,
    page_cache: [&'static str; 2],
}

const CGROUP_V1: CgroupVersion = CgroupVersion {
    limits: &["memory.limit_in_bytes"],
    usage: "memory.usage_in_bytes",
    page_cache: ["total_active_file", "total_inactive_file"],
};

const CGROUP_V2: CgroupVersion = CgroupVersion {
    limits: &["memory.max", "memory.high"],
    usage: "memory.current",
    page_cache: ["active_file", "inactive_file"],
};

impl CgroupVersion {
    fn headroom(&self, read: Reader, group: &Path) -> Option<u64> {
        let number = |name: &str| read(&group.join(name))?.trim().parse::<u64>().ok();
        // Version 1 writes "no limit" as nearly 2⁶³, and version 2 as a word.
        let limit = self.limits.iter().filter_map(|name| number(name)).min().filter(|&limit| limit < 1 << 62)?;
        // The usage includes page cache, which fills any group that does I/O but gives way on demand.
        let statistics = read(&group.join("memory.stat")).unwrap_or_default();
        let cache = self.page_cache.iter().filter_map(|key| field(&statistics, key));
        Some(limit.saturating_sub(cache.fold(number(self.usage).unwrap_or(0), u64::saturating_sub)))
    }
}

/// If this line of `mountinfo` mounts the memory controller: its version, its folder, and our group below that.
fn locate_cgroup<'a>(mount: &str, memberships: &'a str) -> Option<(CgroupVersion, PathBuf, &'a Path)> {
    let has_memory = |list: &str| list.split(',').any(|name| name == "memory");
    let (place, file_system) = mount.split_once(" - ")?;
    let mut file_system = file_system.split(' ');
    let is_v1 = match (file_system.next()?, file_system.nth(1)?) {
        ("cgroup", options) if has_memory(options) => true,
        ("cgroup2", _) => false,
        _ => return None,
    };
    let own = memberships.lines().find_map(|line| {
        let (controllers, group) = line.split_once(':')?.1.split_once(':')?;
        (if is_v1 { has_memory(controllers) } else { controllers.is_empty() }).then_some(Path::new(group))
    })?;
    let mut paths = place.split(' ').skip(3).map(|path| path.replace("\\040", " ").replace("\\134", "\\"));
    let root = paths.next()?;
    let top = paths.next()?;
    // A container mounts only its own part of the hierarchy, under a name that need not match ours.
    let own = own.strip_prefix(root).unwrap_or(Path::new(""));
    Some((if is_v1 { CGROUP_V1 } else { CGROUP_V2 }, top.into(), own))
}

#[cfg(test)]
mod tests {
    use super::*;

    const MEMINFO: (&str, &str) = ("/proc/meminfo", "MemTotal:  4000 kB\nMemFree:  10 kB\nMemAvailable:  1000 kB\n");

    fn headroom(files: &[(&str, &str)], limits: Limits) -> u64 {
        least_headroom(&|path| files.iter().find(|file| path == Path::new(file.0)).map(|file| file.1.into()), limits)
    }

    #[test]
    fn the_machine_bounds_an_unlimited_process() {
        let physical = || Limits { physical: Some(800), ..Limits::default() };
        assert_eq!(headroom(&[MEMINFO], physical()), 1_024_000);
        assert_eq!(headroom(&[("/proc/meminfo", "MemAvailable: lots")], physical()), 400);
        assert_eq!(headroom(&[], Limits { available: Some(700), ..physical() }), 700);
        assert_eq!(headroom(&[], Limits::default()), FALLBACK_MEMORY);
        assert!(super::headroom() > 0);
    }

    #[test]
    fn resource_limits_count_less_what_is_in_use() {
        let files = [MEMINFO, ("/proc/self/status", "Name:\tsolver\nVmSize:\t  20 kB\nVmData:\t  10 kB\n")];
        let within = |address_space, data| headroom(&files, Limits { address_space, data, ..Limits::default() });
        assert_eq!(within(Some(30_480), Some(u64::MAX)), 10_000);
        assert_eq!(within(Some(30_480), Some(15_240)), 5000);
        assert_eq!(within(Some(100), None), 0);
    }

    #[test]
    fn the_tightest_group_of_version_2_counts_without_its_page_cache() {
        let files = [
            MEMINFO,
            ("/proc/self/cgroup", "0::/jobs/one/step\n"),
            (
                "/proc/self/mountinfo",
                "8 1 8:1 / / rw - ext4 disk rw\n9 8 0:9 / /c\\040g rw shared:4 - cgroup2 none rw\n",
            ),
            ("/c g/jobs/one/step/memory.max", "max\n"),
            ("/c g/jobs/one/memory.max", "8000\n"),
            ("/c g/jobs/one/memory.current", "1000\n"),
            ("/c g/jobs/memory.max", "20000\n"),
            ("/c g/jobs/memory.high", "9000\n"),
            ("/c g/jobs/memory.current", "8500\n"),
            ("/c g/jobs/memory.stat", "anon 5500\ninactive_file 2000\nactive_file 1000\n"),
        ];
        assert_eq!(headroom(&files, Limits::default()), 3500);
        assert_eq!(headroom(&files[..6], Limits::default()), 7000);
        assert_eq!(headroom(&files[..4], Limits::default()), 1_024_000);
    }

    #[test]
    fn version_1_is_found_inside_a_container() {
        let mounts = "7 1 0:7 /box /cg/cpu rw - cgroup none rw,cpu\n8 1 0:8 /box /cg/mem rw - cgroup none rw,memory\n";
        let files = [
            MEMINFO,
            ("/proc/self/cgroup", "5:cpu:/box/other\n4:memory:/box/job\n0::/\n"),
            ("/proc/self/mountinfo", mounts),
            ("/cg/mem/memory.limit_in_bytes", "9223372036854771712\n"),
            ("/cg/mem/job/memory.limit_in_bytes", "6000\n"),
            ("/cg/mem/job/memory.usage_in_bytes", "2500\n"),
            ("/cg/mem/job/memory.stat", "inactive_file 1\ntotal_inactive_file 500\n"),
        ];
        assert_eq!(headroom(&files, Limits::default()), 4000);
    }
}
