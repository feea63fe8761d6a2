//! Finding where the links of a table start, and what its columns are.

use super::cells::{Row, SPACES};
use crate::error::quote;
use crate::names;
use crate::number::is_number;

/// A header is looked for among this many rows.
pub(super) const LATEST: usize = 10;

/// The columns of a link's two ends, if the row is a header that names them.
pub(super) fn ends(row: &Row) -> Option<[usize; 2]> {
    let column = |wanted: &[&str]| {
        wanted
            .iter()
            .find_map(|name| row.cells.iter().position(|cell| names::same(cell, name)))
    };
    let ends = [column(names::FROM)?, column(names::TO)?];
    // `Links from site to site` is a title.
    let is_prose = row.delimiter == SPACES && ends[0].abs_diff(ends[1]) > 1;
    (!is_prose && !row.cells.iter().any(|cell| is_number(cell))).then_some(ends)
}

/// Removes the titles and the header from the top of `rows`, and gives the header.
pub(super) fn take<'a>(rows: &mut Vec<Row<'a>>, notes: &mut Vec<String>) -> Option<Row<'a>> {
    let named = rows.iter().take(LATEST).position(|row| ends(row).is_some());
    let named = named
        .filter(|&at| !names_routers(rows, at) && (0..at).all(|above| !names_routers(rows, above)));
    let preamble = named.map_or_else(|| preamble(rows), |at| at + 1);
    let mut above: Vec<_> = rows.drain(..preamble).collect();
    let width = rows.iter().map(|row| row.cells.len()).max().unwrap_or(0);
    let header = above.pop_if(|last| named.is_some() || is_header(last, width));
    for title in above {
        notes.push(format!(
            "line {} is taken for a title: {}",
            title.line,
            quote(&title.cells.join(" "))
        ));
    }
    match &header {
        Some(row) if named.is_none() => notes.push(format!("line {} is taken for a header, and the first two columns for the routers", row.line)),
        None if rows.len() > 3 && !rows[0].cells.iter().all(|cell| is_number(cell)) && !names_routers(rows, 0) => notes.push(format!(
            "line {} is a link that touches no other; if it is a title or a header, start it with #", rows[0].line
        )),
        _ => {}
    }
    header
}

/// How many rows at the top cannot be links like the rest, where no header names the ends.
fn preamble(rows: &[Row]) -> usize {
    let first_cost = rows.iter().take(LATEST).position(Row::has_cost);
    let all_have_costs = first_cost.is_some_and(|first| rows[first..].iter().all(Row::has_cost));
    let is_text = |&(at, row): &(usize, &Row)| {
        // A third cell that starts like a number is a mistyped cost.
        let is_wordy = !row.has_cost() && !row.cell(2).starts_with(|c: char| c.is_ascii_digit());
        let is_unlike_links = match row.cells.len() {
            1 => true,
            2 => all_have_costs,
            _ => is_wordy && (first_cost.is_some() || rows[at + 1].cells.len() == 2),
        };
        // `a,b,cost` is a header even if there are routers a and b.
        names::is_among(row.cell(2), names::COST) || is_unlike_links && !names_routers(rows, at)
    };
    let candidates = rows.len().saturating_sub(1).min(LATEST);
    rows[..candidates]
        .iter()
        .enumerate()
        .take_while(is_text)
        .count()
}

/// Whether text above the links names their columns. A title of several words may look alike.
fn is_header(row: &Row, width: usize) -> bool {
    row.cells.len() == width && width > 2
}

/// Whether one of the row's first two cells is also a router in another row.
fn names_routers(rows: &[Row], at: usize) -> bool {
    let row = &rows[at];
    let mut others = rows.iter().filter(|other| {
        other.cells != row.cells
            && other.cells.len() > 1
            && (other.line > row.line || other.has_cost())
    });
    others.any(|other| {
        other.cells[..2]
            .iter()
            .any(|end| !end.is_empty() && row.cells.iter().take(2).any(|cell| cell == end))
    })
}
