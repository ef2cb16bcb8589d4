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

pub struct Cell {
    text: String,
    style: Style,
}

impl Cell {
    pub fn new(text: impl Display) -> Self {
        Self::styled(style::PLAIN, text)
    }

    pub fn styled(style: Style, text: impl Display) -> Self {
        Self { text: text::one_line(text), style }
    }
}

/// The column headed `SIZE` is aligned to the right. One with neither heading nor text takes no room.
pub struct Table<const COLUMNS: usize> {
    rows: Vec<[Cell; COLUMNS]>,
}

impl<const COLUMNS: usize> Table<COLUMNS> {
    pub fn new(headings: [&str; COLUMNS]) -> Self {
        Self { rows: vec![headings.map(|heading| Cell::styled(style::STRONG, heading))] }
    }

    pub fn push(&mut self, row: [Cell; COLUMNS]) {
        self.rows.push(row);
    }
}

/// Nothing at all, if there is no row under the headings.
impl<const COLUMNS: usize> Display for Table<COLUMNS> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        if self.rows.len() == 1 {
            return Ok(());
        }
        let texts = |column: usize| self.rows.iter().map(move |row| &row[column].text);
        let shown = Vec::from_iter((0..COLUMNS).filter(|column| texts(*column).any(|text| !text.is_empty())));
        let sizes = self.rows[0].iter().position(|heading| heading.text == "SIZE");
        let size_width = sizes.and_then(|column| texts(column).map(String::len).max()).unwrap_or(0);
        let (mut columns, mut long_cells) = (TabWriter::new(Vec::new()).minwidth(0).ansi(true), Vec::new());
        for row in &self.rows {
            let cells = shown.iter().map(|&column| match &row[column] {
                Cell { text, style } if Some(column) == sizes => {
                    paint(*style, format!("{text:>size_width$}"))
                }
                Cell { text, .. } if text.is_empty() => String::new(),
                Cell { text, style } if text.chars().count() <= MAX_COLUMN_WIDTH => paint(*style, text),
                Cell { text, style } => {
                    long_cells.push(paint(*style, text));
                    LONG_CELL.to_owned()
                }
            });
            writeln!(columns, "{}", Vec::from_iter(cells).join("\t")).map_err(|_| fmt::Error)?;
        }
        let (aligned, mut long_cells) = (columns.into_inner().map_err(|_| fmt::Error)?, long_cells.iter());
        String::from_utf8_lossy(&aligned).lines().try_for_each(|line| {
            let mut parts = line.split(LONG_CELL);
            let start = parts.next().unwrap_or_default();
            let rest =
                parts.zip(&mut long_cells).map(|(after, long)| format!("{long}  {}", after.trim_start()));
            writeln!(f, "{}", format!("{start}{}", String::from_iter(rest)).trim_end())
        })
    }
}
