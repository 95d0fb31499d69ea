//! What `/proc` tells of the process. Where there is none, nothing is known.

pub fn peak_memory() -> Option<u64> {
    status_size("VmHWM:")
}

pub fn resident_memory() -> Option<u64> {
    status_size("VmRSS:")
}

pub fn cpu() -> Option<String> {
    let all = std::fs::read_to_string("/proc/cpuinfo").ok()?;
    let (_, name) = all.lines().find_map(|line| line.strip_prefix("model name")?.split_once(':'))?;
    Some(name.trim().into())
}

fn status_size(key: &str) -> Option<u64> {
    let status = std::fs::read_to_string("/proc/self/status").ok()?;
    let line = status.lines().find_map(|line| line.strip_prefix(key))?;
    line.split_whitespace().next()?.parse().ok().map(|kib: u64| kib << 10)
}
