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

/// What it takes to add up each user's time, period by period.
const TOTALS: &[Field] = &[Uid, Gid, Btime, Utime, Stime, Etime];

pub static ALL: [Preset; 9] = [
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
];

pub fn find(name: &str) -> Result<&'static Preset> {
    ALL.iter().find(|preset| preset.name.eq_ignore_ascii_case(name.trim())).ok_or_else(|| {
        let choices = list(ALL.iter().map(|preset| preset.name), "or");
        Error::new(format!("there is no preset {name:?}; choose {choices}"))
    })
}
