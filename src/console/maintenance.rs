//! The maintenance prompt: the `@` lines of a script, typed at a terminal.

use rustyline::completion::Completer;
use rustyline::history::DefaultHistory;
use rustyline::{CompletionType, Config, Context, Editor};

use crate::failure::Result;
use crate::system::System;
use crate::system::action::{Order, Timed};

const PROMPT: &str = "maintenance> ";

/// Each command's form, and what it does.
const COMMANDS: [(&str, &str); 16] = [
    ("status", "list every part and its state"),
    ("fail PART", "break a part, named as `status` names it"),
    ("repair PART", "mend it"),
    ("noise bus x|y PERCENT", "corrupt that share of packets"),
    ("flip cpu N BITS [ADDRESS]", "flip bits of a word of memory"),
    ("flip map N SELECTOR", "spoil the parity of a map's entry"),
    ("burst drive NAME BITS [SECTOR]", "damage a run of bits in a sector"),
    ("outage TIME [cpu N]", "cut the mains"),
    ("brownout PERCENT TIME", "lower the mains voltage"),
    ("slot CONTROLLER off|on", "switch a controller's slot"),
    ("console TEXT", "type a line at the console's next prompt"),
    ("break", "press the console's BREAK key"),
    ("after TIME COMMAND", "do one of those later"),
    ("wait TIME", "let simulated time pass at full speed"),
    ("help", "show this list"),
    ("quit", "stop the system"),
];

/// Completes a word from the whole commands that this machine could be given.
struct Phrases(Vec<String>);

impl Phrases {
    fn of(system: &System) -> Phrases {
        let verbs = COMMANDS.iter().filter_map(|(form, _)| form.split(' ').next());
        let mut phrases: Vec<String> = verbs.map(str::to_owned).collect();
        for part in system.machine.status().into_iter().map(|(part, _)| part.to_string()) {
            let (kind, name) = part.split_once(' ').unwrap_or_default();
            phrases.extend([format!("fail {part}"), format!("repair {part}")]);
            phrases.extend(match kind {
                "bus" => vec![format!("noise {part}")],
                "cpu" => vec![format!("flip {part}")],
                "drive" => vec![format!("burst {part}")],
                "controller" => vec![format!("slot {name} off"), format!("slot {name} on")],
                _ => vec![],
            });
        }
        Phrases(phrases)
    }

    /// Where the last word of the line starts, and what it could become.
    fn endings(&self, line: &str) -> (usize, Vec<String>) {
        let start = line.rfind([' ', '@']).map_or(0, |before| before + 1);
        let typed = line.to_ascii_lowercase();
        let mut words: Vec<&str> =
            typed[..start].trim_start_matches('@').split_whitespace().collect();
        if words.len() >= 2 && words[0] == "after" {
            words.drain(..2);
        }
        let next = self.0.iter().filter_map(|phrase| {
            let mut rest = phrase.split(' ');
            words.iter().all(|&word| rest.next() == Some(word)).then(|| rest.next())?
        });
        let mut endings: Vec<String> = next
            .filter(|word| word.starts_with(&typed[start..]))
            .map(|word| format!("{word} "))
            .collect();
        endings.sort();
        endings.dedup();
        (start, endings)
    }
}

impl Completer for Phrases {
    type Candidate = String;

    fn complete(
        &self,
        line: &str,
        cursor: usize,
        _: &Context,
    ) -> rustyline::Result<(usize, Vec<String>)> {
        Ok(self.endings(&line[..cursor]))
    }
}

impl rustyline::hint::Hinter for Phrases {
    type Hint = String;
}
impl rustyline::highlight::Highlighter for Phrases {}
impl rustyline::validate::Validator for Phrases {}
impl rustyline::Helper for Phrases {}

pub struct Prompt(Editor<Phrases, DefaultHistory>);

impl Prompt {
    pub fn new(system: &System) -> rustyline::Result<Prompt> {
        // Bracketed paste is a mode of the terminal, which a signal could leave switched on.
        let config = Config::builder().completion_type(CompletionType::List).bracketed_paste(false);
        let mut editor = Editor::with_config(config.build())?;
        editor.set_helper(Some(Phrases::of(system)));
        Ok(Prompt(editor))
    }

    /// The next command, or `None` to go back to the console. Keys that were typed `ahead` of the
    /// prompt come first.
    pub fn read(&mut self, ahead: &mut Vec<u8>) -> Option<String> {
        let end = ahead.iter().position(|key| b"\r\n".contains(key));
        let start: Vec<u8> = ahead.drain(..end.map_or(ahead.len(), |end| end + 1)).collect();
        let start = String::from_utf8_lossy(&start);
        let line = if end.is_some() {
            crate::host::warn(format!("{PROMPT}{}\n", start.trim_end()));
            start.into_owned()
        } else {
            self.0.readline_with_initial(PROMPT, (&start, "")).ok()?
        };
        let line = Some(line.trim()).filter(|line| !line.is_empty())?;
        self.0.add_history_entry(line).ok().map(|_| line.to_owned())
    }
}

pub enum Response {
    Text(String),
    Wait { cycles: u64 },
    Quit,
}

pub fn obey(line: &str, system: &mut System) -> Result<Response> {
    let line = line.trim_start_matches('@');
    if line.eq_ignore_ascii_case("quit") {
        return Ok(Response::Quit);
    } else if line.eq_ignore_ascii_case("help") {
        return Ok(Response::Text(
            COMMANDS.iter().map(|(form, effect)| format!("{form:32}{effect}\n")).collect(),
        ));
    }
    let order = line.parse().and_then(|order| match &order {
        Order::Do(Timed(_, action)) => system.check(action).map(|()| order),
        _ => Ok(order),
    });
    Ok(match order {
        Err(mistake) => Response::Text(format!("{mistake}\n")),
        Ok(Order::Status) => Response::Text(system.status()),
        Ok(Order::Wait { cycles }) => Response::Wait { cycles },
        Ok(Order::Do(timed)) => system.arrange(timed).map(|()| Response::Text(String::new()))?,
    })
}

#[cfg(test)]
mod tests {
    #[test]
    fn words_are_completed_in_their_place() {
        let phrases = ["fail cpu 0", "fail cpu 1", "fail channel 0", "flip cpu 0"];
        let phrases = super::Phrases(phrases.map(str::to_owned).into());
        let complete = |line| phrases.endings(line);
        assert_eq!(complete("f"), (0, vec!["fail ".to_owned(), "flip ".to_owned()]));
        assert_eq!(complete("@FAIL ch"), (6, vec!["channel ".to_owned()]));
        assert_eq!(complete("after 2s fail cpu "), (18, vec!["0 ".to_owned(), "1 ".to_owned()]));
        assert_eq!(complete("repair c"), (7, vec![]));
    }
}
