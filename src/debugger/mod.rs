//! The source-level debugger.
//!
//! A [`Timeline`] runs the job, and takes it back. While there is anything to stop for, a
//! [`points::Lookout`] probes each instruction. A [`scene::Scene`] gives names their values, from the
//! compiler's index of each of the [`images`].
//!
//! Invariant: nothing here writes to the machine, but for the faults that the user asks for. So a run is
//! the same, to the cycle, as under `taltc run`.

mod commands;
mod expression;
mod follower;
mod images;
mod motion;
mod points;
mod printing;
mod scene;
mod setting;
mod stepping;
mod timeline;
mod value;
mod views;

use std::fmt;
use std::ops::ControlFlow;

use crate::failure::{Failure, Result};
use crate::host;
use crate::job::{Job, RunOptions};
use crate::system::action::{Order, Timed};
use crate::system::inspect::{Frame, Inspector, Kernel, Task};
use commands::Verb;
use images::{ImageId, Images, PROGRAM, Spot};
use points::{ARMED_TRAP, Breakpoint, Points};
use printing::Notation;
pub use scene::Lens;
use scene::Scene;
use stepping::Stepper;
use timeline::Timeline;
use views::Listing;

/// Why a command could not be carried out.
pub enum Refusal {
    Mistake(String),
    Failure(Failure),
}

type Answer<T> = std::result::Result<T, Refusal>;

impl From<String> for Refusal {
    fn from(mistake: String) -> Refusal {
        Refusal::Mistake(mistake)
    }
}

impl From<&str> for Refusal {
    fn from(mistake: &str) -> Refusal {
        mistake.to_owned().into()
    }
}

impl From<Failure> for Refusal {
    fn from(failure: Failure) -> Refusal {
        Refusal::Failure(failure)
    }
}

impl fmt::Display for Refusal {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Refusal::Mistake(mistake) => f.write_str(mistake),
            Refusal::Failure(failure) => {
                f.write_str(failure.report().trim_start_matches("error: ").trim_end())
            }
        }
    }
}

/// The process and the frame that commands are about.
#[derive(Clone, Copy)]
struct Focus {
    task: Task,
    frame: usize,
}

pub struct Debugger<'a> {
    lens: &'a Lens,
    timeline: Timeline,
    points: Points<'a>,
    last_number: usize,
    has_started: bool,
    focus: Option<Focus>,
    /// As from the last stop, for when the process has gone since.
    last_stepper: Option<Stepper<'a>>,
    listing: Option<Listing>,
}

impl Lens {
    pub fn new(options: &RunOptions, job: &Job) -> Result<Lens> {
        Ok(Lens { images: Images::build(options)?, inspector: Inspector::new(&job.system)? })
    }
}

fn count<T: std::str::FromStr>(text: &str, default: T) -> Answer<T> {
    if text.is_empty() {
        Ok(default)
    } else {
        text.parse().map_err(|_| format!("{text} is not a count").into())
    }
}

impl<'a> Debugger<'a> {
    pub fn new(lens: &'a Lens, job: Job) -> Result<Debugger<'a>> {
        let mut points = Points::default();
        // Any other trap is told of by the console, which needs no probe.
        if lens.images[PROGRAM].program.imports.iter().any(|name| name == "ARMTRAP")
            && let Ok(spots) = lens.images.locate("divert^to^handler", "")
        {
            points.breakpoints.push(Breakpoint {
                number: ARMED_TRAP,
                spots,
                condition: None,
                is_temporary: false,
            });
        }
        Ok(Debugger {
            lens,
            timeline: Timeline::new(job)?,
            points,
            last_number: 0,
            has_started: false,
            focus: None,
            last_stepper: None,
            listing: None,
        })
    }

    /// What an empty line should do after this one.
    pub fn repetition_of(line: &str) -> &str {
        match commands::parse(line) {
            Ok((Verb::Go(..) | Verb::Up | Verb::Down, _)) => line,
            Ok((Verb::List, _)) => "list",
            _ => "",
        }
    }

    /// Reports a mistake in a command, and fails only if the output is no longer read.
    pub fn obey(&mut self, line: &str) -> Result<ControlFlow<()>> {
        if line.trim().is_empty() || line.trim_start().starts_with('#') {
            return Ok(ControlFlow::Continue(()));
        }
        let done = match commands::parse(line) {
            Ok((Verb::Quit, _)) => return Ok(ControlFlow::Break(())),
            Ok((verb, rest)) => self.carry_out(verb, rest),
            Err(mistake) => Err(mistake.into()),
        };
        match done {
            Ok(()) => {}
            Err(Refusal::Failure(closed @ Failure::OutputClosed)) => return Err(closed),
            Err(refusal) => host::warn(format!("error: {refusal}\n")),
        }
        Ok(ControlFlow::Continue(()))
    }

    fn carry_out(&mut self, verb: Verb, rest: &str) -> Answer<()> {
        match verb {
            Verb::Run => self.run(rest),
            Verb::Start => {
                let main = self.lens.images.main().ok_or("the program has no main procedure")?;
                self.add_breakpoint(vec![main], None, true).and_then(|()| self.run(rest))
            }
            Verb::Go(direction, stride) => self.go(direction, stride, count(rest, 1)?),
            Verb::Break | Verb::BreakOnce => self.set_breakpoint(rest, verb == Verb::BreakOnce),
            Verb::Watch => self.set_watchpoint(rest),
            Verb::Delete => self.delete(rest),
            Verb::Points => self.show_points(),
            Verb::Print => self.print(rest),
            Verb::Backtrace => self.backtrace(count(rest, 100)?),
            Verb::Frame => self.select_frame(Some(count(rest, self.frame_number())?)),
            Verb::Up => self.select_frame(self.frame_number().checked_add(count(rest, 1)?)),
            Verb::Down => self.select_frame(self.frame_number().checked_sub(count(rest, 1)?)),
            Verb::List => self.list(rest),
            Verb::Disassemble => self.disassemble(rest),
            Verb::Registers => self.show_registers(),
            Verb::Locals | Verb::Parameters => self.show_variables(verb == Verb::Parameters),
            Verb::Processes => self.show_processes(!rest.is_empty()),
            Verb::Process => self.select_process(rest),
            Verb::Act => self.act(rest),
            Verb::Help | Verb::Quit => self.say(commands::help()),
        }
    }

    fn say(&self, line: impl AsRef<str>) -> Answer<()> {
        Ok(host::print(format!("{}\n", line.as_ref()).as_bytes())?)
    }

    fn process(&self) -> Answer<(Kernel<'_>, Task)> {
        let Focus { task, .. } = self.focus.ok_or(match self.timeline.has_ended() {
            true => "the program has ended",
            false => "the program is not running",
        })?;
        let kernel = self.lens.inspector.kernel_of(self.timeline.machine(), task);
        Ok((kernel.ok_or_else(|| format!("process {} has gone", task.pid))?, task))
    }

    fn user_code(&self) -> Option<ImageId> {
        self.process()
            .ok()
            .and_then(|(kernel, task)| self.lens.images.run_by(&kernel, task.pid.pin))
    }

    fn frames(&self) -> Answer<Vec<Frame>> {
        self.process().map(|(kernel, task)| self.lens.frames(&kernel, task.pid.pin))
    }

    fn frame_number(&self) -> usize {
        self.focus.map_or(0, |focus| focus.frame)
    }

    fn frame(&self) -> Answer<Frame> {
        self.frames()?.get(self.frame_number()).copied().ok_or_else(|| "that frame has gone".into())
    }

    fn spot(&self) -> Answer<Spot> {
        let spot = Images::spot_of(&self.frame()?, self.user_code());
        spot.ok_or_else(|| "this process runs a program that the debugger does not have".into())
    }

    fn spot_or_main(&self) -> Answer<Spot> {
        self.spot().or_else(|refusal| self.lens.images.main().ok_or(refusal))
    }

    fn scene(&self) -> Answer<Scene<'a, '_>> {
        if self.focus.is_none() && !self.timeline.has_ended() {
            return Ok(self.lens.before_start());
        }
        let scene = self.lens.scene(self.timeline.machine(), self.process()?.1, self.frame().ok());
        scene.ok_or_else(|| "the process has gone".into())
    }

    fn print(&self, rest: &str) -> Answer<()> {
        let (notation, expression) = match rest.strip_prefix('/') {
            Some(rest) => {
                let (letter, expression) = rest.split_once(' ').unwrap_or((rest, ""));
                (letter.parse()?, expression.trim())
            }
            None => (Notation::Natural, rest),
        };
        let scene = self.scene()?;
        self.say(format!("{expression} = {}", scene.print(&scene.evaluate(expression)?, notation)?))
    }

    fn act(&mut self, line: &str) -> Answer<()> {
        let system = &self.timeline.job.system;
        match line.parse()? {
            Order::Do(_) if !self.has_started || self.timeline.has_ended() => {
                Err("the program is not running; `--fault` gives a fault from the start".into())
            }
            Order::Do(Timed(delay, action)) => {
                system.check(&action)?;
                Ok(self.timeline.act(Timed(delay, action))?)
            }
            _ => self.say(system.status().trim_end()),
        }
    }
}
