//! Users' text as a cell of CSV.

/// A cell that a spreadsheet shows as it is, and never runs as a formula.
pub fn text_cell(text: &str) -> String {
    let guard = if would_be_altered(text) { "'" } else { "" };
    // Some locales split at semicolons or tabs, which could start a new cell inside a name.
    if text.contains([',', ';', '"', '\t', '\n', '\r']) {
        format!("\"{guard}{}\"", text.replace('"', "\"\""))
    } else {
        format!("{guard}{text}")
    }
}

/// Formulas, and numbers or dates that would come back spelled otherwise: 007, 1.10, 1e5, 3/4.
fn would_be_altered(text: &str) -> bool {
    let trimmed = text.trim_start();
    let is_formula = trimmed.starts_with(['=', '+', '-', '@', '\'']);
    let is_numeric = trimmed.starts_with(|c: char| c.is_ascii_digit() || c == '.')
        && (trimmed.chars()).all(|c| c.is_ascii_digit() || ".,eE+-/:%".contains(c));
    let is_plain_number = text.parse::<u32>().is_ok_and(|n| n.to_string() == text);
    let is_address = text.parse::<std::net::Ipv4Addr>().is_ok();
    is_formula || is_numeric && !is_plain_number && !is_address
}

#[cfg(test)]
mod tests {
    use super::text_cell;

    #[test]
    fn names_stay_text_in_a_spreadsheet() {
        for safe in ["Paris", "7018", "10.0.0.1", "3Com"] {
            assert_eq!(text_cell(safe), safe);
        }
        for risky in ["=1+1", "@x", "-a", " +1", "007", "1.10", "1e5", "3/4", "'q"] {
            assert_eq!(text_cell(risky), format!("'{risky}"));
        }
        assert_eq!(text_cell("=A(\"x\",1)"), "\"'=A(\"\"x\"\",1)\"");
    }
}
