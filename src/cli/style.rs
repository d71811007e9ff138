//! Chooses the columns of text, CSV and JSON.

use std::io::{IsTerminal, stdout};

use super::outputs::Destination;
use crate::error::{Result, bail};
use crate::record::Ticks;
use crate::render::columns::{self, Column, Content};
use crate::render::{Format, Style};

pub struct StyleRequest<'a> {
    pub format: Format,
    /// The lists of columns that the user has given, if any.
    pub columns: &'a [String],
    pub ticks: Ticks,
    pub has_host: bool,
    pub is_tree: bool,
}

impl StyleRequest<'_> {
    pub fn style_for(&self, destination: &Destination) -> Result<Style> {
        let mut columns = match self.columns {
            [] => self.usual_columns(destination),
            _ => self.named_columns()?,
        };
        if self.is_tree {
            columns::add_tree(&mut columns, self.format);
        }
        Ok(Style { format: self.format, columns, ticks: self.ticks })
    }

    fn named_columns(&self) -> Result<Vec<Column>> {
        if self.format == Format::Pacct {
            bail!(
                "--columns needs --to text, csv or jsonl; to hide a field in records, use --set FIELD=black"
            );
        }
        let columns = columns::parse(&self.columns.join(","))?;
        let has = |content| columns.iter().any(|column| column.content == content);
        if has(Content::Host) && !self.has_host {
            bail!("the column host needs --host NAME");
        }
        if has(Content::Depth) && !self.is_tree {
            bail!("the column depth needs show --tree");
        }
        Ok(columns)
    }

    fn usual_columns(&self, destination: &Destination) -> Vec<Column> {
        let host = (self.has_host && self.format != Format::Pacct).then_some(columns::HOST);
        let is_on_screen =
            matches!(destination, Destination::StandardOutput) && stdout().is_terminal();
        let width = if is_on_screen { screen_width() } else { usize::MAX };
        let width = width.saturating_sub(host.map_or(0, |column| column.width + 1));
        let mut columns = match self.format {
            Format::Text if self.is_tree => columns::tree_table(width),
            Format::Text => columns::table(width),
            _ => columns::every_field(),
        };
        columns.extend(host);
        columns
    }
}

fn screen_width() -> usize {
    let measured = rustix::termios::tcgetwinsize(stdout()).ok().map(|size| size.ws_col.into());
    let given = std::env::var("COLUMNS").ok().and_then(|text| text.parse().ok());
    measured.into_iter().chain(given).find(|&width| width > 0).unwrap_or(80)
}
