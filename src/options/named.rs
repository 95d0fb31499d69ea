//! Options as text, under the names of the command's flags.

use super::Options;
use crate::error::{Error, Result};
use std::str::FromStr;

impl Options {
    /// Sets an option from text, as the command's flag of that name does. `_` may stand for `-`, and a switch takes
    /// `true` or `false`. Orderings and scalings go by name only.
    ///
    /// ```
    /// let options = oocldl::Options::new().set("memory", "96MiB")?.set("direct_io", "true")?;
    /// assert_eq!(options.memory_budget(), 96 << 20);
    /// # Ok::<(), oocldl::Error>(())
    /// ```
    ///
    /// # Errors
    /// A usage error if there is no such option, or the value has the wrong form.
    pub fn set(self, name: &str, value: &str) -> Result<Self> {
        fn parse<T: FromStr>(name: &str, value: &str, form: &str) -> Result<T> {
            value.parse().map_err(|_| Error::usage(format!("the option {name} takes {form}, not \"{value}\"")))
        }
        let switch = || parse::<bool>(name, value, "true or false");
        let whole = || parse::<usize>(name, value, "a whole number");
        let number = || parse::<f64>(name, value, "a number");
        let size = || parse_size(value).map_err(|error| Error::usage(format!("{name} \"{value}\": {error}")));
        Ok(match name.replace('_', "-").as_str() {
            "memory" => self.memory(size()?.try_into().unwrap_or(usize::MAX)),
            "threads" => self.threads(whole()?),
            "store" => self.store(value),
            "max-file-size" => self.max_file_size(size()?),
            "direct-io" => self.direct_io(switch()?),
            "phase-fill" => self.phase_fill(number()?),
            "symmetry" => self.symmetry(value.parse()?),
            "index-base" => self.index_base(whole()?),
            "ignore-out-of-range" => self.ignore_out_of_range(switch()?),
            "ordering" => self.ordering(value.parse()?),
            "scaling" => self.scaling(value.parse()?),
            "reuse-scaling" => self.reuse_scaling(switch()?),
            "precision" => self.precision(value.parse()?),
            "compress" => self.compress(number()?),
            "threshold" => self.threshold(number()?),
            "zero-tolerance" => self.zero_tolerance(number()?),
            "static-pivot" => self.static_pivot(number()?),
            "positive-definite" => self.positive_definite(switch()?),
            "fall-back-to-indefinite" => self.fall_back_to_indefinite(switch()?),
            "refuse-singular" => self.refuse_singular(switch()?),
            "tolerance" => self.tolerance(number()?),
            "refine" => self.refine(switch()?),
            "no-refine" => self.refine(!switch()?),
            "error-bounds" => self.error_bounds(switch()?),
            "ranks" => self.forecast_ranks(whole()?),
            "kernel" => self.kernel(value.parse()?),
            "block-width" => self.block_width(whole()?),
            "merge-threshold" => self.merge_threshold(whole()?),
            _ => return Err(Error::usage(format!("there is no option \"{name}\""))),
        })
    }
}

/// The bytes in a size such as `96MiB`. `MB` and its like are powers of 1000; `MiB` and a bare `M` are powers of 1024.
///
/// # Errors
/// A usage error if it is not a positive size.
pub fn parse_size(text: &str) -> Result<u64> {
    const PREFIXES: [char; 4] = ['K', 'M', 'G', 'T'];
    let wrong_form = || Error::usage("give a positive size such as 96MiB, 2G or 1.5GB, or a number of bytes");
    let text = text.trim().to_ascii_uppercase();
    let (number, unit) = text.split_at(text.trim_end_matches(char::is_alphabetic).len());
    let power = PREFIXES.iter().position(|&prefix| unit.starts_with(prefix)).map_or(0, |place| place as i32 + 1);
    let base: f64 = match (power, unit.trim_start_matches(PREFIXES)) {
        (0, "" | "B") => 1.0,
        (1.., "B") if unit.len() == 2 => 1000.0,
        (1.., rest @ ("" | "I" | "IB")) if unit.len() == rest.len() + 1 => 1024.0,
        _ => return Err(wrong_form()),
    };
    let bytes = number.trim_end().parse::<f64>().map_err(|_| wrong_form())? * base.powi(power);
    if bytes >= 1.0 && bytes.is_finite() { Ok(bytes.round() as u64) } else { Err(wrong_form()) }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn sizes_are_read_in_either_base() {
        let sizes = [("96MiB", 96 << 20), ("2G", 2 << 30), ("1.5GB", 1_500_000_000), ("64 kib", 65536), ("1e3", 1000)];
        for (text, bytes) in sizes {
            assert_eq!(parse_size(text).unwrap(), bytes);
        }
        for text in ["", "0", "-1G", "G", "1X", "1MM", "1MGB", "nan", "1e999", "1é"] {
            assert!(parse_size(text).is_err(), "{text}");
        }
    }
}
