//! `scrub-pa generate`: the man pages and shell completions.

use std::path::Path;

use clap::CommandFactory;
use clap_complete::{Generator, Shell};

use super::args::{Cli, Generated};
use crate::error::{About, Result};

const PAGES: [(&str, &str); 5] = [
    ("man1/scrub-pa.1", include_str!("../../man/scrub-pa.1")),
    ("man5/scrub-pa-policy.5", include_str!("../../man/scrub-pa-policy.5")),
    ("man5/scrub-pa-formats.5", include_str!("../../man/scrub-pa-formats.5")),
    ("man7/scrub-pa-recipes.7", include_str!("../../man/scrub-pa-recipes.7")),
    ("man7/scrub-pa-privacy.7", include_str!("../../man/scrub-pa-privacy.7")),
];

/// Writes every file into `directory`, or without one the first to standard output.
pub fn run(what: Generated, directory: Option<&Path>) -> Result<()> {
    let files = match what {
        Generated::Man => PAGES.map(|(name, text)| (name.to_owned(), text.into())).into(),
        Generated::Bash => completions(Shell::Bash),
        Generated::Zsh => completions(Shell::Zsh),
        Generated::Fish => completions(Shell::Fish),
    };
    let Some(directory) = directory else { return super::print(&files[0].1) };
    files.iter().try_for_each(|(name, text)| {
        let path = directory.join(name);
        std::fs::create_dir_all(crate::source::directory(&path))
            .and_then(|()| std::fs::write(&path, text))
            .about(path.display())
    })
}

fn completions(shell: Shell) -> Vec<(String, Vec<u8>)> {
    let mut text = Vec::new();
    clap_complete::generate(shell, &mut Cli::command(), "scrub-pa", &mut text);
    vec![(shell.file_name("scrub-pa"), text)]
}
