//! From the policy options to a policy, with warnings of what they may not have meant.

use std::io::Read;
use std::path::Path;
use std::sync::Arc;

use zeroize::Zeroizing;

use super::args::PolicyArgs;
use super::console::Console;
use super::inputs::read_small;
use crate::Policy;
use crate::error::{About, Result, bail};
use crate::method::accounts::{AccountFile, Accounts};
use crate::method::people::People;
use crate::paths;
use crate::policy::{advice, presets};
use crate::record::Field;

/// No list of accounts is larger.
const ACCOUNTS_LIMIT: u64 = 256 << 20;

fn account_file(path: &Path, field: Field) -> Result<Arc<AccountFile>> {
    let name = path.display().to_string();
    let mut bytes = Zeroizing::new(Vec::new());
    let file = std::fs::File::open(path).about(&name)?;
    if file.take(ACCOUNTS_LIMIT).read_to_end(&mut bytes).about(&name)? as u64 == ACCOUNTS_LIMIT {
        bail!("{name}: over 256 MiB, so not a list of accounts");
    }
    AccountFile::parse(&bytes, &name, field).map(Arc::new)
}

/// The file or the preset, before any `--set`.
fn base(args: &PolicyArgs) -> Result<Policy> {
    let read = |path: &Option<std::path::PathBuf>, field| {
        path.as_deref().map(|path| account_file(path, field)).transpose()
    };
    let accounts = Accounts {
        users: read(&args.passwd, Field::Uid)?,
        groups: read(&args.group_file, Field::Gid)?,
    };
    match &args.policy {
        Some(path) if presets::find(&path.to_string_lossy()).is_ok() && !paths::exists(path)? => {
            bail!("{0}: no such file; for the preset, use --preset {0}", path.display())
        }
        Some(path) => Policy::read(&read_small(path)?.0, &path.display().to_string(), accounts),
        None => {
            let mut policy = Policy::preset(args.preset.as_deref().unwrap_or(presets::DEFAULT))?;
            policy.accounts = accounts;
            Ok(policy)
        }
    }
}

fn people(lists: &[String], accounts: &Accounts) -> Result<People> {
    let items =
        lists.iter().flat_map(|list| list.split(',')).filter(|item| !item.trim().is_empty());
    let read = |item| match accounts.read(Field::Uid, item) {
        Ok((uids, _)) => Ok(uids),
        Err(why) => bail!("--people {item}: {why}"),
    };
    Ok(People((!lists.is_empty()).then(|| items.map(read).collect()).transpose()?))
}

pub fn policy(args: &PolicyArgs) -> Result<Policy> {
    with_warnings(args).map(|(policy, _)| policy)
}

/// The policy, and where it or a `--set` does less than it seems to.
pub fn with_warnings(args: &PolicyArgs) -> Result<(Policy, Vec<String>)> {
    let before = base(args)?;
    let mut policy = before.clone();
    policy.set_all(&args.set)?;
    policy.people = people(&args.people, &policy.accounts)?;
    let mut warnings = advice::idle_entries(&before, &policy);
    warnings.extend(advice::dropped_parameters(&before, &policy)?);
    Ok((policy, warnings))
}

/// The policy, after the user has heard those warnings.
pub fn after_warnings(args: &PolicyArgs, console: &Console) -> Result<Policy> {
    let (policy, warnings) = with_warnings(args)?;
    for warning in warnings {
        console.warn(warning);
    }
    Ok(policy)
}
