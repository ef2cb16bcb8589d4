//! Aligned columns.

use std::fmt::{self, Display};
use std::io::Write;

use tabwriter::TabWriter;

use super::style::{self, Style, paint};
use super::text;

/// A longer cell pushes the rest of its own row aside, instead of widening every row.
const MAX_COLUMN_WIDTH: usize = 48;
/// Stands in for such a cell while the others are aligned. No cell has a control character.
const LONG_CELL: &str = "\0";

/// The column headed `SIZE` is aligned to the right, and one without a heading is left out.
pub struct Table<const COLUMNS: usize> {
    rows: Vec<(Style, [String; COLUMNS])>,
}

impl<const COLUMNS: usize> Table<COLUMNS> {
    pub fn new(headings: [&str; COLUMNS]) -> Self {
        Self { rows: vec![(style::STRONG, headings.map(str::to_owned))] }
    }

    pub fn push(&mut self, style: Style, row: [&dyn Display; COLUMNS]) {
        self.rows.push((style, row.map(text::one_line)));
    }
}

/// Nothing at all, if there is no row under the headings.
impl<const COLUMNS: usize> Display for Table<COLUMNS> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let [(_, headings), _, ..] = &self.rows[..] else { return Ok(()) };
        let sizes = headings.iter().position(|heading| heading == "SIZE");
        let size_width = self.rows.iter().filter_map(|(_, row)| Some(row[sizes?].len())).max().unwrap_or(0);
        let (mut columns, mut long_cells) = (TabWriter::new(Vec::new()).minwidth(0), Vec::new());
        for (_, row) in &self.rows {
            let cells = headings.iter().zip(row).filter_map(|(heading, cell)| match heading.as_str() {
                "" => None,
                "SIZE" => Some(format!("{cell:>size_width$}")),
                _ if cell.chars().count() <= MAX_COLUMN_WIDTH => Some(cell.clone()),
                _ => {
                    long_cells.push(cell);
                    Some(LONG_CELL.to_owned())
                }
            });
            writeln!(columns, "{}", Vec::from_iter(cells).join("\t")).map_err(|_| fmt::Error)?;
        }
        let (aligned, mut long_cells) = (columns.into_inner().map_err(|_| fmt::Error)?, long_cells.iter());
        for (line, (style, _)) in String::from_utf8_lossy(&aligned).lines().zip(&self.rows) {
            let mut parts = line.split(LONG_CELL);
            let mut line = parts.next().unwrap_or_default().to_owned();
            line.extend(
                parts.zip(&mut long_cells).map(|(rest, long)| format!("{long}  {}", rest.trim_start())),
            );
            writeln!(f, "{}", paint(*style, line.trim_end()))?;
        }
        Ok(())
    }
}
