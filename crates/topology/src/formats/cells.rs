//! Splitting a list of links into rows and cells, whatever parts them.
//!
//! A CSV library would not do: cells may be parted by runs of spaces, and quotes may follow one.

use std::borrow::Cow;

use super::header;
use crate::error::{Error, Result};
use crate::number::is_number;
use crate::{limits, text};

/// Stands for any run of white space.
pub(super) const SPACES: char = ' ';

pub(super) struct Row<'a> {
    pub(super) line: usize,
    /// Trimmed, and without the empty ones at the end.
    pub(super) cells: Vec<Cow<'a, str>>,
    pub(super) delimiter: char,
}

impl Row<'_> {
    pub(super) fn cell(&self, column: usize) -> &str {
        self.cells.get(column).map_or("", |cell| cell)
    }

    pub(super) fn has_cost(&self) -> bool {
        is_number(self.cell(2)) || self.cell(2).starts_with('{')
    }
}

/// The delimiter that finds a header, or else the one that makes the most lines look like links.
pub(super) fn guess_delimiter(text: &str) -> char {
    let sample: Vec<_> = text::content_lines(text).take(200).collect();
    let merit = |&delimiter: &char| {
        let split = |&(line, content)| {
            Some((
                Cursor {
                    rest: content,
                    line,
                    delimiter,
                }
                .row()
                .ok()?,
                content,
            ))
        };
        let rows: Vec<_> = sample
            .iter()
            .filter_map(split)
            .filter(|(row, _)| row.cells.len() > 1)
            .collect();
        let has_header = rows
            .iter()
            .take(header::LATEST)
            .any(|(row, _)| header::ends(row).is_some());
        let links = rows
            .iter()
            .filter(|(row, content)| looks_like_link(row, content, delimiter));
        (has_header, links.count(), rows.len())
    };
    // Of equally good ones the last wins.
    [SPACES, ',', '|', ';', '\t']
        .into_iter()
        .max_by_key(merit)
        .unwrap_or(SPACES)
}

fn looks_like_link(row: &Row, content: &str, delimiter: char) -> bool {
    match (delimiter, row.cells.len()) {
        // The comma of `a b 2,5` is a decimal mark.
        (',', 2) => !content
            .split_whitespace()
            .nth(2)
            .is_some_and(|cost| cost.contains(',') && is_number(cost)),
        (SPACES, 2) => !content.contains([',', ';', '|']),
        (_, 2) => true,
        _ => row.has_cost(),
    }
}

/// Every row that is neither blank nor a comment.
pub(super) fn rows(text: &str, delimiter: char) -> Result<Vec<Row<'_>>> {
    let mut cursor = Cursor {
        rest: text,
        line: 1,
        delimiter,
    };
    let (mut rows, mut values) = (Vec::new(), 0);
    while !cursor.rest.is_empty() {
        let row = cursor.row()?;
        values += row.cells.len();
        limits::VALUES.check(values, row.line)?;
        limits::ROWS.check(rows.len(), row.line)?;
        if !row.cells.is_empty() {
            rows.push(row);
        }
    }
    Ok(rows)
}

struct Cursor<'a> {
    rest: &'a str,
    line: usize,
    delimiter: char,
}

impl<'a> Cursor<'a> {
    fn row(&mut self) -> Result<Row<'a>> {
        let mut row = Row {
            line: self.line,
            cells: Vec::new(),
            delimiter: self.delimiter,
        };
        loop {
            self.skip_padding();
            let is_comment = if row.cells.is_empty() {
                text::is_comment(self.rest)
            } else {
                self.delimiter == SPACES && row.cells.len() > 1 && self.rest.starts_with('#')
            };
            if is_comment || self.rest.is_empty() || self.rest.starts_with('\n') {
                break;
            }
            row.cells.push(self.cell()?);
            limits::ATTRIBUTES.check(row.cells.len(), row.line)?;
            self.rest = self.rest.strip_prefix(self.delimiter).unwrap_or(self.rest);
        }
        self.rest = self.rest.split_once('\n').map_or("", |(_, rest)| rest);
        self.line += 1;
        while row.cells.pop_if(|cell| cell.is_empty()).is_some() {}
        Ok(row)
    }

    fn ends_cell(&self, c: char) -> bool {
        c == '\n' || c == self.delimiter || self.delimiter == SPACES && c.is_whitespace()
    }

    fn skip_padding(&mut self) {
        let is_padding =
            |c: char| c.is_whitespace() && c != '\n' && (c != self.delimiter || c == SPACES);
        self.rest = self.rest.trim_start_matches(is_padding);
    }

    fn cell(&mut self) -> Result<Cow<'a, str>> {
        if self.rest.starts_with('"') {
            return self.quoted_cell();
        }
        // NetworkX ends a line with a dictionary, which has spaces and commas of its own.
        let is_dictionary = ["{'", "{\""]
            .iter()
            .any(|start| self.rest.starts_with(start));
        let end = self.rest.find(|c| {
            if is_dictionary {
                c == '\n'
            } else {
                self.ends_cell(c)
            }
        });
        let cell;
        (cell, self.rest) = self.rest.split_at(end.unwrap_or(self.rest.len()));
        Ok(cell.trim().into())
    }

    /// RFC 4180: a doubled quote stands for one, and the cell may span lines.
    fn quoted_cell(&mut self) -> Result<Cow<'a, str>> {
        let start = self.line;
        let mut parts = Vec::new();
        while let Some(inside) = self.rest.strip_prefix('"') {
            let (part, rest) = inside
                .split_once('"')
                .ok_or_else(|| Error::at(start, "a quote is never closed; is the file cut off?"))?;
            self.line += part.matches('\n').count();
            parts.push(part);
            self.rest = rest;
        }
        if self.delimiter != SPACES {
            self.skip_padding();
        }
        if self.rest.starts_with(|c| !self.ends_cell(c)) {
            return Err(Error::at(
                start,
                "text follows a closing quote; write a quote inside quotes twice",
            ));
        }
        Ok(parts.join("\"").trim().to_owned().into())
    }
}
