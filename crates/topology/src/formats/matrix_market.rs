//! A sparse MatrixMarket matrix, read as an adjacency matrix.

use super::{banner, check_count, cut_off};
use crate::draft::{Direction, Draft, Edge, Node, Record};
use crate::error::{Error, Result};
use crate::limits;
use crate::text::content_lines;

pub(super) fn read(text: &str) -> Result<Draft> {
    let banner = banner(text);
    if banner.contains("matrixmarket") && !banner.contains("coordinate") {
        return Err(Error::at(
            1,
            "only a sparse matrix can be read; save it in `coordinate` form",
        ));
    }
    let mut lines = content_lines(text);
    let (start, sizes) = lines
        .next()
        .ok_or_else(|| cut_off(text, "before the size of the matrix"))?;
    let sizes: Vec<_> = sizes
        .split_whitespace()
        .map(|size| size.parse::<usize>().ok())
        .collect();
    let (routers, entries) = match sizes[..] {
        [Some(rows), Some(columns), Some(entries)] if rows == columns => (rows, entries),
        // Some collections give the size of a square matrix only once.
        [Some(rows), Some(entries)] => (rows, entries),
        _ => {
            return Err(Error::at(
                start,
                "expected the rows, columns and entries of a square matrix; for a bare list of links, give --format edges",
            ));
        }
    };
    limits::ROUTERS.check(routers, start)?;
    limits::ROWS.check(entries, start)?;
    check_count(text, "entries", entries, content_lines(text).count() - 1)?;

    let direction = if banner.contains("general") {
        Direction::Forward
    } else {
        Direction::Either
    };
    let mut draft = Draft::default();
    draft.nodes.extend((1..=routers).map(|id| Node {
        id: id.to_string(),
        record: Record::at(start),
    }));
    for (line, entry) in lines {
        let fields: Vec<_> = entry.split_whitespace().collect();
        if !matches!(fields.len(), 2 | 3) {
            return Err(Error::at(line, "expected `row column [weight]`"));
        }
        let record = Record::of_fields(line, &["from", "to", "weight"], &fields)?;
        draft.edges.push(Edge::from_record(record, direction)?);
    }
    Ok(draft)
}
