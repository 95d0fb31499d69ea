//! The flags that the verbs on a matrix share, with their text for `--help`.
//!
//! What a flag means is not said here: [`Options::set`](oocldl::Options::set) gets its name and value, as it does from
//! the bindings. So a new option needs a row there and a row here.

use clap::builder::ValueParser;
use clap::{Arg, ArgAction, ValueEnum, value_parser};
use oocldl::{Precision, Symmetry, parse_size};

pub struct Flag {
    pub name: &'static str,
    form: Form,
    value_name: &'static str,
    heading: &'static str,
    help: &'static str,
    /// Another flag that must be given with it.
    requires: Option<&'static str>,
    /// The command acts on it itself. A path is such a flag too, since it need not be text.
    pub is_for_command: bool,
    /// It has no effect on a factor that is already made.
    pub shapes_the_factor: bool,
    /// `eigs` does not take it.
    pub is_for_systems_only: bool,
}

/// The values that the parser lets through.
#[derive(Clone, Copy, PartialEq)]
enum Form {
    Switch,
    Whole,
    Number,
    Size,
    Text,
    Path,
    /// One for each time that the flag is given.
    Paths,
    Symmetry,
    Precision,
    Preset,
}

const READING: &str = "Reading";
const STORAGE: &str = "Out of core";
const ACCURACY: &str = "Pivots and accuracy";
const SPEED: &str = "Speed";

pub static FLAGS: &[Flag] = &[
    Flag::new(READING, "member", Form::Text, "NAME")
        .help("Which of several matrices in the file; any input can also be named as FILE:NAME")
        .for_command(),
    Flag::new(READING, "symmetry", Form::Symmetry, "NAME")
        .help("symmetric or hermitian: the triangle that the file lists stands for both"),
    Flag::new(READING, "index-base", Form::Whole, "N")
        .help("The first index, 0 or 1 [default: 1, or 0 in triplets that have a 0]"),
    Flag::switch(READING, "complex")
        .help("The matrix is complex; needed only when it comes from a named pipe")
        .for_command(),
    Flag::switch(READING, "ignore-out-of-range").help("Leave out entries that lie outside the matrix, with a warning"),
    Flag::new(STORAGE, "store", Form::Paths, "DIR")
        .help("Where temporary files go; may be repeated [default: the system's temporary folder]")
        .for_command(),
    Flag::new(STORAGE, "max-file-size", Form::Size, "SIZE")
        .help("The size of a temporary file [default: just under 2GiB]"),
    Flag::switch(STORAGE, "direct-io").help("Bypass the page cache"),
    Flag::new(STORAGE, "phase-fill", Form::Number, "SHARE")
        .help("The share of the free memory that a phase is planned to fill [default: 1]"),
    Flag::new(ACCURACY, "scaling", Form::Path, "NAME|FILE")
        .help("auto, none, ruiz, ruiz1, log, matching, or a file of positive numbers [default: auto]")
        .for_command()
        .shaping_the_factor(),
    Flag::new(ACCURACY, "compress", Form::Number, "TOLERANCE")
        .help("Store and update with low-rank tiles, such as 1e-5 for a large 3-D problem; solves are still refined")
        .shaping_the_factor()
        .for_systems_only(),
    Flag::new(ACCURACY, "threshold", Form::Number, "U")
        .help("The pivot threshold, from 0 to 0.5 [default: 0.01, or 0.05 in 32 bits]")
        .shaping_the_factor(),
    Flag::new(ACCURACY, "precision", Form::Precision, "NAME")
        .help("Of the factor: double, mixed (32 bits, and 64 if those fail) or single [default: double]")
        .shaping_the_factor()
        .for_systems_only(),
    Flag::new(ACCURACY, "zero-tolerance", Form::Number, "T")
        .help("A column this small, after scaling, is a zero pivot")
        .shaping_the_factor()
        .for_systems_only(),
    Flag::new(ACCURACY, "static-pivot", Form::Number, "SIZE")
        .help("Never delay a pivot, and raise those smaller than SIZE")
        .shaping_the_factor()
        .for_systems_only(),
    Flag::switch(ACCURACY, "positive-definite")
        .help("Skip the pivot search, and fail if the matrix is not positive definite")
        .shaping_the_factor()
        .for_systems_only(),
    Flag::switch(ACCURACY, "fall-back-to-indefinite")
        .help("If that claim proves false, warn and factor the matrix as indefinite")
        .requiring("positive-definite")
        .for_systems_only(),
    Flag::switch(ACCURACY, "refuse-singular")
        .help("Fail if the matrix is singular, even if the system is consistent")
        .for_systems_only(),
    Flag::new(ACCURACY, "tolerance", Form::Number, "T")
        .help("The backward error to reach [default: 5e-15]")
        .for_systems_only(),
    Flag::switch(ACCURACY, "no-refine").help("Do one plain solve, whatever its error").for_systems_only(),
    Flag::new(SPEED, "preset", Form::Preset, "NAME")
        .help("The settings of a paper, for the options that are not given")
        .for_command(),
    Flag::new(SPEED, "ordering", Form::Path, "NAME|FILE")
        .help(
            "auto, dissection, metis, amd, matching, natural, or a file of variables (from 1) in pivot order, with \
             both of a 2×2 pair negative [default: auto]",
        )
        .for_command()
        .shaping_the_factor(),
    Flag::new(SPEED, "kernel", Form::Text, "NAME")
        .help("auto, avx512, avx2, neon, portable, or openblas in a build with that feature [default: auto]"),
    Flag::new(SPEED, "block-width", Form::Whole, "N").help("The most columns in a block").shaping_the_factor(),
    Flag::new(SPEED, "merge-threshold", Form::Whole, "N")
        .help("Supernodes with fewer columns are merged into their parents")
        .shaping_the_factor(),
];

impl Flag {
    const fn new(heading: &'static str, name: &'static str, form: Form, value_name: &'static str) -> Self {
        Self {
            name,
            form,
            value_name,
            heading,
            help: "",
            requires: None,
            is_for_command: false,
            shapes_the_factor: false,
            is_for_systems_only: false,
        }
    }

    const fn switch(heading: &'static str, name: &'static str) -> Self {
        Self::new(heading, name, Form::Switch, "")
    }

    const fn help(self, help: &'static str) -> Self {
        Self { help, ..self }
    }

    const fn requiring(self, other: &'static str) -> Self {
        Self { requires: Some(other), ..self }
    }

    const fn for_command(self) -> Self {
        Self { is_for_command: true, ..self }
    }

    const fn shaping_the_factor(self) -> Self {
        Self { shapes_the_factor: true, ..self }
    }

    const fn for_systems_only(self) -> Self {
        Self { is_for_systems_only: true, ..self }
    }

    pub fn is_switch(&self) -> bool {
        self.form == Form::Switch
    }

    pub fn to_argument(&self) -> Arg {
        let mut argument = Arg::new(self.name).long(self.name).help(self.help).help_heading(self.heading);
        if let Some(other) = self.requires {
            argument = argument.requires(other);
        }
        let taking = |parser: ValueParser| argument.clone().value_name(self.value_name).value_parser(parser);
        match self.form {
            Form::Switch => argument.action(ArgAction::SetTrue),
            Form::Whole => taking(value_parser!(usize).into()).allow_negative_numbers(true),
            Form::Number => taking(parse_finite.into()).allow_hyphen_values(true),
            Form::Size => taking(parse_size.into()).allow_negative_numbers(true),
            Form::Text => taking(ValueParser::string()),
            Form::Path => taking(ValueParser::path_buf()),
            Form::Paths => taking(ValueParser::path_buf()).action(ArgAction::Append),
            Form::Symmetry => taking(value_parser!(Symmetry).into()),
            Form::Precision => taking(value_parser!(Precision).into()),
            Form::Preset => taking(value_parser!(Preset).into()),
        }
    }
}

#[derive(Clone, Copy, ValueEnum)]
pub enum Preset {
    /// Threshold 0.001, no scaling, nested dissection with no matching, phases filled to 75%
    Taucs,
    /// Threshold 0.01, merging below 8 columns
    Ma77,
}

impl Preset {
    /// The names and values of the flags that it stands for.
    pub fn flags(self) -> &'static [(&'static str, &'static str)] {
        match self {
            Self::Taucs => {
                &[("threshold", "0.001"), ("scaling", "none"), ("ordering", "dissection"), ("phase-fill", "0.75")]
            }
            Self::Ma77 => &[("threshold", "0.01"), ("merge-threshold", "8")],
        }
    }
}

pub fn parse_finite(text: &str) -> Result<f64, &'static str> {
    text.parse().ok().filter(|number: &f64| number.is_finite()).ok_or("give a finite number, such as 0.5 or 1e-12")
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_library_has_an_option_for_each_flag_that_it_gets() {
        for flag in FLAGS.iter().filter(|flag| !flag.is_for_command) {
            let value = match flag.form {
                Form::Switch => "true",
                Form::Symmetry => "hermitian",
                Form::Precision => "mixed",
                Form::Text => "auto",
                _ => "1",
            };
            assert!(oocldl::Options::new().set(flag.name, value).is_ok(), "{}", flag.name);
        }
    }
}
