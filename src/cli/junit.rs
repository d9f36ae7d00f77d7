//! Test results as JUnit XML, which CI services display.

use std::time::Duration;

use crate::wording::escape_markup;

/// One scenario's result.
pub struct Case {
    pub name: String,
    pub time: Duration,
    pub ending: Ending,
}

pub enum Ending {
    Passed,
    /// With the messages, which may be styled.
    Failed(String),
    /// It could not be read or compiled.
    Broken(String),
}

pub fn document(cases: &[Case]) -> String {
    let failures = cases.iter().filter(|case| matches!(case.ending, Ending::Failed(_))).count();
    let errors = cases.iter().filter(|case| matches!(case.ending, Ending::Broken(_))).count();
    let seconds = cases.iter().map(|case| case.time).sum::<Duration>().as_secs_f64();
    let totals =
        format!(r#"name="emu12" tests="{}" failures="{failures}" errors="{errors}" time="{seconds:.3}""#, cases.len());
    let cases: String = cases.iter().map(element).collect();
    format!(
        "<?xml version=\"1.0\" encoding=\"UTF-8\"?>\n<testsuites {totals}>\n<testsuite {totals}>\n{cases}</testsuite>\n</testsuites>\n"
    )
}

fn element(case: &Case) -> String {
    let detail = |tag: &str, styled: &str| {
        let text = escape_markup(&anstream::adapter::strip_str(styled).to_string());
        format!("<{tag} message=\"{}\">{text}</{tag}>", text.lines().next().unwrap_or_default())
    };
    let detail = match &case.ending {
        Ending::Passed => String::new(),
        Ending::Failed(text) => detail("failure", text),
        Ending::Broken(text) => detail("error", text),
    };
    let (name, seconds) = (escape_markup(&case.name), case.time.as_secs_f64());
    format!("<testcase classname=\"emu12\" name=\"{name}\" time=\"{seconds:.3}\">{detail}</testcase>\n")
}
