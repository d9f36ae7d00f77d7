//! A comparison as an SVG bar chart, with a panel for each profile.

use emu_api::Comparison;

use crate::wording::{escape_markup, grouped};

/// In pixels.
const ROW: usize = 22;
const MARGIN: usize = 16;
const LONGEST_BAR: usize = 440;
const FIGURES_WIDTH: usize = 190;
const CHARACTER_WIDTH: usize = 8;

const WORK: &str = "#4477aa";
const STALLS: &str = "#ee7733";

pub fn render(comparison: &Comparison) -> String {
    let longest_name = comparison.contestants.iter().map(|entry| entry.name.chars().count()).max().unwrap_or(0);
    let left = 2 * MARGIN + longest_name * CHARACTER_WIDTH;
    let text = |x: usize, y: usize, attributes: &str, words: &str| {
        format!("<text x=\"{x}\" y=\"{}\"{attributes}>{}</text>\n", y + 13, escape_markup(words))
    };
    let bar = |x: usize, y: usize, width: usize, fill: &str| {
        format!("<rect x=\"{x}\" y=\"{y}\" width=\"{width}\" height=\"16\" fill=\"{fill}\"/>\n")
    };

    let mut y = MARGIN;
    let mut body = bar(left, y, 16, WORK) + &text(left + 22, y, "", "modelled cycles");
    body += &(bar(left + 160, y, 16, STALLS) + &text(left + 182, y, "", "of which charged to barriers"));
    for (index, profile) in comparison.profiles.iter().enumerate() {
        y += ROW + MARGIN;
        body += &text(MARGIN, y, " font-weight=\"bold\"", profile);
        let ranking = comparison.ranking(index);
        let [best, worst] =
            [ranking.first(), ranking.last()].map(|entry| entry.map_or(1, |(_, trial)| trial.cycles.max(1)) as f64);
        let length = |cycles: u64| (cycles as f64 / worst * LONGEST_BAR as f64).round() as usize;
        for (entry, trial) in ranking {
            y += ROW;
            // Queues that run side by side can be charged more than the time that passes.
            let (whole, stalled) = (length(trial.cycles), length(trial.stalls.cycles().min(trial.cycles)));
            body += &text(left - 8, y, " text-anchor=\"end\"", &entry.name);
            body += &(bar(left, y, whole - stalled, WORK) + &bar(left + whole - stalled, y, stalled, STALLS));
            body += &text(
                left + whole + 8,
                y,
                "",
                &format!("{} ({:.3}×)", grouped(trial.cycles), trial.cycles as f64 / best),
            );
        }
        for entry in comparison.contestants.iter().filter(|entry| entry.trials.is_err()) {
            y += ROW;
            body += &(text(left - 8, y, " text-anchor=\"end\"", &entry.name)
                + &text(left, y, " fill=\"#cc3311\"", "disqualified"));
        }
    }
    let (width, height) = (left + LONGEST_BAR + FIGURES_WIDTH, y + ROW + MARGIN);
    format!(
        "<svg xmlns=\"http://www.w3.org/2000/svg\" width=\"{width}\" height=\"{height}\" viewBox=\"0 0 {width} {height}\" \
         font-family=\"sans-serif\" font-size=\"13\" role=\"img\">\n<title>Cycles of each contestant on each profile</title>\n\
         <rect width=\"{width}\" height=\"{height}\" fill=\"white\"/>\n{body}</svg>\n"
    )
}
