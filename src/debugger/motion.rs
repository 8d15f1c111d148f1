//! The commands that move through a run, forwards and backwards, and what they say on stopping.

use taltc_emu::{Probe, format_time};
use taltc_tal::index::Type;

use super::images::Images;
use super::points::{ARMED_TRAP, Cause, Hit, Lookout};
use super::stepping::{Stepper, Stride};
use super::timeline::{Found, Pause};
use super::{Answer, Debugger, Focus};
use crate::failure::Failure;
use crate::host;
use crate::job::Ending;
use crate::number::Number;
use crate::system::action::Timed;
use crate::system::inspect::{Duty, Task};

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Direction {
    Forwards,
    Backwards,
}

impl<'a> Debugger<'a> {
    /// `run`, with any `< FILE`.
    pub(super) fn run(&mut self, argument: &str) -> Answer<()> {
        let input = match argument.strip_prefix('<') {
            Some(path) => Some(host::read(path.trim().as_ref())?),
            None if argument.is_empty() => None,
            None => return Err(
                "only `< FILE` can follow; a startup message comes after `--` on the command line"
                    .into(),
            ),
        };
        self.timeline.restart(input.as_deref());
        (self.focus, self.has_started) = (None, true);
        self.points.catch_up(self.lens, self.timeline.machine());
        self.go(Direction::Forwards, None, 1)
    }

    /// Continues or steps `count` times, or until something else stops it.
    pub(super) fn go(
        &mut self,
        direction: Direction,
        stride: Option<Stride>,
        count: u32,
    ) -> Answer<()> {
        if !self.has_started {
            return Err("the program has not been run".into());
        } else if self.timeline.has_ended() && direction == Direction::Forwards {
            return Err(
                "the program has ended; `run` starts it again, and `reverse-step` goes back".into(),
            );
        }
        let result = self
            .result_type()
            .filter(|_| stride == Some(Stride::Out) && direction == Direction::Forwards);
        for left in (0..count).rev() {
            let (before, stepper) =
                (self.position(), stride.map(|it| self.stepper(direction, it)).transpose()?);
            let hit = match direction {
                Direction::Forwards => self.forwards(stepper)?,
                Direction::Backwards => self.backwards(stepper)?,
            };
            let Some(Hit { cause, task, .. }) = hit else { break };
            let is_as_asked = stride.is_none() || matches!(cause, Cause::Arrived);
            if matches!(cause, Cause::Breakpoint(ARMED_TRAP)) {
                self.stop_in_program(
                    task,
                    "The program has trapped, and its handler is about to run.",
                )?;
                break;
            }
            self.turn_to(task, 0);
            self.announce(&cause, before, stride)?;
            if let (Some(ty), Cause::Arrived) = (result, &cause) {
                self.say(format!("Value returned = {}", self.returned(ty)?))?;
            }
            if !is_as_asked || left == 0 {
                break;
            }
        }
        Ok(())
    }

    fn stepper(&self, direction: Direction, stride: Stride) -> Answer<Stepper<'a>> {
        if let Ok((kernel, task)) = self.process() {
            let frames = self.lens.frames(&kernel, task.pid.pin);
            if stride == Stride::Out && self.frame_number() + 1 >= frames.len() {
                return Err("this frame has no caller".into());
            }
            // All that is left then is Guardian's STOP.
            let is_at_end =
                self.spot().is_ok_and(|it| self.lens.images[it.image].ends_program(it.address));
            let is_exit = is_at_end && stride == Stride::Step && direction == Direction::Forwards;
            let stride = if is_exit { Stride::Next } else { stride };
            return Ok(Stepper::new(self.lens, stride, &kernel, task, self.frame()?));
        }
        // A process that has gone is followed by its backup, and was preceded by itself.
        let last = self.last_stepper.clone().unwrap_or_else(|| Stepper::of_program(self.lens));
        Ok(last.with(stride))
    }

    fn forwards(&mut self, stepper: Option<Stepper<'a>>) -> Answer<Option<Hit>> {
        let (mut lookout, mut hit) = (Lookout::new(self.lens, &mut self.points, stepper), None);
        let is_needed = lookout.is_needed();
        let probe: Probe = &mut |machine, cpu, arrival| {
            hit = lookout.see(machine, cpu, arrival);
            hit.is_some()
        };
        match self.timeline.advance(is_needed.then_some(probe))? {
            Pause::Probed => return Ok(hit),
            Pause::Trapped(pid, report) => {
                let kernel = self.lens.inspector.kernel(self.timeline.machine(), pid.cpu);
                let task = kernel
                    .and_then(|it| it.task(pid.pin))
                    .ok_or("the process that trapped has gone")?;
                self.stop_in_program(task, &format!("Stopped at a trap: {}", report.trim_end()))?;
            }
            Pause::Interrupted => self.stop_anywhere("Interrupted.")?,
            Pause::Ended(failure) => self.report_end(failure)?,
        }
        Ok(None)
    }

    fn backwards(&mut self, stepper: Option<Stepper<'a>>) -> Answer<Option<Hit>> {
        let (lens, now, points) = (self.lens, self.timeline.moment(), &self.points);
        let found = self.timeline.search_back(|start, replay| {
            let (mut points, mut latest) = (points.clone(), None);
            points.catch_up(lens, start);
            let stepper = stepper.as_ref().map(|stepper| stepper.for_replay(start));
            let mut lookout = Lookout::new(lens, &mut points, stepper);
            if lookout.is_needed() {
                replay(&mut |machine, cpu, arrival| {
                    let hit = lookout.see(machine, cpu, arrival).and_then(reversed);
                    latest = hit.filter(|hit| hit.at.moment < now).or(latest.take());
                    false
                })?;
            }
            Ok(latest)
        })?;
        let (target, hit) = match found {
            Found::Something(hit) => (hit.at, Some(hit)),
            Found::Nothing => (self.timeline.beginning(), None),
            Found::Interrupted => {
                return self.say("Interrupted, and still where it was.").map(|()| None);
            }
        };
        for Timed(delay, action) in self.timeline.go_to(target)? {
            let delay =
                if delay > 0 { format!("after {} ", format_time(delay)) } else { String::new() };
            self.say(format!("This is before `{delay}{action}`, which is undone."))?;
        }
        self.points.catch_up(lens, self.timeline.machine());
        if hit.is_none() {
            (self.focus, self.last_stepper) = (None, None);
            self.say("There is no more history: the program has yet to start.")?;
        }
        Ok(hit)
    }

    /// The process, and its innermost frame's L and routine.
    fn position(&self) -> Option<(Task, u16, Option<&'a str>)> {
        let (spot, images) = (self.spot().ok(), &self.lens.images);
        let routine = spot.and_then(|it| images[it.image].code().routine_at(it.address));
        Some((
            self.focus?.task,
            self.frame().map_or(0, |it| it.l),
            routine.map(|it| it.name.as_str()),
        ))
    }

    pub(super) fn turn_to(&mut self, task: Task, frame: usize) {
        (self.focus, self.listing) = (Some(Focus { task, frame }), None);
        self.last_stepper =
            self.process().ok().zip(self.frame().ok()).map(|((kernel, task), frame)| {
                Stepper::new(self.lens, Stride::Step, &kernel, task, frame)
            });
    }

    /// Turns to the innermost frame that is in the process's own code.
    pub(super) fn turn_to_own_code(&mut self, task: Task) {
        let kernel = self.lens.inspector.kernel_of(self.timeline.machine(), task);
        let frames = kernel.map(|it| self.lens.frames(&it, task.pid.pin)).unwrap_or_default();
        self.turn_to(task, frames.iter().position(|it| !it.is_in_system_code()).unwrap_or(0));
    }

    fn announce(
        &mut self,
        cause: &Cause,
        before: Option<(Task, u16, Option<&str>)>,
        stride: Option<Stride>,
    ) -> Answer<()> {
        let here = self.position();
        if let (Some((old, ..)), Some((new, ..))) = (before, here)
            && old != new
        {
            self.say(format!("[Switching to {}]", self.title(new)))?;
        }
        let lead = match *cause {
            Cause::Breakpoint(number) => {
                let is_temporary =
                    |it: &&super::points::Breakpoint| it.number == number && it.is_temporary;
                match self.points.breakpoints.iter().find(is_temporary).is_some()
                    && self.points.delete(number)
                {
                    true => format!("Temporary breakpoint {number}, "),
                    false => format!("Breakpoint {number}, "),
                }
            }
            Cause::BadCondition(number, ref mistake) => {
                format!("The condition cannot be tested: {mistake}\nBreakpoint {number}, ")
            }
            Cause::Change { number, ref expression, ref old, ref new, .. } => {
                format!("Watchpoint {number}: {expression}\nOld value = {old}\nNew value = {new}\n")
            }
            Cause::OutOfScope(number) => {
                self.points.delete(number);
                format!("Watchpoint {number} is deleted, because its procedure has returned.\n")
            }
            Cause::Arrived => String::new(),
        };
        if !lead.is_empty() || before != here || stride == Some(Stride::Out) {
            self.say(lead + &self.frame_text(0)?)?;
        }
        match stride {
            Some(Stride::Instruction | Stride::NextInstruction) => self.show_instruction(),
            _ => self.show_line(),
        }
    }

    fn stop_in_program(&mut self, task: Task, news: &str) -> Answer<()> {
        self.say(news)?;
        self.turn_to_own_code(task);
        self.show_frame()
    }

    /// Turns to the process that was being followed, or else to any primary that runs the user's program.
    fn stop_anywhere(&mut self, news: &str) -> Answer<()> {
        let own = self.lens.inspector.kernels(self.timeline.machine()).find_map(|kernel| {
            kernel.tasks().find(|task| {
                self.lens.images.run_by(&kernel, task.pid.pin) == Some(super::images::PROGRAM)
                    && kernel.duty(task.pid.pin) == Duty::Primary
            })
        });
        match self.process().ok().map(|(_, task)| task).or(own) {
            Some(task) => self.stop_in_program(task, news),
            None => self.say(news),
        }
    }

    fn report_end(&mut self, failure: Option<Failure>) -> Answer<()> {
        (self.focus, self.last_stepper) = (None, None);
        failure.iter().for_each(|failure| host::warn(failure.report()));
        self.say(match self.timeline.job.watch.ending {
            Some(Ending::Stopped) => "The program has exited normally.",
            Some(Ending::Abended) => "The program has abended.",
            Some(Ending::Lost) => "The program has been lost with its processor.",
            Some(Ending::Refused) => "The program could not be started.",
            None => "The run has ended.",
        })
    }

    fn result_type(&self) -> Option<Type> {
        let spot = Images::spot_of(&self.frame().ok()?, self.user_code())?;
        let (unit, id) = self.lens.images[spot.image].definition_at(spot.address)?;
        unit.index.definitions[id].routine()?.result
    }

    /// A function leaves its result on top of the register stack.
    fn returned(&self, ty: Type) -> Answer<Number> {
        let (kernel, task) = self.process()?;
        let registers = kernel.registers(task.pid.pin);
        let words = (0..usize::from(ty.words())).rev();
        let words =
            words.map(|depth| registers.r[usize::from(registers.env).wrapping_sub(depth) % 8]);
        Ok(Number::from_bits(ty, ty.wrap(words.fold(0, |bits, word| bits << 16 | i64::from(word)))))
    }
}

/// Going backwards, a change is met just before it is made, and the values trade places.
fn reversed(hit: Hit) -> Option<Hit> {
    match hit.cause {
        Cause::OutOfScope(_) => None,
        Cause::Change { number, expression, old, new, before } => {
            let cause = Cause::Change { number, expression, old: new, new: old, before };
            Some(Hit { cause, at: before?, ..hit })
        }
        _ => Some(hit),
    }
}
