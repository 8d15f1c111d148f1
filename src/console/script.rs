//! A script, or piped input, at the console.

use std::fmt::Display;
use std::path::Path;

use super::open_line::OpenLine;
use crate::failure::{About, Failure, Result};
use crate::host;
use crate::host::keyboard::{self, Keyboard};
use crate::system::action::{Order, Timed};
use crate::system::{Activity, GLANCE_CYCLES, System, Tempo};

enum Step {
    Type(Vec<u8>),
    Obey(Order),
    Comment,
}

impl Step {
    fn parse(line: &[u8]) -> std::result::Result<Step, String> {
        let line = line.strip_suffix(b"\n").unwrap_or(line);
        match line.strip_suffix(b"\r").unwrap_or(line) {
            [b'#', ..] => Ok(Step::Comment),
            [b'@', order @ ..] => String::from_utf8_lossy(order).parse().map(Step::Obey),
            text => Ok(Step::Type(text.to_vec())),
        }
    }

    fn check(&self, system: &System) -> std::result::Result<(), String> {
        match self {
            Step::Obey(Order::Do(Timed(_, action))) => system.check(action),
            _ => Ok(()),
        }
    }
}

fn mistake(source: impl Display, line: usize) -> impl Fn(String) -> Failure {
    move |cause| Failure::input(format!("{source}:{line}: {cause}"))
}

/// It is read and checked whole before anything runs, so that a mistake in it does no harm.
pub struct Script {
    name: String,
    /// Each with its line.
    steps: Vec<(Step, String)>,
}

impl Script {
    pub fn read(path: &Path) -> Result<Script> {
        Script::parse(path.display().to_string(), &host::read_text(path)?)
    }

    pub fn parse(name: String, text: &str) -> Result<Script> {
        let steps = text.lines().zip(1..).map(|(line, number)| {
            Ok((Step::parse(line.as_bytes()).map_err(mistake(&name, number))?, line.to_owned()))
        });
        Ok(Script { steps: steps.collect::<Result<_>>()?, name })
    }

    pub fn follow(self, system: &mut System) -> Result {
        self.perform(system, &mut Transcript::of(system))
    }

    /// Checks it, carries it out, and stops the system.
    pub fn perform(self, system: &mut System, audience: &mut impl Audience) -> Result {
        self.check(system)?;
        self.carry_out(system, audience)?;
        conclude(audience, system)
    }

    pub fn check(&self, system: &System) -> Result {
        let mut steps = self.steps.iter().zip(1..);
        steps
            .try_for_each(|((step, _), line)| step.check(system).map_err(mistake(&self.name, line)))
    }

    /// Requires: it has been checked.
    pub fn carry_out(self, system: &mut System, audience: &mut impl Audience) -> Result {
        let mut steps = self.steps.into_iter();
        // The comments at its head need not wait for the cold load.
        while let Some((Step::Comment, line)) = steps.as_slice().first() {
            audience.announce(line)?;
            steps.next();
        }
        follow(audience, system, |audience, _| {
            steps.next().map(|(step, line)| audience.announce(&line).map(|()| step)).transpose()
        })?
    }
}

/// The words of a comment that starts with `#>`, which is meant for whoever watches.
pub fn narration(line: &str) -> Option<&str> {
    line.strip_prefix("#>").map(str::trim)
}

/// An `@` line that does more than let time pass.
pub fn visible_order(line: &str) -> Option<&str> {
    line.strip_prefix('@').filter(|order| !order.starts_with("wait"))
}

/// With `has_company`, the machine goes on serving other people while the pipe is waited for.
pub fn follow_pipe(system: &mut System, has_company: bool) -> Result {
    let (keyboard, mut number) = (has_company.then(Keyboard::attach), 0);
    let transcript = &mut Transcript::of(system);
    let piped = follow(transcript, system, |transcript, system| {
        let line = match &keyboard {
            None => keyboard::read_line().cannot("read", Path::new("standard input"))?,
            Some(keyboard) => await_line(transcript, system, keyboard)?,
        };
        number += 1;
        let step = Step::parse(&line).and_then(|step| step.check(system).map(|()| step));
        (!line.is_empty()).then_some(step.map_err(mistake("standard input", number))).transpose()
    })?;
    let concluded = conclude(transcript, system);
    piped.and(concluded)
}

/// Whoever watches a script being followed.
pub trait Audience {
    /// Does what [`System::run`] does, at whatever pace suits.
    fn run(&mut self, system: &mut System, until: u64) -> Result<Option<Activity>> {
        system.run(until)
    }

    fn show(&mut self, activity: Activity) -> Result;

    /// Takes whole lines that are not the console's.
    fn interject(&mut self, lines: &str) -> Result;

    /// Takes each line of the script, just before it is carried out.
    fn announce(&mut self, _line: &str) -> Result {
        Ok(())
    }
}

/// Prints the console's output, with the host's line ends.
struct Transcript {
    console: usize,
    open_line: OpenLine,
    /// It has been ended for something of the script's own, and is printed again if it goes on.
    is_set_aside: bool,
}

impl Transcript {
    fn of(system: &System) -> Transcript {
        Transcript { console: system.console, open_line: OpenLine::default(), is_set_aside: false }
    }
}

impl Audience for Transcript {
    fn show(&mut self, activity: Activity) -> Result {
        let Some(mut bytes) = activity.printed_at(self.console) else { return Ok(()) };
        bytes.retain(|&byte| byte != b'\r');
        if std::mem::take(&mut self.is_set_aside) {
            self.open_line.print_again()?;
        }
        self.open_line.print(&bytes)
    }

    fn interject(&mut self, lines: &str) -> Result {
        if !self.open_line.is_empty() && !std::mem::replace(&mut self.is_set_aside, true) {
            host::print(b"\n")?;
        }
        host::print(lines.as_bytes())
    }
}

fn run_until(audience: &mut impl Audience, system: &mut System, until: u64) -> Result {
    while let Some(activity) = audience.run(system, until)? {
        audience.show(activity)?;
    }
    Ok(())
}

fn await_line(
    audience: &mut impl Audience,
    system: &mut System,
    keyboard: &Keyboard,
) -> Result<Vec<u8>> {
    loop {
        let line = keyboard.poll();
        system.tempo = if line.is_none() { Tempo::WallClock } else { Tempo::Fast };
        match line {
            Some(line) => return Ok(line),
            None => run_until(audience, system, system.machine.now() + GLANCE_CYCLES)?,
        }
    }
}

fn await_prompt(audience: &mut impl Audience, system: &mut System) -> Result {
    while !system.is_at_prompt() {
        audience.run(system, u64::MAX)?.map_or(Ok(()), |activity| audience.show(activity))?;
    }
    Ok(())
}

/// An `@` line is obeyed when the console has asked for input since the last typed line. One
/// that takes the console away therefore does not hold up the next, which may bring it back.
///
/// The inner result is that of `next`, after whose failure the system can still be stopped in good order.
fn follow<A: Audience>(
    audience: &mut A,
    system: &mut System,
    mut next: impl FnMut(&mut A, &mut System) -> Result<Option<Step>>,
) -> Result<Result> {
    await_prompt(audience, system)?;
    loop {
        match next(audience, system) {
            Ok(Some(Step::Comment)) => {}
            Ok(Some(Step::Type(line))) => {
                system.type_line(&line);
                await_prompt(audience, system)?;
            }
            Ok(Some(Step::Obey(Order::Do(timed)))) => system.arrange(timed)?,
            Ok(Some(Step::Obey(Order::Status))) => audience.interject(&system.status())?,
            Ok(Some(Step::Obey(Order::Wait { cycles }))) => {
                run_until(audience, system, system.machine.now() + cycles)?
            }
            last => return Ok(last.map(drop)),
        }
    }
}

fn conclude(audience: &mut impl Audience, system: &mut System) -> Result {
    system.stop(|activity| audience.show(activity))?;
    audience.interject("").and(system.require_processors())
}
