//! Asks what lies at a path. Only "no such file" means that nothing does: any other failure is an
//! error here, where `Path::exists` and its like would answer "no".

use std::fs::Metadata;
use std::io::ErrorKind;
use std::path::Path;

use crate::error::{About, Result};

/// What `path` leads to, through any links.
pub fn look(path: &Path) -> Result<Option<Metadata>> {
    match path.metadata() {
        Err(error) if error.kind() == ErrorKind::NotFound => Ok(None),
        found => found.map(Some).about(path.display()),
    }
}

pub fn exists(path: &Path) -> Result<bool> {
    Ok(look(path)?.is_some())
}

pub fn is_file(path: &Path) -> Result<bool> {
    Ok(look(path)?.is_some_and(|found| found.is_file()))
}

pub fn is_dir(path: &Path) -> Result<bool> {
    Ok(look(path)?.is_some_and(|found| found.is_dir()))
}
