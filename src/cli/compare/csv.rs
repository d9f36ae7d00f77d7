//! A comparison as CSV, with a row for each contestant on each profile.

use emu_api::{Comparison, Trial};

type Figure = (&'static str, fn(&Trial) -> u64);

const FIGURES: [Figure; 9] = [
    ("cycles", |trial| trial.cycles),
    ("stalls", |trial| trial.stalls.cycles()),
    ("latency", |trial| trial.stalls.latency),
    ("drain", |trial| trial.stalls.drain),
    ("cache", |trial| trial.stalls.cache),
    ("layout", |trial| trial.stalls.layout),
    ("refill", |trial| trial.stalls.refill),
    ("memory_read_bytes", |trial| trial.counters.memory_read_bytes),
    ("memory_written_bytes", |trial| trial.counters.memory_written_bytes),
];

pub fn render(comparison: &Comparison) -> String {
    let mut csv =
        format!("name,profile,barriers,barrier_calls,{},disqualified\r\n", FIGURES.map(|(name, _)| name).join(","));
    for entry in &comparison.contestants {
        for (index, profile) in comparison.profiles.iter().enumerate() {
            let trial = entry.trials.as_ref().map(|trials| &trials[index]);
            let figures =
                FIGURES.map(|(_, figure)| trial.map_or(String::new(), |trial| figure(trial).to_string())).join(",");
            let (name, profile, cause) =
                (cell(&entry.name), cell(profile), cell(trial.err().map_or("", String::as_str)));
            csv += &format!("{name},{profile},{},{},{figures},{cause}\r\n", entry.barriers, entry.barrier_calls);
        }
    }
    csv
}

/// Text that stays one cell, and that no spreadsheet takes for a formula.
fn cell(text: &str) -> String {
    let is_formula = text.trim_start().starts_with(['=', '+', '-', '@']) || text.starts_with(['\t', '\r']);
    let text = if is_formula { format!("'{text}") } else { text.to_owned() };
    if text.contains([',', ';', '"', '\t', '\r', '\n']) { format!("\"{}\"", text.replace('"', "\"\"")) } else { text }
}

#[cfg(test)]
mod tests {
    use super::cell;

    #[test]
    fn text_stays_text() {
        assert_eq!(
            ["split", "=1+1.emu", " @x", "a,\"b\"", "x;=1"].map(cell),
            ["split", "'=1+1.emu", "' @x", "\"a,\"\"b\"\"\"", "\"x;=1\""]
        );
    }
}
