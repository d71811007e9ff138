//! The help texts that are not made from the options. `-h` is for remembering, and fits one screen.
//! `--help` has everything.

use clap::CommandFactory;

use super::Cli;
use crate::method::offers;
use crate::policy::presets;
use crate::record::Field;
use crate::report::wrapped;

pub const EXAMPLES: &str = "\
Examples:
  scrub-pa --to text pacct              # look at the scrubbed log
  scrub-pa audit pacct                  # measure what would still leak
  scrub-pa keygen -o key
  scrub-pa --preset research -k key -o shared.pacct pacct";

const COMMON_OPTIONS: &str = "\
Common options:
      --preset NAME       Use a preset from below; the default is standard
  -p, --policy FILE       Use a policy of your own
  -s, --set FIELD=METHOD  Change one field's rule, as in uid=black
  -k, --key-file FILE     Read the key from FILE
  -o, --output FILE       Write to FILE, not to standard output
      --to FORMAT         Write pacct (the default), text, csv, jsonl or batch
      --since TIME        Take only what started since then, as in -7d
  -F, --follow            Keep reading as the log grows and is rotated
      --state FILE        Go on where the last run with this FILE stopped";

pub fn short() -> String {
    let command = Cli::command();
    let about = command.get_about().unwrap_or_default();
    let names = Vec::from_iter(command.get_subcommands().map(|task| task.get_name()));
    format!(
        "{about}\n\nUsage: scrub-pa [OPTIONS] [FILE]...\n\n{COMMON_OPTIONS}\n\n{}\n{}\n{EXAMPLES}\n\n\
         --help lists every option. For common tasks, see scrub-pa-recipes(7).\n",
        presets(),
        wrapped("Commands: ", &names.join(", "))
    )
}

/// What follows the options in `--help`.
pub fn closing() -> String {
    format!(
        "{}\n{}\n{EXAMPLES}\n\n\
         Exit status: 0 all input was written; 1 something was lost or repeated; 2 failed.\n\
         Start with scrub-pa-recipes(7). The reference is scrub-pa(1), scrub-pa-policy(5),\n\
         scrub-pa-formats(5) and scrub-pa-privacy(7).",
        presets(),
        methods()
    )
}

fn presets() -> String {
    let rows = presets::ALL
        .iter()
        .map(|preset| wrapped(&format!("  {:9}", preset.name), preset.purpose()));
    format!("Presets, and what each is for:\n{}", String::from_iter(rows))
}

/// Fields that offer the same methods share a row.
fn methods() -> String {
    let mut rows: Vec<(Vec<&str>, String)> = Vec::new();
    for field in Field::ALL {
        let with_parameter = offers::of(field).filter(|offer| offer.needs.is_some());
        let with_parameter = with_parameter.map(|offer| format!(" {}*", offer.kind.name()));
        let methods = offers::methods(field).join(" ") + &String::from_iter(with_parameter);
        match rows.iter_mut().find(|(_, same)| *same == methods) {
            Some((fields, _)) => fields.push(field.name()),
            None => rows.push((vec![field.name()], methods)),
        }
    }
    let rows =
        rows.iter().map(|(fields, methods)| format!("  {}\n      {methods}\n", fields.join(" ")));
    format!(
        "Fields and their methods (the first is the default; * needs a parameter):\n{}",
        String::from_iter(rows)
    )
}
