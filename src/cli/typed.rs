//! The flags as they were typed, so that a message about a key of the flowgraph can name its flag.

use clap::ArgMatches;
use clap::parser::ValueSource;

/// Each key that the command line sets, and the words that set it.
#[derive(Debug, Default)]
pub(super) struct Typed(Vec<(String, String)>);

impl Typed {
    /// A flag that sets a key has that key as its id.
    pub fn new(program: &clap::Command, matches: &ArgMatches) -> Self {
        let command =
            matches.subcommand().and_then(|(name, given)| Some((program.find_subcommand(name)?, given)));
        let Some((command, given)) = command else { return Self::default() };
        let mut typed = Vec::new();
        for flag in command.get_arguments() {
            let (id, name) = (flag.get_id().as_str(), flag.get_long().unwrap_or_default());
            if !(id.contains('.') || id == "set") || given.value_source(id) != Some(ValueSource::CommandLine)
            {
                continue;
            }
            for value in given.get_raw(id).into_iter().flatten().map(|value| value.to_string_lossy()) {
                let key = if id == "set" { value.split('=').next().unwrap_or_default().trim() } else { id };
                let words = if flag.get_action().takes_values() {
                    format!("--{name} {value}")
                } else {
                    format!("--{name}")
                };
                typed.push((key.into(), words));
            }
        }
        Self(typed)
    }

    pub fn keys(&self) -> Vec<&str> {
        self.0.iter().map(|(key, _)| key.as_str()).collect()
    }

    /// `message`, after the flags that set the keys in it.
    pub fn blame(&self, message: &str) -> String {
        let words: Vec<_> = message.split(|c: char| !c.is_alphanumeric() && !"._".contains(c)).collect();
        let is_named = |key: &str| words.iter().any(|word| word.trim_end_matches('.') == key);
        // Lower modules know no tables: they say `users = 4`, or quote the name that they do not know.
        let is_shown =
            |key: &str| message.contains(&format!(" {} = ", key.rsplit('.').next().unwrap_or(key)));
        let is_quoted = |flag: &str| {
            flag.split([' ', ',', '=']).any(|part| message.contains(&format!("no scheme `{part}`")))
        };
        let is_blamed = |(key, flag): &&(String, String)| is_named(key) || is_shown(key) || is_quoted(flag);
        let flags: Vec<_> = self.0.iter().filter(is_blamed).map(|(_, flag)| format!("{flag:.80}")).collect();
        if flags.is_empty() { message.into() } else { format!("{}: {message}", flags.join(" ")) }
    }
}
