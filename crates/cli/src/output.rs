//! Tables and JSON on standard output.

use std::fmt;
use std::io::{self, Write};
use std::process::ExitCode;

/// The exit status of a command that ran: 0, or 1 if it fell short of what was asked.
pub fn status(achieved: bool) -> ExitCode {
    ExitCode::from(u8::from(!achieved))
}

/// Prints text. Unlike `print!`, it does not panic when the reader of a pipe has left.
pub fn text(text: impl fmt::Display) -> anyhow::Result<()> {
    let mut out = io::BufWriter::new(io::stdout().lock());
    write!(out, "{text}")?;
    Ok(out.flush()?)
}

/// Prints a value as indented JSON.
pub fn json(value: &impl serde::Serialize) -> anyhow::Result<()> {
    text(serde_json::to_string_pretty(value)? + "\n")
}

/// Whether the error only says that standard output was closed, as `head` does.
pub fn reader_left(error: &anyhow::Error) -> bool {
    // Only a bare error counts: a broken pipe elsewhere comes with context, and is a failure.
    error.chain().count() == 1
        && error
            .downcast_ref::<io::Error>()
            .is_some_and(|error| error.kind() == io::ErrorKind::BrokenPipe)
}

/// Columns as wide as their widest cell.
pub struct Table {
    right_aligned: Vec<bool>,
    rows: Vec<Vec<String>>,
}

impl Table {
    /// A heading that starts with `>` makes its column right-aligned.
    pub fn new(headings: &[&str]) -> Self {
        let titles = headings.iter().map(|h| h.trim_start_matches('>').into());
        Self {
            right_aligned: headings.iter().map(|h| h.starts_with('>')).collect(),
            rows: vec![titles.collect()],
        }
    }

    /// Adds a row. Control characters are replaced, so that no name can drive the terminal.
    pub fn row(&mut self, cells: impl IntoIterator<Item = impl ToString>) {
        let printable = |cell: String| cell.replace(char::is_control, "\u{fffd}");
        let cells = cells.into_iter().map(|cell| printable(cell.to_string()));
        self.rows.push(cells.collect());
    }
}

impl fmt::Display for Table {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let width_of = |column: usize| {
            let cells = self.rows.iter().filter_map(|row| row.get(column));
            cells.map(|cell| cell.chars().count()).max().unwrap_or(0)
        };
        let widths: Vec<usize> = (0..self.right_aligned.len()).map(width_of).collect();
        for row in &self.rows {
            let mut line = String::new();
            for ((cell, &width), &right) in row.iter().zip(&widths).zip(&self.right_aligned) {
                line += &if right {
                    format!("{cell:>width$}  ")
                } else {
                    format!("{cell:<width$}  ")
                };
            }
            writeln!(f, "{}", line.trim_end())?;
        }
        Ok(())
    }
}
