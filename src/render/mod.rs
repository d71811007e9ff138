//! Records as lines of text, CSV or JSON.

mod branch;
pub mod columns;
mod line;
mod renderer;
mod team;

use crate::record::{Field, Ticks};
pub use branch::Branch;
use columns::{Column, Content};
pub use renderer::Renderer;
pub use team::RendererTeam;

/// What a run writes. scrub-pa-formats(5) describes each.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Format {
    /// Records in the layout they came in
    #[default]
    Pacct,
    /// A table for people
    Text,
    /// Every field, with a header row
    Csv,
    /// Every field, one JSON object on each line
    Jsonl,
}

impl Format {
    pub(crate) fn name(self) -> &'static str {
        match self {
            Format::Pacct => "pacct",
            Format::Text => "text",
            Format::Csv => "csv",
            Format::Jsonl => "jsonl",
        }
    }
}

/// A format with its columns.
#[derive(Clone)]
pub struct Style {
    pub format: Format,
    pub columns: Vec<Column>,
    pub ticks: Ticks,
}

impl Style {
    pub fn new(format: Format) -> Style {
        let is_table = format == Format::Text;
        Style {
            format,
            columns: if is_table { columns::table(usize::MAX) } else { columns::every_field() },
            ticks: Ticks::default(),
        }
    }

    /// Whether it shows anything that is worked out from the length of a tick.
    pub fn shows_seconds(&self) -> bool {
        use Field::{Etime, Stime, Utime};
        let is_time = |column: &Column| {
            matches!(column.content, Content::End | Content::Of(Utime | Stime | Etime))
        };
        self.format != Format::Pacct && self.columns.iter().any(is_time)
    }

    /// Tells outputs apart that must not be appended to each other.
    pub fn name(&self) -> String {
        match self.names() == Style::new(self.format).names() {
            true => self.format.name().to_owned(),
            false => format!("{} {}", self.format.name(), self.names()),
        }
    }

    fn names(&self) -> String {
        self.columns.iter().map(|column| column.name).collect::<Vec<_>>().join(",")
    }

    pub fn header(&self) -> String {
        let title = |&Column { title, width, .. }: &Column, is_left| match is_left {
            true => format!("{title:width$}"),
            false => format!("{title:>width$}"),
        };
        match self.format {
            Format::Pacct | Format::Jsonl => String::new(),
            Format::Text => {
                let titles =
                    self.columns.iter().map(|column| title(column, column.is_left_aligned()));
                titles.collect::<Vec<_>>().join(" ").trim_end().to_owned() + "\n"
            }
            Format::Csv => self.names() + "\n",
        }
    }
}

/// `name` as one CSV cell.
pub fn csv_cell(name: impl ToString) -> String {
    let text = name.to_string();
    if text.contains([',', '"', ';', ' ']) {
        format!("\"{}\"", text.replace('"', "\"\""))
    } else {
        text
    }
}
