//! Configuration files, good and bad.

#![allow(clippy::unwrap_used)]

mod accepted;
mod frr;
mod refused;
mod virtual_links;

use sidestep_config::Config;

const EXAMPLE: &str = include_str!("../../../../examples/router.toml");

/// A router with these lines after its first.
fn router(rest: &str) -> Result<Config, String> {
    let text = format!("router-id = \"10.0.0.1\"\n{rest}");
    Config::parse(&text, "r1.toml").map_err(|error| error.to_string())
}

/// A router whose only interface has these lines, from line 4 on.
fn eth1(lines: &str) -> Result<Config, String> {
    router(&format!("[[interface]]\nname = \"eth1\"\n{lines}"))
}

/// The text with a few random characters and stretches dropped, doubled or put in.
fn mutated(text: &str, rng: &mut impl rand::Rng) -> String {
    const MARKS: &[char] = &[
        '"', '\'', '[', ']', '{', '}', '=', ',', '.', '\n', ' ', '#', '0', '9', 'é', '\\',
    ];
    let mut chars: Vec<char> = text.chars().collect();
    for _ in 0..rng.random_range(1..4) {
        let start = rng.random_range(0..chars.len());
        let end = chars.len().min(start + rng.random_range(1..12));
        let stretch = chars[start..end].to_vec();
        let replacement = match rng.random_range(0..4) {
            0 => Vec::new(),
            1 => stretch.repeat(2),
            2 => stretch[1..].to_vec(),
            _ => [&[MARKS[rng.random_range(0..MARKS.len())]], &stretch[..]].concat(),
        };
        chars.splice(start..end, replacement);
    }
    chars.into_iter().collect()
}
