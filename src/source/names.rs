//! What a file's name says of rotation, compression and batches.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

/// How the names of our files start while they are being written.
pub const TEMPORARY: &str = ".scrub-pa-";

pub const COMPRESSED_ENDINGS: [&str; 4] = [".gz", ".zst", ".xz", ".bz2"];

/// What follows a log's name in the name of a file beside it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Suffix {
    Counter(u32),
    /// A date, or the name of a day or a month.
    Date,
    Other,
}

const CALENDAR: [&str; 19] = [
    "monday",
    "tuesday",
    "wednesday",
    "thursday",
    "friday",
    "saturday",
    "sunday",
    "january",
    "february",
    "march",
    "april",
    "may",
    "june",
    "july",
    "august",
    "september",
    "october",
    "november",
    "december",
];

impl Suffix {
    /// `None` if `name` is not named after `log`. Rotation may keep the log's extension last.
    pub fn of(log: &str, name: &str) -> Option<Suffix> {
        let before_extension = || {
            let (stem, extension) = log.split_at(log.rfind('.')?);
            let rest = name.strip_prefix(stem).filter(|rest| rest.contains(extension))?;
            Some(Suffix::read(rest)).filter(|&suffix| suffix != Suffix::Other)
        };
        // Solaris's runacct renames pacct1 to Spacct1.MMDD.
        let of_runacct = || name.strip_prefix('S')?.strip_prefix(log).map(Suffix::read);
        name.strip_prefix(log).map(Suffix::read).or_else(before_extension).or_else(of_runacct)
    }

    fn read(rest: &str) -> Suffix {
        let mut parts = rest.strip_prefix(['.', '-', '_']).unwrap_or(rest).split('.');
        let mark = parts.next().unwrap_or_default().to_lowercase();
        let goes_on =
            parts.next().is_some_and(|next| next.starts_with(|c: char| c.is_ascii_digit()));
        if let Ok(counter @ 0..1000) = mark.parse::<u32>()
            && counter.to_string() == mark
            && !goes_on
            && !rest.starts_with(['-', '_'])
        {
            return Suffix::Counter(counter);
        }
        let is_calendar =
            |word: &str| word.len() >= 3 && CALENDAR.iter().any(|name| name.starts_with(word));
        let words: Vec<&str> = mark
            .split(|c: char| c.is_ascii_digit() || "-_:+".contains(c))
            .filter(|word| !word.is_empty())
            .collect();
        let has_digit = mark.contains(|c: char| c.is_ascii_digit());
        let is_date = words
            .iter()
            .all(|word| is_calendar(word) || (has_digit && ["t", "w", "z"].contains(word)));
        if is_date && (has_digit || !words.is_empty()) { Suffix::Date } else { Suffix::Other }
    }
}

pub fn last_part(path: &str) -> &str {
    path.rsplit('/').next().unwrap_or_default()
}

/// `None` unless `name` ends as that of a compressed file does.
pub fn without_compression(name: &str) -> Option<&str> {
    COMPRESSED_ENDINGS.iter().find_map(|ending| name.strip_suffix(ending))
}

/// Whether a search of a directory leaves this alone: our drafts, a filer's snapshots and the like.
pub fn is_hidden(path: &Path) -> bool {
    path.file_name()
        .is_some_and(|name| name.as_encoded_bytes().starts_with(b".") || name == "lost+found")
}

/// Whether it has a name that `receive` gives: 16 hexadecimal digits, perhaps with a number and a
/// digest, and any ending.
pub fn is_like_a_batch(path: &Path) -> bool {
    let name = path.file_name().unwrap_or_default().as_encoded_bytes();
    let stem = name.split(|&byte| byte == b'.').next().unwrap_or_default();
    let mut parts = stem.split(|&byte| byte == b'-');
    let is_hexadecimal = |part: &[u8]| part.len() >= 9 && part.iter().all(u8::is_ascii_hexdigit);
    parts.next().is_some_and(|first| first.len() == 16 && is_hexadecimal(first))
        && parts.all(is_hexadecimal)
}

/// The file that the archive at `path` is made from, going by its name.
pub fn uncompressed(path: &Path) -> Option<PathBuf> {
    without_compression(&path.to_string_lossy()).map(|_| path.with_extension(""))
}

/// Where the summary of the log at `path` lies, if it has one: NAME.json beside NAME.pacct.gz.
pub fn summary_beside(log: &Path) -> PathBuf {
    uncompressed(log).as_deref().unwrap_or(log).with_extension("json")
}

/// The path of a numbered file, less its number and any ending for compression.
#[derive(Debug, PartialEq, Eq, PartialOrd, Ord)]
struct Unnumbered {
    before: String,
    after: String,
}

impl Unnumbered {
    fn with(&self, number: u32) -> String {
        format!("{}{number}{}", self.before, self.after)
    }
}

/// Takes the number out of a path such as `pacct.3.gz`, `web.log.3` or Solaris's `pacct3`.
fn numbered(path: &str) -> Option<(Unnumbered, u32)> {
    let path = without_compression(path).unwrap_or(path);
    let name = last_part(path);
    let starts_number = |&at: &usize| name[..at].ends_with('.') || &name[..at] == "pacct";
    let digits = name.match_indices(|c: char| c.is_ascii_digit());
    let start = digits.map(|(at, _)| at).find(starts_number)?;
    let Suffix::Counter(number) = Suffix::read(&name[start..]) else { return None };
    let (before, rest) = path.split_at(path.len() - name.len() + start);
    let after = rest.trim_start_matches(|c: char| c.is_ascii_digit());
    Some((Unnumbered { before: before.to_owned(), after: after.to_owned() }, number))
}

/// A message for each place where numbers are missing among `paths`, between the files of a log.
pub fn holes<'a>(
    paths: impl IntoIterator<Item = &'a Path>,
    logs: impl IntoIterator<Item = &'a Path>,
) -> Vec<String> {
    let numbered = |path: &Path| numbered(&path.to_string_lossy());
    let log_names = logs.into_iter().filter_map(numbered);
    let mut numbers = BTreeMap::from_iter(log_names.map(|(name, _)| (name, Vec::new())));
    for (name, number) in paths.into_iter().filter_map(numbered) {
        numbers.entry(name).and_modify(|found| found.push(number));
    }
    let mut holes = Vec::new();
    for (name, mut found) in numbers {
        found.sort_unstable();
        for pair in found.windows(2).filter(|pair| pair[1] - pair[0] > 1) {
            let first = name.with(pair[0] + 1);
            let last = name.with(pair[1] - 1);
            let missing = if first == last {
                format!("{first} is")
            } else {
                format!("{first} to {last} are")
            };
            holes.push(format!(
                "{missing} missing among the rotated files; if that is meant, name the others one by one"
            ));
        }
    }
    holes
}

/// Whether a rotation has given the file at `path` a number.
pub fn has_number(path: &str) -> bool {
    numbered(path).is_some()
}

/// Sorts the usual names oldest first: high counters, then low ones, then dates, then the log.
pub fn age(name: &str) -> impl Ord + use<> {
    let stem = name.split(|c: char| !c.is_alphabetic()).next().unwrap_or_default();
    let rank = match Suffix::of(stem, name) {
        Some(Suffix::Counter(counter)) => -i64::from(counter),
        Some(Suffix::Date) => 1,
        _ => 2,
    };
    (rank, name.to_owned())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_a_rotations_number_is_taken_out_of_a_name() {
        let next = |path| numbered(path).map(|(name, number)| name.with(number + 1));
        for (path, expected) in [
            ("d.1/pacct.1.gz", "d.1/pacct.2"),
            ("pacct9", "pacct10"),
            ("web1.pacct.2.log", "web1.pacct.3.log"),
        ] {
            assert_eq!(next(path).as_deref(), Some(expected));
        }
        for path in [
            "d.1/pacct",
            "node1.pacct",
            "pacct-3",
            "pacct.20.12.2026",
            "pacct.10.0.0.1",
            "pacct.0131",
        ] {
            assert_eq!(next(path), None, "{path}");
        }
    }

    #[test]
    fn counters_and_dates_are_told_from_other_endings() {
        let counters = [("pacct.0", 0), ("pacct1", 1), ("pacct.12.log.zstd", 12)];
        for (name, counter) in counters {
            assert_eq!(Suffix::of("pacct", name), Some(Suffix::Counter(counter)), "{name}");
        }
        for name in
            ["-0101", "-31-12-2026.gz", ".Mon", ".15Dec2026", ".20.12.2026", "_2026-12-20T10"]
        {
            assert_eq!(Suffix::of("pacct", &format!("pacct{name}")), Some(Suffix::Date), "{name}");
        }
        for name in [".bak", ".anon.1", ".gz", "~", ".v2", ".old1", ".monitor"] {
            assert_eq!(Suffix::of("pacct", &format!("pacct{name}")), Some(Suffix::Other), "{name}");
        }
        assert_eq!(Suffix::of("pacct.log", "pacct.2.log.gz"), Some(Suffix::Counter(2)));
        assert_eq!(Suffix::of("pacct", "savacct"), None);
        for name in ["Spacct.0131", "Spacct1.0131", "Spacct.1.1231"] {
            assert_eq!(Suffix::of("pacct", name), Some(Suffix::Date), "{name}");
        }
    }
}
