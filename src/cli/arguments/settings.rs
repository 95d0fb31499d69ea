//! Those of the shared flags that a call gives, with their values as they were typed.

use super::flags::{FLAGS, Flag, Preset};
use clap::parser::ValueSource;
use clap::{ArgMatches, Args, Command, FromArgMatches, ValueEnum};
use std::ffi::OsString;
use std::path::Path;

#[derive(Clone)]
pub struct Setting {
    pub flag: &'static Flag,
    /// For a switch it is `true`.
    pub value: OsString,
}

#[derive(Clone)]
pub struct Settings(Vec<Setting>);

/// Without the flags that only concern linear systems.
pub struct EigenSettings(pub Settings);

impl Settings {
    pub fn iter(&self) -> impl Iterator<Item = &Setting> {
        self.0.iter()
    }

    pub fn has(&self, name: &str) -> bool {
        self.iter().any(|setting| setting.flag.name == name)
    }

    /// The values of a flag, which may name files.
    pub fn paths(&self, name: &'static str) -> impl Iterator<Item = &Path> {
        self.iter().filter(move |setting| setting.flag.name == name).map(|setting| Path::new(&setting.value))
    }

    pub fn text(&self, name: &'static str) -> Option<&str> {
        self.paths(name).next()?.to_str()
    }

    /// Gives a flag a value, unless it has one.
    pub fn set_default(&mut self, name: &str, value: &str) {
        if !self.has(name) {
            let flag = FLAGS.iter().find(|flag| flag.name == name);
            self.0.extend(flag.map(|flag| Setting { flag, value: value.into() }));
        }
    }

    /// Adds the flags that `--preset` stands for.
    pub fn expand_preset(&mut self) {
        let preset = self.text("preset").and_then(|name| Preset::from_str(name, false).ok());
        for (name, value) in preset.map_or(&[][..], Preset::flags) {
            self.set_default(name, value);
        }
    }

    /// The words that give another call the same settings.
    pub fn to_words(&self) -> Vec<OsString> {
        let word = |Setting { flag, value }: &Setting| {
            let mut word = OsString::from(format!("--{}", flag.name));
            if !flag.is_switch() {
                word.push("=");
                word.push(value);
            }
            word
        };
        self.iter().map(word).collect()
    }

    fn given(matches: &ArgMatches, flags: impl Iterator<Item = &'static Flag>) -> Self {
        let mut settings = Vec::new();
        for flag in flags.filter(|flag| matches.value_source(flag.name) == Some(ValueSource::CommandLine)) {
            let values = matches.get_raw(flag.name).into_iter().flatten();
            settings.extend(values.map(|value| Setting { flag, value: value.into() }));
        }
        Self(settings)
    }
}

fn eigen_flags() -> impl Iterator<Item = &'static Flag> {
    FLAGS.iter().filter(|flag| !flag.is_for_systems_only)
}

/// Lets a verb take `$flags` through a field of this type.
macro_rules! parsed_from {
    ($type:ty, $flags:expr, $wrap:expr) => {
        impl Args for $type {
            fn augment_args(command: Command) -> Command {
                command.args($flags.map(Flag::to_argument))
            }

            fn augment_args_for_update(command: Command) -> Command {
                Self::augment_args(command)
            }
        }

        impl FromArgMatches for $type {
            fn from_arg_matches(matches: &ArgMatches) -> Result<Self, clap::Error> {
                Ok($wrap(Settings::given(matches, $flags)))
            }

            fn update_from_arg_matches(&mut self, matches: &ArgMatches) -> Result<(), clap::Error> {
                Self::from_arg_matches(matches).map(|settings| *self = settings)
            }
        }
    };
}

parsed_from!(Settings, FLAGS.iter(), std::convert::identity);
parsed_from!(EigenSettings, eigen_flags(), EigenSettings);
