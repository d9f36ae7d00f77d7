//! What users stored with a release still opens, and the JSON that their programs read keeps its fields.
//!
//! Files in `tests/stored` are never edited. A new format gets a new folder.

use serde_json::Value;

use crate::cli::Desk;
use crate::repository;

/// The paths of the fields of `old` that `new` lacks, or has with another type.
fn lost(old: &Value, new: &Value, path: &str) -> Vec<String> {
    match (old, new) {
        (Value::Object(old), Value::Object(new)) => {
            let field = |(name, old): (&String, &Value)| match new.get(name) {
                Some(new) => lost(old, new, &format!("{path}.{name}")),
                None => vec![format!("{path}.{name}")],
            };
            old.iter().flat_map(field).collect()
        }
        (Value::Array(old), Value::Array(new)) if old.is_empty() || !new.is_empty() => {
            old.iter().zip(new).take(1).flat_map(|(old, new)| lost(old, new, &format!("{path}[]"))).collect()
        }
        (Value::Null, _) | (Value::Bool(_), Value::Bool(_)) => Vec::new(),
        (Value::Number(_), Value::Number(_)) | (Value::String(_), Value::String(_)) => Vec::new(),
        _ => vec![path.into()],
    }
}

#[test]
fn files_and_commands_of_format_1_still_work() {
    let desk = Desk::new();
    for entry in repository("tests/stored/format-1").read_dir().unwrap() {
        let entry = entry.unwrap();
        desk.write(entry.file_name().to_str().unwrap(), std::fs::read(entry.path()).unwrap());
    }
    desk.write("broken.emu", desk.read("frame.emu").replace("transition scene", "# transition scene"));
    let Value::Object(answers) = serde_json::from_str(&desk.read("answers.json")).unwrap() else { panic!() };
    assert!(answers.len() > 5);
    for (command, old) in answers {
        let done = desk.emu12(&command);
        assert_eq!(done.status, old["status"], "{command}: {}", done.out);
        assert_eq!(lost(&old["json"], &done.json(), ""), [""; 0], "{command}");
    }
}
