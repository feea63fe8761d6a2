//! Numbers from 0 to 1, as people type and read them.

/// Reads `0.999` or `99.9%`.
pub fn parse(text: &str) -> Result<f64, String> {
    let text = text.trim();
    let percentage = text.strip_suffix('%').map(str::trim_end);
    let number: f64 = (percentage.unwrap_or(text).parse())
        .map_err(|_| "write a fraction such as 0.999, or a percentage such as 99.9%")?;
    let share = match percentage {
        // Dividing by 100 would make 99.9% differ from 0.999 in the last bit.
        Some(_) => format!("{number}e-2").parse().unwrap_or(f64::NAN),
        None => number,
    };
    if (0.0..=1.0).contains(&share) {
        Ok(share)
    } else if percentage.is_none() && (1.0..=100.0).contains(&number) {
        Err(format!("it is above 1; for a percentage, write {text}%"))
    } else {
        Err("it must be from 0 to 1, or from 0% to 100%".into())
    }
}

/// A percentage with four decimals, or with more if that is needed to tell it from 0% or 100%.
pub fn percent(share: f64) -> String {
    let gap = 100.0 * share.min(1.0 - share);
    let shows_gap = |decimals: &i32| gap <= 0.0 || gap * 10f64.powi(*decimals) >= 1.0;
    let decimals = (4..10).find(shows_gap).unwrap_or(10) as usize;
    format!("{:.decimals$}%", 100.0 * share)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_percentage_is_the_same_number_as_its_fraction() {
        assert_eq!(parse("99.9%"), Ok(0.999));
        assert_eq!(parse(" 1e-1 % "), Ok(0.001));
        for wrong in ["99.9", "101%", "-0.1", "nan", "inf%", "0,999", "%", ""] {
            assert!(parse(wrong).is_err(), "{wrong}");
        }
    }

    #[test]
    fn nearly_all_is_not_printed_as_all() {
        assert_eq!(percent(0.999), "99.9000%");
        assert_eq!(percent(1.0 - 3e-9), "99.9999997%");
        assert_eq!(percent(1.0), "100.0000%");
    }
}
