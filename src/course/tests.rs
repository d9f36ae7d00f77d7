use emu_api::{Cause, Code};

use super::*;

fn run(lesson: &Lesson, text: &str, profile: Profile) -> Run {
    lesson.open(text).unwrap().run(&RunOptions::new(profile)).unwrap()
}

/// What each lesson's text blames for most of the damage.
fn told_causes(number: &str) -> &'static [Cause] {
    match number {
        "02" => &[Cause::DirtyInColourCache],
        "03" | "04" | "16" => &[Cause::Compressed, Cause::FastCleared],
        "05" => &[Cause::Compressed, Cause::NotYetWritten],
        "08" | "12" | "14" => &[Cause::Overwritten],
        _ => &[Cause::NotYetWritten],
    }
}

#[test]
fn every_folder_is_a_lesson() {
    let folder = Path::new(env!("CARGO_MANIFEST_DIR")).join("lessons");
    let folders = folder.read_dir().unwrap().filter(|entry| entry.as_ref().unwrap().path().is_dir());
    assert_eq!(folders.count(), LESSONS.len());
}

#[test]
fn each_exercise_fails_as_its_text_says() {
    for lesson in LESSONS {
        let name = lesson.folder;
        assert!(lesson.fault(&lesson.open(lesson.exercise).unwrap()).unwrap().is_some(), "{name} starts solved");
        let mut run = run(lesson, lesson.exercise, lesson.profile());
        if lesson.flaw == Flaw::Slow {
            assert!(
                run.passed() && lesson.text.contains(&format!("fewer cycles on `{}`", lesson.profile().name())),
                "{name}"
            );
            continue;
        }
        let text = lesson.text.replace('\n', " ");
        let promised: Vec<Code> =
            Code::ALL.iter().copied().filter(|code| text.contains(&format!("reports `{code}`"))).collect();
        let mut raised: Vec<Code> = run
            .diagnostics()
            .iter()
            .filter(|found| found.severity > Severity::Performance)
            .map(|found| found.code)
            .collect();
        raised.dedup();
        assert_eq!(raised, promised, "{name}");
        lesson.open(lesson.exercise).unwrap().investigate(&mut run).unwrap();
        let shown = run.outputs().last().unwrap();
        let main_cause = shown.split_by_cause().first().map(|(cause, _)| *cause);
        assert!(told_causes(&name[..2]).iter().any(|told| Some(*told) == main_cause), "{name}: {main_cause:?}");
        assert!(shown.differing() * 50 > shown.total(), "{name}: only {} texels are wrong", shown.differing());
    }
}

#[test]
fn each_solution_passes_on_every_profile() {
    for lesson in LESSONS {
        assert_eq!(lesson.fault(&lesson.open(lesson.solution).unwrap()).unwrap(), None, "{}", lesson.folder);
        for profile in Profile::built_in() {
            assert!(run(lesson, lesson.solution, profile.clone()).passed(), "{} on {}", lesson.folder, profile.name());
        }
    }
}

#[test]
fn deleting_the_faulty_draw_solves_nothing() {
    let lesson = &LESSONS[0];
    let attempt = lesson.open(&lesson.exercise.replace("  draw show", "# draw show")).unwrap();
    assert!(lesson.fault(&attempt).unwrap().unwrap().contains("picture"));
}

#[test]
fn one_bug_shows_differently_on_each_gpu() {
    let lesson = LESSONS.last().unwrap();
    let [strict, gcn, rdna2, turing] = [Profile::strict(), Profile::gcn(), Profile::rdna2(), Profile::turing()]
        .map(|profile| run(lesson, lesson.exercise, profile).outputs()[0].differing());
    assert!(strict > gcn && gcn > 0 && rdna2 == 0 && turing == 0, "{strict} {gcn} {rdna2} {turing}");
}
