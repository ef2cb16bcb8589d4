//! Aligned columns.

use std::fmt::{self, Display};

use unicode_width::UnicodeWidthStr;

use super::style::{self, Style};
use super::text;

/// A longer cell pushes the rest of its own row aside, instead of widening every row.
const MAX_COLUMN_WIDTH: usize = 48;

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
        let widths: [usize; COLUMNS] = std::array::from_fn(|column| {
            let widths = self.rows.iter().map(|row| row[column].text.width());
            widths.filter(|width| *width <= MAX_COLUMN_WIDTH).max().unwrap_or(0)
        });
        for row in &self.rows {
            // Spaces are written only before text, so that no line ends in them.
            let mut gap = 0;
            for ((Cell { text, style }, width), heading) in row.iter().zip(widths).zip(&self.rows[0]) {
                if width == 0 && text.is_empty() {
                    continue;
                }
                let slack = width.saturating_sub(text.width());
                let before = if heading.text == "SIZE" { slack } else { 0 };
                gap += before;
                if !text.is_empty() {
                    write!(f, "{:gap$}{style}{text}{style:#}", "")?;
                    gap = 0;
                }
                gap += slack - before + 2;
            }
            writeln!(f)?;
        }
        Ok(())
    }
}
