//! The debugger's vocabulary, which is gdb's where gdb has a word.

use super::motion::Direction::{self, Backwards, Forwards};
use super::stepping::Stride;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Verb {
    Run,
    Start,
    Go(Direction, Option<Stride>),
    Break,
    BreakOnce,
    Watch,
    Delete,
    Print,
    Backtrace,
    Frame,
    Up,
    Down,
    List,
    Disassemble,
    Registers,
    Locals,
    Parameters,
    Points,
    Processes,
    Process,
    /// A fault, or another of the maintenance prompt's orders.
    Act,
    Help,
    Quit,
}

/// A command's names, what may follow them, what it does, and its verb. Without a description it is
/// left out of the help.
struct Command(&'static [&'static str], &'static str, &'static str, Verb);

#[rustfmt::skip]
const COMMANDS: [Command; 35] = [
    Command(&["run", "r"], "[< FILE]", "start the program, or start it again", Verb::Run),
    Command(&["start"], "[< FILE]", "the same, and stop in the main procedure", Verb::Start),
    Command(&["continue", "c"], "[N]", "go on to a breakpoint, a change, a trap or the end", Verb::Go(Forwards, None)),
    Command(&["step", "s"], "[N]", "go to another line, into calls and into Guardian", Verb::Go(Forwards, Some(Stride::Step))),
    Command(&["next", "n"], "[N]", "the same, over calls", Verb::Go(Forwards, Some(Stride::Next))),
    Command(&["stepi", "si"], "[N]", "do one instruction", Verb::Go(Forwards, Some(Stride::Instruction))),
    Command(&["nexti", "ni"], "[N]", "the same, over a call", Verb::Go(Forwards, Some(Stride::NextInstruction))),
    Command(&["finish"], "", "go on until this frame returns", Verb::Go(Forwards, Some(Stride::Out))),
    Command(&["reverse-continue", "rc"], "[N]", "go back to a breakpoint or a change", Verb::Go(Backwards, None)),
    Command(&["reverse-step", "rs"], "[N]", "go back a line, into calls", Verb::Go(Backwards, Some(Stride::Step))),
    Command(&["reverse-next", "rn"], "[N]", "the same, over calls", Verb::Go(Backwards, Some(Stride::Next))),
    Command(&["reverse-stepi", "rsi"], "[N]", "go back an instruction", Verb::Go(Backwards, Some(Stride::Instruction))),
    Command(&["reverse-nexti", "rni"], "[N]", "", Verb::Go(Backwards, Some(Stride::NextInstruction))),
    Command(&["reverse-finish"], "", "go back to the call of this frame", Verb::Go(Backwards, Some(Stride::Out))),
    Command(&["break", "b"], "[PLACE] [if EXPR]", "stop at FILE:LINE, a LINE or a PROCEDURE", Verb::Break),
    Command(&["tbreak"], "[PLACE] [if EXPR]", "the same, once", Verb::BreakOnce),
    Command(&["watch"], "VARIABLE", "stop when it changes", Verb::Watch),
    Command(&["delete", "d"], "[N...]", "remove these breakpoints and watchpoints, or all", Verb::Delete),
    Command(&["info breakpoints", "info watchpoints"], "", "list them", Verb::Points),
    Command(&["print", "p"], "[/dxouct] EXPR [FOR N]", "show a value, or N elements from there", Verb::Print),
    Command(&["info locals"], "", "show this frame's variables", Verb::Locals),
    Command(&["info args"], "", "and its parameters", Verb::Parameters),
    Command(&["backtrace", "bt", "where", "info stack"], "[N]", "list the frames", Verb::Backtrace),
    Command(&["frame", "f"], "[N]", "choose one; also `up` and `down`", Verb::Frame),
    Command(&["up"], "[N]", "", Verb::Up),
    Command(&["down"], "[N]", "", Verb::Down),
    Command(&["list", "l"], "[PLACE | FIRST,LAST]", "show source", Verb::List),
    Command(&["disassemble"], "[PROCEDURE]", "show instructions", Verb::Disassemble),
    Command(&["registers", "info registers"], "", "show the process's registers", Verb::Registers),
    Command(&["processes", "info processes", "info threads"], "[all]", "list the programs' processes, or Guardian's too", Verb::Processes),
    Command(&["process", "thread"], "CPU,PIN | $NAME", "turn to one", Verb::Process),
    Command(&["fail", "repair"], "PART", "at this instant; `status` lists the parts", Verb::Act),
    Command(&["noise", "flip", "burst", "outage", "brownout", "slot", "console", "after", "status"], "", "", Verb::Act),
    Command(&["help", "h"], "", "", Verb::Help),
    Command(&["quit", "q", "exit"], "", "", Verb::Quit),
];

pub fn help() -> String {
    let rows =
        COMMANDS.iter().filter(|it| !it.2.is_empty()).map(|Command(names, rest, effect, _)| {
            let short = names
                .get(1)
                .filter(|it| it.len() <= 6)
                .map_or(String::new(), |it| format!(", {it}"));
            format!("{:33}{effect}\n", format!("{}{short} {rest}", names[0]))
        });
    rows.collect::<String>()
        + "The other faults are `noise`, `flip`, `burst`, `outage`, `brownout` and `slot`. `console TEXT` types at\n\
           the console, and `after TIME` puts any of these off. `quit` leaves."
}

/// Gives the verb and what follows it. Each word of a name may be cut short, if no other name starts so.
pub fn parse(line: &str) -> Result<(Verb, &str), String> {
    let (first, rest) = split(line);
    let (typed, rest) = match split(rest) {
        (second, rest) if first == "info" || first == "i" => (format!("info {second}"), rest),
        _ => (first.to_owned(), rest),
    };
    let typed = typed.to_ascii_lowercase();
    let names = || COMMANDS.iter().flat_map(|it| it.0.iter().map(move |&name| (name, it.3)));
    let mut found: Vec<_> = names().filter(|(name, _)| name.starts_with(&typed)).collect();
    found.sort_by_key(|(name, _)| name.len());
    match found.first() {
        None => Err(format!(
            "there is no command `{}`; `help` lists them",
            typed.trim_end().escape_debug()
        )),
        // The words of an action are read again, as a whole.
        Some(&(name, Verb::Act)) if name == typed => Ok((Verb::Act, line)),
        Some(&(name, verb))
            if verb != Verb::Act && (name == typed || found.iter().all(|it| it.1 == verb)) =>
        {
            Ok((verb, rest))
        }
        Some(_) => {
            let names: Vec<&str> = found.iter().map(|it| it.0).collect();
            Err(format!("`{}` could be {}", typed.trim_end(), names.join(", ")))
        }
    }
}

/// A slash, as in `print/x`, starts the rest.
fn split(line: &str) -> (&str, &str) {
    let line = line.trim();
    let (word, rest) = line.split_at(line.find([' ', '\t', '/']).unwrap_or(line.len()));
    (word, rest.trim())
}
