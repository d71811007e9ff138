//! Squares a state with the policy and the key of a run.

use super::{Head, SavedWindow, State};
use crate::error::{Result, bail};
use crate::key::{Key, entropy};
use crate::plan::{Drawn, Secrets};
use crate::policy::{Policy, presets};
use crate::record::Field;

pub struct RunSettings<'a> {
    pub policy: &'a Policy,
    /// What the same options meant to the first release, if that differs.
    pub earlier_policy: Option<&'a Policy>,
    pub key: Option<&'a Key>,
    pub accepts_change: bool,
    pub force: bool,
}

/// What had to be done.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Change {
    None,
    /// The run goes on under the earlier policy.
    Earlier,
    Renewed,
    /// Renewed, although records after the position may have gone out under the old pseudonyms.
    Forced,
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

    /// Fails unless a run under `settings` may go on from this state, which is called `name`.
    pub fn adapt(&mut self, settings: &RunSettings, name: &str) -> Result<Change> {
        let (head, fresh) = (&mut self.head, State::new(settings)?.head);
        let made_it = |policy: &&Policy| policy_hash(policy) == head.policy_hash;
        let is_earlier = settings
            .earlier_policy
            .is_some_and(|policy| made_it(&policy) && !made_it(&settings.policy));
        let is_same = made_it(&settings.policy);
        if head.rule_hashes.is_empty() {
            let mut known: Vec<Policy> =
                presets::ALL.iter().flat_map(|preset| Policy::preset(preset.name)).collect();
            known.extend(Policy::first_standard());
            let mut known = known.iter().chain([settings.policy]).chain(settings.earlier_policy);
            let hashes =
                known.find(made_it).map(|policy| rule_hashes(policy, &head.key_fingerprint));
            head.rule_hashes = hashes.unwrap_or_default();
        }
        let what = match (is_same || is_earlier, head.key_fingerprint == fresh.key_fingerprint) {
            (true, true) if is_same => return Ok(Change::None),
            (true, true) if !settings.accepts_change => return Ok(Change::Earlier),
            (true, false) => "key",
            _ => "policy",
        };
        let is_clean = head.is_clean && self.window.held().is_empty();
        if !settings.accepts_change {
            bail!(
                "{name}: made with another {what}; use that {what}, or add --accept-change to go on under the new one"
            );
        } else if !is_clean && !settings.force {
            bail!(
                "{name}: the last run did not finish, so records after its position may have gone out already; \
                 run once more with the old {what}, or add --force to leave them out"
            );
        }
        for field in Field::ALL {
            if head.rule_hashes.get(field as usize) == fresh.rule_hashes.get(field as usize) {
                continue;
            }
            self.drawn.forget(field);
            match field.mapping() {
                Field::Btime => (head.secrets.shift, self.window.progress) = (None, None),
                Field::Pid => head.secrets.pids = fresh.secrets.pids,
                _ => {}
            }
        }
        self.window.places.clear();
        head.secrets.shuffle = fresh.secrets.shuffle;
        (head.policy_hash, head.rule_hashes) = (fresh.policy_hash, fresh.rule_hashes);
        (head.key_fingerprint, head.is_clean) = (fresh.key_fingerprint, true);
        Ok(if is_clean { Change::Renewed } else { Change::Forced })
    }
}
