//! What an operator can do to a running system: the words of scripts, of `--fault` and of the
//! maintenance prompt.

use std::fmt;
use std::str::FromStr;

use taltc_emu::{Fault, format_time, parse_time};

/// Something that is done at one instant.
#[derive(Clone, Debug)]
pub enum Action {
    Fault(Fault),
    /// A line for the console's next prompt.
    Console(String),
    /// The BREAK key of the terminal that the user is at.
    Break,
}

/// An action and how many cycles from now it is due, written `TIME ACTION`.
#[derive(Clone, Debug)]
pub struct Timed(pub u64, pub Action);

/// A line of a script that starts with `@`, or a line at the maintenance prompt.
#[derive(Clone, Debug)]
pub enum Order {
    Do(Timed),
    Wait { cycles: u64 },
    Status,
}

/// The first word and the rest.
fn split(text: &str) -> (&str, &str) {
    let text = text.trim();
    text.split_once(char::is_whitespace).map_or((text, ""), |(word, rest)| (word, rest.trim()))
}

fn time(text: &str) -> Result<u64, String> {
    parse_time(text).map_err(|error| error.to_string())
}

impl fmt::Display for Action {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Action::Fault(fault) => fault.fmt(f),
            Action::Console(line) => write!(f, "console {line}"),
            Action::Break => f.write_str("break"),
        }
    }
}

impl fmt::Display for Timed {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{} {}", format_time(self.0), self.1)
    }
}

impl FromStr for Action {
    type Err = String;

    fn from_str(text: &str) -> Result<Action, String> {
        match split(text) {
            (verb, line) if verb.eq_ignore_ascii_case("console") => {
                match line.contains(char::is_control) {
                    true => {
                        Err("the text for the console must be one line, with no control characters"
                            .to_owned())
                    }
                    false => Ok(Action::Console(line.to_owned())),
                }
            }
            (verb, rest) if verb.eq_ignore_ascii_case("break") => match rest {
                "" => Ok(Action::Break),
                _ => Err("`break` takes nothing after it".to_owned()),
            },
            _ => text.parse::<Fault>().map(Action::Fault).map_err(|error| error.to_string()),
        }
    }
}

impl FromStr for Timed {
    type Err = String;

    fn from_str(text: &str) -> Result<Timed, String> {
        let (delay, action) = split(text);
        Ok(Timed(time(delay)?, action.parse()?))
    }
}

impl FromStr for Order {
    type Err = String;

    fn from_str(text: &str) -> Result<Order, String> {
        let (verb, rest) = split(text);
        match verb.to_ascii_lowercase().as_str() {
            "status" if rest.is_empty() => Ok(Order::Status),
            "status" => Err("`status` takes nothing after it".to_owned()),
            "wait" => Ok(Order::Wait { cycles: time(rest)? }),
            "after" => Ok(Order::Do(rest.parse()?)),
            _ => Ok(Order::Do(Timed(0, text.parse()?))),
        }
    }
}
