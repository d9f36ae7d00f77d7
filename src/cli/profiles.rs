//! `emu12 profiles`.

use emu_api::Profile;
use serde_json::{Value, json};

use super::console::{Console, table};
use super::options;
use super::outcome::{Outcome, Status};

/// List the built-in profiles, or print one as TOML
#[derive(clap::Args)]
#[command(after_help = "Examples:
  emu12 profiles
  emu12 profiles gcn > mine.toml     Start a profile of your own, for `--profile mine.toml`
  emu12 profiles mine.toml           Check it")]
pub struct Profiles {
    /// A built-in profile, or a TOML file to check
    name: Option<String>,
    /// Print one JSON object
    #[arg(long)]
    json: bool,
}

impl Profiles {
    pub fn run(self, console: &Console) -> Outcome {
        console.promise_json(self.json);
        let chosen = self.name.as_deref().map(options::profile).transpose()?;
        let listed = chosen.clone().map_or_else(Profile::built_in, |profile| vec![profile]);
        if self.json {
            console.json(json!({ "profiles": listed.iter().map(describe).collect::<Value>() }));
        } else if let Some(profile) = chosen {
            console.print(profile.toml().trim_end());
        } else {
            let row = |profile: &Profile| {
                vec![profile.name().into(), profile.cores().to_string(), profile.description().into()]
            };
            console.print(table("<><", &["profile", "cores", "character"], listed.iter().map(row)));
        }
        Ok(Status::Pass)
    }
}

fn describe(profile: &Profile) -> Value {
    json!({ "name": profile.name(), "description": profile.description(), "cores": profile.cores(), "toml": profile.toml() })
}
