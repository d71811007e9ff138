//! The map from originals to pseudonyms, as CSV.

use std::collections::HashSet;
use std::fs::File;
use std::io::Write;
use std::path::{Path, PathBuf};

use super::{Draft, PRIVATE, sync};
use crate::encoding;
use crate::error::{About, Error, Result, bail};
use crate::paths;
use crate::plan::{Ledger, Original};
use crate::record::{Field, Name};
use crate::render::csv_cell;

const HEADER: &str = "field,original,pseudonym\n";

pub struct MapFile {
    path: PathBuf,
    target: MapTarget,
    /// Whether rows are written before the records that they explain, and not at the end.
    grows: bool,
    is_synced: bool,
}

enum MapTarget {
    New(Draft),
    /// With the rows that earlier runs left in it.
    Continued(File, HashSet<String>),
}

fn row(original: Original) -> String {
    match original {
        Original::Id(field, value, pseudonym) => format!("{field},{value},{pseudonym}\n"),
        Original::Name(name, pseudonym) => {
            format!("comm,{},{}\n", csv_cell(name), csv_cell(pseudonym))
        }
    }
}

/// The row that [`row`] has written as `line`.
fn parse_row(line: &str) -> Option<Original> {
    // A comma is a part of a cell if an odd number of quotes come before it.
    let mut is_quoted = false;
    let is_end = |c: char| {
        is_quoted ^= c == '"';
        c == ',' && !is_quoted
    };
    let plain = |cell: &str| {
        let quoted = cell.strip_prefix('"').and_then(|rest| rest.strip_suffix('"'));
        quoted.map_or(cell.to_owned(), |inner| inner.replace("\"\"", "\""))
    };
    let [field, old, new] = Vec::from_iter(line.split(is_end).map(plain)).try_into().ok()?;
    Some(match Field::ALL.into_iter().find(|known| known.name() == field)? {
        Field::Comm => Original::Name(Name::unescaped(&old), Name::unescaped(&new)),
        field => Original::Id(field, old.parse().ok()?, new.parse().ok()?),
    })
}

impl MapFile {
    /// The rows of the map at `path`.
    pub fn read(path: &Path) -> Result<Vec<Original>> {
        let name = path.display();
        let bytes = std::fs::read(path).about(path.display())?;
        let text = encoding::text(&bytes, &name.to_string(), "not a map")?;
        let mut lines = (1..).zip(text.lines()).filter(|(_, line)| !line.trim().is_empty());
        if lines.next().is_none_or(|(_, first)| first.replace('"', "").trim() != HEADER.trim()) {
            bail!("{name}: not a map; name the file that a run wrote with --map");
        }
        let mistake = |number| Error::new(format!("{name}:{number}: not a row of a map"));
        lines.map(|(number, line)| parse_row(line).ok_or_else(|| mistake(number))).collect()
    }

    pub fn create(path: &Path, replace: bool, grows: bool) -> Result<MapFile> {
        let draft = Draft::create(path, PRIVATE, replace)?;
        let grows = grows && draft.is_hidden();
        draft.put(HEADER.as_bytes())?;
        Ok(MapFile { path: path.to_owned(), target: MapTarget::New(draft), grows, is_synced: true })
    }

    /// Goes on with the map at `path`, if there is one.
    pub fn reopen(path: &Path) -> Result<Option<MapFile>> {
        let bytes = if paths::is_file(path)? {
            std::fs::read(path).about(path.display())?
        } else {
            Vec::new()
        };
        let Some(rows) = bytes.strip_prefix(HEADER.as_bytes()) else { return Ok(None) };
        // A killed run may have left a part of a row.
        let rows = &rows[..memchr::memrchr(b'\n', rows).map_or(0, |end| end + 1)];
        let file = File::options().append(true).open(path).about(path.display())?;
        file.set_len((HEADER.len() + rows.len()) as u64).about(path.display())?;
        let known =
            String::from_utf8_lossy(rows).split_inclusive('\n').map(str::to_owned).collect();
        let target = MapTarget::Continued(file, known);
        Ok(Some(MapFile { path: path.to_owned(), target, grows: true, is_synced: true }))
    }

    fn file(&self) -> &File {
        match &self.target {
            MapTarget::New(draft) => &draft.file,
            MapTarget::Continued(file, _) => file,
        }
    }

    /// Adds what is new in `ledger`, if this map grows along with the output.
    pub fn keep_up(&mut self, ledger: &Ledger) -> Result<()> {
        if self.grows { self.add(ledger).and_then(|()| self.publish()) } else { Ok(()) }
    }

    /// Adds what is new in `ledger`.
    pub fn add(&mut self, ledger: &Ledger) -> Result<()> {
        let is_known = |row: &String| matches!(&self.target, MapTarget::Continued(_, known) if known.contains(row));
        let rows: String =
            ledger.take_new().into_iter().map(row).filter(|row| !is_known(row)).collect();
        self.is_synced &= rows.is_empty();
        self.file().write_all(rows.as_bytes()).about(self.path.display())
    }

    pub fn sync(&mut self) -> Result<()> {
        let is_due = self.grows && !std::mem::replace(&mut self.is_synced, true);
        if is_due { sync(self.file()).about(self.path.display()) } else { Ok(()) }
    }

    fn publish(&mut self) -> Result<()> {
        match &mut self.target {
            MapTarget::New(draft) => draft.publish(),
            MapTarget::Continued(..) => Ok(()),
        }
    }

    /// A new map that has grown is written once more, so that its order is the same in every run.
    pub fn close(mut self, ledger: &Ledger) -> Result<()> {
        self.publish()?;
        if !self.grows || matches!(self.target, MapTarget::Continued(..)) {
            return self.sync();
        }
        let mut sorted = MapFile::create(&self.path, true, false)?;
        let rows: String = ledger.whole_map().into_iter().map(row).collect();
        sorted.file().write_all(rows.as_bytes()).about(self.path.display())?;
        sorted.publish()
    }
}
