//! The settings that concern stores, under Hadoop's names and in Hadoop's notation.

use std::{collections::BTreeMap, fmt, ops::RangeInclusive, path::PathBuf, time::Duration};

use serde::{Deserialize, Serialize};

use crate::{Code, Error, Result};

const UMASK: &str = "fs.permissions.umask-mode";

#[derive(Clone, Default, Deserialize, PartialEq, Serialize)]
pub struct Settings(pub BTreeMap<String, String>);

/// Shows the keys alone, since some values are secrets.
impl fmt::Debug for Settings {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_set().entries(self.0.keys()).finish()
    }
}

/// The value is left out of the message: it may be a secret.
pub fn invalid_setting(key: &str, wanted: impl fmt::Display) -> Error {
    Error::new(Code::InvalidArgument, format!("{key} must be {wanted}"))
}

impl Settings {
    /// Trimmed. An empty value counts as none, so that a user can unset what a site file sets.
    pub fn get(&self, key: &str) -> Option<&str> {
        self.0.get(key).map(|value| value.trim()).filter(|value| !value.is_empty())
    }

    /// The items of a comma-separated value.
    pub fn list(&self, key: &str) -> impl Iterator<Item = &str> {
        self.get(key).unwrap_or_default().split(',').map(str::trim).filter(|item| !item.is_empty())
    }

    /// `wanted` describes what `parse` accepts.
    pub fn parsed<T>(&self, key: &str, wanted: &str, parse: impl Fn(&str) -> Option<T>) -> Result<Option<T>> {
        self.get(key).map(|text| parse(text).ok_or_else(|| invalid_setting(key, wanted))).transpose()
    }

    pub fn flag(&self, key: &str) -> Result<Option<bool>> {
        self.parsed(key, "true or false", |text| text.to_ascii_lowercase().parse().ok())
    }

    pub fn number(&self, key: &str, range: RangeInclusive<f64>) -> Result<Option<f64>> {
        let wanted = format!("a number from {} to {}", range.start(), range.end());
        self.parsed(key, &wanted, |text| text.parse().ok().filter(|number| range.contains(number)))
    }

    pub fn size(&self, key: &str) -> Result<Option<u64>> {
        let units = [("", 1), ("k", 1 << 10), ("m", 1 << 20), ("g", 1 << 30), ("t", 1 << 40)];
        self.parsed(key, "a number of bytes, such as 128m", |text| scaled(text, &units))
    }

    /// A bare number is milliseconds.
    pub fn duration(&self, key: &str) -> Result<Option<Duration>> {
        let units = [("", 1), ("ms", 1), ("s", 1000), ("m", 60_000), ("h", 3_600_000), ("d", 86_400_000)];
        self.parsed(key, "a time, such as 500ms or 2s", |text| scaled(text, &units).map(Duration::from_millis))
    }

    /// The permission bits that new files and directories are to lack.
    pub fn umask(&self) -> Result<Option<u32>> {
        self.parsed(UMASK, "octal, such as 027, or symbolic, such as u=rwx,g=rx,o=", parse_umask)
    }

    /// Where temporary files go.
    pub fn local_directory(&self) -> PathBuf {
        self.get("spark.local.dir").map_or_else(std::env::temp_dir, PathBuf::from)
    }

    /// Fails if any of `keys` is set to anything but `false`.
    pub fn refuse(&self, keys: &[&str]) -> Result<()> {
        match keys.iter().find(|key| self.get(key).is_some_and(|value| !value.eq_ignore_ascii_case("false"))) {
            Some(key) => Err(unsupported_setting(key)),
            None => Ok(()),
        }
    }
}

/// For a setting that bears on where data goes or who may read it, and so cannot be passed over.
pub fn unsupported_setting(key: &str) -> Error {
    let remedy =
        "Use hadoopFile or saveAsHadoopFile, which run Hadoop's own client; or set it to '' in conf to do without";
    Error::new(Code::InvalidArgument, format!("pairdd's own client cannot honour the setting {key}. {remedy}"))
}

fn scaled(text: &str, units: &[(&str, u64)]) -> Option<u64> {
    let (digits, unit) = text.split_at(text.find(|c: char| !c.is_ascii_digit()).unwrap_or(text.len()));
    let (_, factor) = units.iter().find(|(known, _)| unit.eq_ignore_ascii_case(known))?;
    digits.parse::<u64>().ok()?.checked_mul(*factor)
}

/// The octal form names what is denied. The symbolic form names what is allowed, and its last word on a class stands.
fn parse_umask(text: &str) -> Option<u32> {
    if text.starts_with(|c: char| c.is_ascii_digit()) {
        return u32::from_str_radix(text, 8).ok().filter(|&mask| mask <= 0o777);
    }
    let bits = |letters: &str, known: &[(char, u32)]| {
        letters.chars().try_fold(0, |all, letter| Some(all | known.iter().find(|(each, _)| *each == letter)?.1))
    };
    let mut allowed = 0;
    for clause in text.split(',').map(str::trim) {
        let (who, what) = clause.split_once(['=', '+', '-'])?;
        let classes =
            bits(if who.is_empty() { "a" } else { who }, &[('u', 0o700), ('g', 0o70), ('o', 7), ('a', 0o777)])?;
        let modes = bits(what, &[('r', 0o444), ('w', 0o222), ('x', 0o111)])?;
        allowed = allowed & !classes | if clause.contains('-') { 0 } else { classes & modes };
    }
    Some(!allowed & 0o777)
}

#[cfg(test)]
impl Settings {
    pub fn of(pairs: &[(&str, &str)]) -> Self {
        Self(pairs.iter().map(|&(key, value)| (key.to_owned(), value.to_owned())).collect())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_umask_is_octal_or_symbolic() {
        for (text, mask) in
            [("077", 0o77), ("0027", 0o27), ("u=rwx,g=rx,o=", 0o27), ("a=rx, u=rwx", 0o22), ("u+rw", 0o177)]
        {
            assert_eq!(parse_umask(text), Some(mask), "{text}");
        }
        for text in ["088", "1777", "u=rwz", "private"] {
            assert_eq!(parse_umask(text), None, "{text}");
        }
    }

    #[test]
    fn sizes_and_times_take_units_and_nothing_else() {
        let settings = Settings::of(&[("size", " 128M "), ("time", "2s"), ("bad", "12 parsecs")]);
        assert_eq!(settings.size("size").unwrap(), Some(128 << 20));
        assert_eq!(settings.duration("time").unwrap(), Some(Duration::from_secs(2)));
        assert_eq!(settings.size("bad").unwrap_err().code(), "INVALID_ARGUMENT");
    }
}
