//! The course as static pages. What each switch shows is a real run, made here.

use emu_api::{Profile, Severity};
use pulldown_cmark::{Options, Parser};
use serde_json::{Map, Value, json};

use super::{LESSONS, Lesson};
use crate::error::InputError;
use crate::report;
use crate::report::page::{COMMON_SCRIPT, Images, THEME};
use crate::report::{Sources, page};
use crate::scenario::syntax::Verb;
use crate::scenario::{RunOptions, Scenario};
use crate::wording::escape_markup;

const STYLE: &str = include_str!("web/course.css");

pub(crate) fn index_page() -> Result<String, InputError> {
    let mut items = String::new();
    for (number, lesson) in (1..).zip(LESSONS) {
        let run = lesson.open(lesson.exercise)?.run(&RunOptions::new(lesson.profile()).reference(false))?;
        let picture = run.outputs().last().and_then(|output| output.contents().picture());
        let image = picture.map(|picture| page::data_url("image/png", &picture.png())).unwrap_or_default();
        let (folder, title) = (lesson.folder, escape_markup(lesson.title()));
        items += &format!(
            "\n<li><a class=\"card\" href=\"{folder}/index.html\"><img src=\"{image}\" alt=\"\"><span>{number}. {title}</span></a></li>"
        );
    }
    Ok(page::fill(include_str!("web/index.html"), &[("style", &[THEME, STYLE].concat()), ("lessons", &items)]))
}

pub(crate) fn lesson_page(index: usize) -> Result<String, InputError> {
    let lesson = &LESSONS[index];
    let profiles: Vec<Profile> = Profile::built_in().into_iter().filter(|profile| !profile.is_ideal()).collect();
    let mut images = Images::default();
    let mut programs = Vec::new();
    for (name, text) in [("Exercise", lesson.exercise), ("Solution", lesson.solution)] {
        programs.push(program(name, &lesson.open(text)?, &profiles, &mut images)?);
    }
    let data = json!({
        "profiles": profiles.iter().map(Profile::name).collect::<Value>(),
        "profile": profiles.iter().position(|profile| *profile == lesson.profile()),
        "programs": programs,
        "images": images.urls,
    });
    let mut text = String::new();
    pulldown_cmark::html::push_html(&mut text, Parser::new_ext(lesson.text, Options::ENABLE_TABLES));
    Ok(page::fill(
        include_str!("web/lesson.html"),
        &[
            ("title", &escape_markup(lesson.title())),
            ("style", &[THEME, STYLE].concat()),
            ("links", &links(index)),
            ("text", &text),
            ("command", &lesson.watch_command(format!("{}/exercise.emu", lesson.folder).as_ref())),
            ("data", &page::embed(&data)),
            ("script", &[COMMON_SCRIPT, include_str!("web/lesson.js")].concat()),
        ],
    ))
}

fn links(index: usize) -> String {
    let link = |lesson: &Lesson, relation: &str, label: &str| {
        format!("<a rel=\"{relation}\" href=\"../{}/index.html\">{label}</a>", lesson.folder)
    };
    let previous = index.checked_sub(1).map(|index| link(&LESSONS[index], "prev", "Previous")).unwrap_or_default();
    let next = LESSONS.get(index + 1).map(|lesson| link(lesson, "next", "Next")).unwrap_or_default();
    let place = format!("<span class=\"faint\">Lesson {} of {}</span>", index + 1, LESSONS.len());
    format!("<a href=\"../index.html\">All lessons</a>{previous}{place}{next}")
}

/// Its lines, and its runs on each profile: as written, and without each barrier or wait.
fn program(name: &str, scenario: &Scenario, profiles: &[Profile], images: &mut Images) -> Result<Value, InputError> {
    let switches =
        scenario.statements().iter().filter(|statement| statement.verb.is_barrier() || statement.verb == Verb::Wait);
    let mut runs = Map::new();
    for off in [0].into_iter().chain(switches.map(|statement| statement.line)) {
        let variant = scenario.without_line(off)?;
        let run = |profile: &Profile| outcome(&variant, profile, images);
        runs.insert(off.to_string(), profiles.iter().map(run).collect::<Result<Value, InputError>>()?);
    }
    let first = scenario.statements().first().map_or(1, |statement| statement.line);
    let lines: Vec<(u32, &str)> = (1..).zip(scenario.text().lines()).filter(|&(line, _)| line >= first).collect();
    Ok(json!({ "name": name, "lines": lines, "runs": runs }))
}

fn outcome(scenario: &Scenario, profile: &Profile, images: &mut Images) -> Result<Value, InputError> {
    let mut run = scenario.run(&RunOptions::new(profile.clone()).capture(true))?;
    if run.is_corrupt() {
        scenario.investigate(&mut run)?;
    }
    let notes = run.diagnostics().iter().filter(|found| found.severity > Severity::Performance).map(|found| {
        json!({ "line": found.site.origin.line(), "severity": found.severity.to_string(), "code": found.code.name(), "message": found.message })
    });
    Ok(json!({
        "cycles": run.cycles(),
        "output": run.outputs().last().map(|output| report::output(output, images, &mut Sources::new(Some(scenario)))),
        "costs": run.barriers().iter().map(|(line, cost)| (line.to_string(), cost.cycles().into())).collect::<Map<_, _>>(),
        "notes": notes.collect::<Value>(),
    }))
}
