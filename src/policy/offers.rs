//! Which methods each field offers. Errors and `--help` read this one table.

use crate::record::Field;

/// The methods that `field` offers by name alone. The first is its default.
pub fn methods(field: Field) -> &'static [&'static str] {
    use Field::*;
    match field {
        Btime => &["annihilate", "shift", "enumerate", "truncate", "black", "keep"],
        Uid | Gid | Tty | Pid | Ppid => &["black", "random", "keyed", "permute", "keep"],
        Exitcode => &["black", "group", "keep"],
        Comm | Utime | Stime | Etime | Flag | Io | Rw | Minflt | Majflt | Mem | Swaps => {
            &["black", "random", "keyed", "group", "keep"]
        }
    }
}

/// The further methods that `field` offers, each with the parameter that it cannot do without.
pub fn methods_with_parameter(field: Field) -> &'static [(&'static str, &'static str)] {
    match field {
        Field::Btime => &[],
        Field::Comm => &[("truncate", "length")],
        _ if methods(field).contains(&"group") => &[("truncate", "multiple")],
        _ => &[("group", "bins"), ("truncate", "multiple")],
    }
}

/// Turns the paper's long name for a method into ours.
pub fn short_name(name: &str) -> String {
    let name = name.replace(['_', ' '], "-");
    let short = match name.as_str() {
        "black-marker" => "black",
        "pure-randomization" => "random",
        "keyed-randomization" => "keyed",
        "grouping" => "group",
        "truncation" => "truncate",
        "time-unit-annihilation" | "annihilation" => "annihilate",
        "random-time-shift" | "random-shift" => "shift",
        "enumeration" => "enumerate",
        other => other,
    };
    short.to_owned()
}
