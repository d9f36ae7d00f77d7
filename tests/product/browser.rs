//! Opens the pages in headless Chromium and clicks through them. `EMU12_BROWSER` names another binary.

use std::process::Command;

use emu12::{Profile, Scenario};

use crate::broken;
use crate::cli::Desk;
use crate::report::page;

/// Adds a script from `browser/` to a page, and fails on anything in the console but its last word.
fn click_through(desk: &Desk, name: &str, script: &str) {
    let helpers = include_str!("browser/helpers.js");
    desk.write(name, format!("{}<script>{helpers}\nrunTest(async () => {{\n{script}\n}});</script>", desk.read(name)));
    for size in ["1500,900", "420,800"] {
        let output = Command::new(std::env::var_os("EMU12_BROWSER").unwrap_or("chromium".into()))
            .args([
                "--headless",
                "--no-sandbox",
                "--disable-gpu",
                "--disable-background-networking",
                "--enable-logging=stderr",
            ])
            .args(["--virtual-time-budget=20000", &format!("--window-size={size}")])
            .arg(format!("--user-data-dir={}", desk.path("profile").display()))
            .arg(format!("--screenshot={}", desk.path("page.png").display()))
            .arg(desk.path(name))
            .output()
            .expect("Chromium is installed");
        let log = String::from_utf8_lossy(&output.stderr);
        let console: Vec<&str> = log.lines().filter(|line| line.contains(":CONSOLE")).collect();
        assert!(matches!(console[..], [only] if only.contains("\"passed\"")), "{name} at {size}: {console:#?}");
    }
}

#[test]
#[ignore = "needs Chromium"]
fn the_reports_views_select_in_one_another() {
    let desk = Desk::new();
    let scenario = broken("shadow-map", "DEPTH_WRITE ->");
    let hostile =
        scenario.with_text(format!("{}# </script><img src=x onerror=console.log(1)>", scenario.text())).unwrap();
    desk.write("report.html", page(&hostile, Profile::strict()));
    click_through(&desk, "report.html", include_str!("browser/report.js"));
}

#[test]
#[ignore = "needs Chromium"]
fn a_report_of_ten_thousand_commands_can_be_walked() {
    let desk = Desk::new();
    let lines = "  clear_uav data {1}\n  uav_barrier data\n".repeat(5000);
    let text = format!("queue gfx direct\nbuffer data size=256 flags=uav\nexecute gfx\n{lines}end\noutput data");
    desk.write("long.html", page(&Scenario::parse("long.emu", text).unwrap(), Profile::gcn()));
    click_through(&desk, "long.html", include_str!("browser/long.js"));
}

#[test]
#[ignore = "needs Chromium"]
fn audits_and_comparisons_show_their_findings() {
    let desk = Desk::new();
    desk.emu12("audit right.emu --report audit.html").says(0, &[]);
    click_through(&desk, "audit.html", "expectText('#source .note', 'needed');");
    desk.emu12("compare right.emu --report compare.html").says(0, &[]);
    let script = "expectText('#comparison', 'through-common'); await find('#comparison img').decode();";
    click_through(&desk, "compare.html", script);
}

#[test]
#[ignore = "needs Chromium"]
fn a_lessons_switches_change_its_picture() {
    let desk = Desk::new();
    desk.write("course/01-order/exercise.emu", "mine");
    desk.emu12("learn course").says(0, &["16 lessons"]);
    assert_eq!(desk.read("course/01-order/exercise.emu"), "mine");
    click_through(
        &desk,
        "course/index.html",
        "check(document.querySelectorAll('.lessons img').length === 16, 'a card a lesson');",
    );
    click_through(&desk, "course/16-works-on-my-gpu/index.html", include_str!("browser/lesson.js"));
}
