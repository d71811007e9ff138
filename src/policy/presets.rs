//! The built-in policies.

use crate::error::{Error, Result};
use crate::record::Field::{self, *};
use crate::words::list;

pub struct Preset {
    pub name: &'static str,
    pub text: &'static str,
    /// The fields without which it would not serve its purpose. The audit leaves them alone.
    pub needs: &'static [Field],
}

impl Preset {
    /// What the preset is for, from its first line.
    pub fn purpose(&self) -> &'static str {
        let first_line = self.text.lines().next().unwrap_or_default();
        first_line.split_once(": ").map_or("", |(_, purpose)| purpose)
    }
}

pub const DEFAULT: &str = "standard";

/// The rules in which the first release's `standard` differs. A state made under them keeps them.
pub const FIRST_STANDARD: [&str; 5] = [
    r#"uid={method="random", keep=[0]}"#,
    r#"gid={method="random", keep=[0]}"#,
    r#"utime={method="group", bins="log2"}"#,
    r#"stime={method="group", bins="log2"}"#,
    r#"etime={method="group", bins="log2"}"#,
];

/// What it takes to add up each user's time, period by period.
const TOTALS: &[Field] = &[Uid, Gid, Btime, Utime, Stime, Etime];

pub static ALL: [Preset; 10] = [
    Preset { name: "standard", text: include_str!("presets/standard.toml"), needs: &[] },
    Preset { name: "research", text: include_str!("presets/research.toml"), needs: TOTALS },
    Preset { name: "fleet", text: include_str!("presets/fleet.toml"), needs: TOTALS },
    Preset {
        name: "incident",
        text: include_str!("presets/incident.toml"),
        needs: &[Comm, Btime, Pid, Ppid],
    },
    Preset { name: "billing", text: include_str!("presets/billing.toml"), needs: TOTALS },
    Preset { name: "strict", text: include_str!("presets/strict.toml"), needs: &[Btime] },
    Preset { name: "public", text: include_str!("presets/public.toml"), needs: &[] },
    Preset { name: "crowd", text: include_str!("presets/crowd.toml"), needs: &[] },
    Preset { name: "none", text: include_str!("presets/none.toml"), needs: &[] },
    Preset {
        name: "warehouse",
        text: include_str!("presets/warehouse.toml"),
        needs: &[Uid, Gid, Btime],
    },
];

pub fn find(name: &str) -> Result<&'static Preset> {
    ALL.iter().find(|preset| preset.name.eq_ignore_ascii_case(name.trim())).ok_or_else(|| {
        let choices = list(ALL.iter().map(|preset| preset.name), "or");
        Error::new(format!("there is no preset {name:?}; choose {choices}"))
    })
}
