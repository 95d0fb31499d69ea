//! Numbers of bytes, as people write and read them.

const PREFIXES: [char; 4] = ['K', 'M', 'G', 'T'];

/// `MB` and its like are powers of 1000; `MiB` and a bare `M` are powers of 1024.
pub fn parse_size(text: &str) -> Result<u64, &'static str> {
    const FORM: &str = "give a positive size such as 96MiB, 2G or 1.5GB, or a number of bytes";
    let text = text.trim().to_ascii_uppercase();
    let (number, unit) = text.split_at(text.trim_end_matches(char::is_alphabetic).len());
    let power = PREFIXES.iter().position(|&prefix| unit.starts_with(prefix)).map_or(0, |place| place as i32 + 1);
    let base: f64 = match (power, unit.trim_start_matches(PREFIXES)) {
        (0, "" | "B") => 1.0,
        (1.., "B") if unit.len() == 2 => 1000.0,
        (1.., rest @ ("" | "I" | "IB")) if unit.len() == rest.len() + 1 => 1024.0,
        _ => return Err(FORM),
    };
    let bytes = number.trim_end().parse::<f64>().map_err(|_| FORM)? * base.powi(power);
    if bytes >= 1.0 && bytes.is_finite() { Ok(bytes.round() as u64) } else { Err(FORM) }
}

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
    fn sizes_are_read_in_either_base() {
        let sizes = [("96MiB", 96 << 20), ("2G", 2 << 30), ("1.5GB", 1_500_000_000), ("64 kib", 65536), ("1e3", 1000)];
        for (text, bytes) in sizes {
            assert_eq!(parse_size(text), Ok(bytes));
        }
        for text in ["", "0", "-1G", "G", "1X", "1MM", "1MGB", "nan", "1e999", "1é"] {
            assert!(parse_size(text).is_err(), "{text}");
        }
    }

    #[test]
    fn sizes_are_shown_rounded_up() {
        assert_eq!([0, 1024, (96 << 20) + 1].map(show_size), ["0 B", "1.0 KiB", "96.1 MiB"]);
    }
}
