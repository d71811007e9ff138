//! Squares a state with the policy and the key of a run.

use std::fmt;

use super::{Head, SavedWindow, State};
use crate::error::{Result, bail};
use crate::key::{Key, entropy};
use crate::plan::{Drawn, Secrets};
use crate::policy::{Policy, paper_range, presets};
use crate::record::Field;

pub struct RunSettings<'a> {
    pub policy: &'a Policy,
    pub key: Option<&'a Key>,
    pub accepts_change: bool,
    pub force: bool,
}

/// What had to be done to a state, so that a run can go on from it.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Change {
    None,
    /// The state has taken on the new rules.
    Renewed,
    /// Renewed, although records after the position may have gone out under the old pseudonyms.
    Forced,
}

/// How a run differs from the one that made a state. It displays as advice for going on as before.
pub enum Difference {
    Key,
    Policy,
    /// With the `--set` options that would make the policies the same.
    WidthOfIds(String),
}

impl Difference {
    fn noun(&self) -> &'static str {
        if matches!(self, Difference::Key) { "key" } else { "policy" }
    }

    /// Presets and defaults have changed, so the user may have changed nothing.
    pub fn hint(&self) -> &'static str {
        match self {
            Difference::Key => "",
            _ => "; if you have upgraded scrub-pa, see its CHANGELOG.md",
        }
    }
}

impl fmt::Display for Difference {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let noun = self.noun();
        match self {
            Difference::WidthOfIds(options) => {
                write!(
                    f,
                    "made with another {noun}, whose IDs have another range; to keep their pseudonyms, give {options}"
                )
            }
            _ => write!(f, "made with another {noun}; use that {noun}"),
        }
    }
}

fn policy_hash(policy: &Policy) -> [u8; 32] {
    let mut rules = policy.describe();
    if policy.host.is_some() {
        rules.insert("host".to_owned(), if policy.hides_host() { "keyed" } else { "keep" }.into());
    }
    blake3::hash(serde_json::Value::Object(rules).to_string().as_bytes()).into()
}

fn rule_hashes(policy: &Policy, fingerprint: &[u8]) -> Vec<u64> {
    let hashes = policy.rules().map(|(_, rule)| {
        let key = if rule.needs_key() { fingerprint } else { b"" };
        let hash = blake3::hash(&[rule.describe().to_string().as_bytes(), key].concat());
        u64::from_le_bytes(hash.as_bytes().as_chunks().0[0])
    });
    hashes.collect()
}

impl RunSettings<'_> {
    fn fingerprint(&self) -> Vec<u8> {
        self.key
            .filter(|_| self.policy.needs_key())
            .map(Key::fingerprint)
            .unwrap_or_default()
            .into()
    }
}

impl State {
    /// The state before any record.
    pub fn new(settings: &RunSettings) -> Result<State> {
        let key_fingerprint = settings.fingerprint();
        let head = Head {
            policy_hash: policy_hash(settings.policy),
            rule_hashes: rule_hashes(settings.policy, &key_fingerprint),
            key_fingerprint,
            secrets: Secrets::draw()?,
            stream: u64::from_le_bytes(entropy()?.as_chunks().0[0]),
            piped: 0,
            waiting_batch: None,
            is_clean: true,
            output: None,
            output_starts: Vec::new(),
        };
        Ok(State {
            head,
            position: None,
            shown: None,
            drawn: Drawn::default(),
            window: SavedWindow::default(),
        })
    }

    /// What keeps a run under `settings` from going on as if nothing had changed.
    pub fn difference(&self, settings: &RunSettings) -> Option<Difference> {
        if policy_hash(settings.policy) != self.head.policy_hash {
            let made_it = |policy: &Policy| policy_hash(policy) == self.head.policy_hash;
            let remedy = paper_range::options_that_give(settings.policy, made_it);
            return Some(remedy.map_or(Difference::Policy, Difference::WidthOfIds));
        }
        (settings.fingerprint() != self.head.key_fingerprint).then_some(Difference::Key)
    }

    /// Fails unless a run under `settings` may go on from this state, which is called `name`.
    pub fn adapt(&mut self, settings: &RunSettings, name: &str) -> Result<Change> {
        self.find_rule_hashes(settings.policy);
        let Some(difference) = self.difference(settings) else { return Ok(Change::None) };
        let is_clean = self.head.is_clean && self.window.held().is_empty();
        if !settings.accepts_change {
            bail!(
                "{name}: {difference}, or add --accept-change to go on under the new {}{}",
                difference.noun(),
                difference.hint()
            );
        } else if !is_clean && !settings.force {
            bail!(
                "{name}: the last run did not finish, so records after its position may have gone out already; \
                 run once more with the old {}, or add --force to leave them out",
                difference.noun()
            );
        }
        self.renew(State::new(settings)?.head);
        Ok(if is_clean { Change::Renewed } else { Change::Forced })
    }

    /// Format 1 has only a hash of the whole policy. Its rules are known if `policy` or a preset has
    /// that hash.
    fn find_rule_hashes(&mut self, policy: &Policy) {
        let head = &mut self.head;
        if !head.rule_hashes.is_empty() {
            return;
        }
        let presets = presets::ALL.iter().flat_map(|preset| Policy::preset(preset.name));
        let mut known = presets.chain([policy.clone()]);
        if let Some(maker) = known.find(|policy| policy_hash(policy) == head.policy_hash) {
            head.rule_hashes = rule_hashes(&maker, &head.key_fingerprint);
        }
    }

    /// Takes the rules of `fresh`, and forgets the secrets of each field whose rule has changed.
    fn renew(&mut self, fresh: Head) {
        let head = &mut self.head;
        for field in Field::ALL {
            if head.rule_hashes.get(field as usize) == fresh.rule_hashes.get(field as usize) {
                continue;
            }
            self.drawn.forget(field);
            match field.mapping() {
                Field::Btime => {
                    head.secrets.shift = None;
                    self.window.progress = None;
                }
                Field::Pid => head.secrets.pids = fresh.secrets.pids,
                _ => {}
            }
        }
        self.window.places.clear();
        head.secrets.shuffle = fresh.secrets.shuffle;
        head.policy_hash = fresh.policy_hash;
        head.rule_hashes = fresh.rule_hashes;
        head.key_fingerprint = fresh.key_fingerprint;
        head.is_clean = true;
    }
}
