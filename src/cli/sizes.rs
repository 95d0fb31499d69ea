//! Numbers of bytes, as people read them.

const PREFIXES: [char; 4] = ['K', 'M', 'G', 'T'];

/// Rounded up, so that a figure shown for the budget can be typed back in.
pub fn show_size(bytes: u64) -> String {
    let power = (bytes.max(1).ilog(1024) as usize).min(PREFIXES.len());
    match power {
        0 => format!("{bytes} B"),
        _ => {
            let tenths = (u128::from(bytes) * 10).div_ceil(1 << (10 * power));
            format!("{}.{} {}iB", tenths / 10, tenths % 10, PREFIXES[power - 1])
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn sizes_are_shown_rounded_up() {
        assert_eq!([0, 1024, (96 << 20) + 1].map(show_size), ["0 B", "1.0 KiB", "96.1 MiB"]);
    }
}
