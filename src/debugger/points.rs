//! Breakpoints and watchpoints, and the probe that looks out for them.

use taltc_asm::SPACE_WORDS;
use taltc_emu::{Arrival, Machine};
use taltc_tal::index::Space;

use super::follower::Follower;
use super::images::{Images, PROGRAM, Spot};
use super::printing::Notation;
use super::scene::{Lens, Scene};
use super::stepping::Stepper;
use super::timeline::Instant;
use super::value::{Reference, Value};
use crate::system::inspect::{Frame, Kernel, Task};

/// The number of the breakpoint that stops a program at a trap that it has a handler for.
pub const ARMED_TRAP: usize = 0;

#[derive(Clone)]
pub struct Breakpoint {
    pub number: usize,
    pub spots: Vec<Spot>,
    pub condition: Option<String>,
    pub is_temporary: bool,
}

#[derive(Clone)]
pub struct Watchpoint<'a> {
    pub number: usize,
    pub expression: String,
    reference: Reference<'a>,
    follower: Follower,
    /// As it last was: its words, and how it prints.
    words: Vec<u16>,
    value: String,
    /// When it was last seen to be so.
    seen: Option<Instant>,
}

#[derive(Clone, Default)]
pub struct Points<'a> {
    pub breakpoints: Vec<Breakpoint>,
    pub watchpoints: Vec<Watchpoint<'a>>,
}

/// Why a probe has stopped the machine.
pub enum Cause {
    Breakpoint(usize),
    /// The condition of this breakpoint cannot be evaluated, for this reason.
    BadCondition(usize, String),
    /// With the last instant at which the old value was seen.
    Change {
        number: usize,
        expression: String,
        old: String,
        new: String,
        before: Option<Instant>,
    },
    /// The procedure that this watchpoint's variable belongs to has returned.
    OutOfScope(usize),
    Arrived,
}

pub struct Hit {
    pub cause: Cause,
    pub task: Task,
    pub at: Instant,
}

impl<'a> Watchpoint<'a> {
    pub fn new(
        number: usize,
        expression: &str,
        reference: Reference<'a>,
        follower: Follower,
    ) -> Self {
        let (expression, words, value) = (expression.to_owned(), Vec::new(), String::new());
        Watchpoint { number, expression, reference, follower, words, value, seen: None }
    }

    fn read(&mut self, scene: &Scene) {
        let words =
            self.reference.words().map(|it| scene.word(self.reference.space, it).unwrap_or(0));
        self.words = words.collect();
        let printed = scene.print(&Value::Stored(self.reference), Notation::Natural);
        self.value = printed.unwrap_or_else(|_| "<unreadable>".to_owned());
    }

    /// Takes the value as it is at some other moment of the run.
    fn catch_up(&mut self, lens: &Lens, machine: &Machine) {
        self.follower.catch_up(lens, machine);
        let scene = self.follower.task.and_then(|task| lens.scene(machine, task, None));
        self.read(&scene.unwrap_or_else(|| lens.before_start()));
        self.seen = Some(Instant::of(machine));
    }

    fn check(
        &mut self,
        lens: &Lens,
        machine: &Machine,
        kernel: &Kernel,
        frame: &Frame,
    ) -> Option<Cause> {
        let is_own = !frame.uses_system_data() && self.follower.is_running(lens, machine, kernel);
        let space = match self.reference.space {
            Space::System if self.follower.task?.pid.cpu == kernel.cpu => {
                taltc_emu::Space::SystemData
            }
            Space::Data if is_own => taltc_emu::Space::UserData,
            _ => return None,
        };
        let before = self.seen.replace(Instant::of(machine));
        let is_out_of_scope =
            is_own && self.reference.frame.is_some_and(|owner| (frame.l, frame.s) < owner);
        let mut words = self.reference.words().zip(&self.words);
        if is_out_of_scope {
            return Some(Cause::OutOfScope(self.number));
        } else if words
            .all(|(at, &old)| machine.peek(kernel.cpu, space, at).is_none_or(|it| it == old))
        {
            return None;
        }
        let old = self.value.clone();
        self.read(&lens.scene(machine, kernel.running(), None)?);
        let (number, expression, new) = (self.number, self.expression.clone(), self.value.clone());
        (old != new).then_some(Cause::Change { number, expression, old, new, before })
    }
}

impl Breakpoint {
    fn check(
        &self,
        lens: &Lens,
        machine: &Machine,
        kernel: &Kernel,
        frame: &Frame,
    ) -> Option<Cause> {
        let (images, task) = (&lens.images, kernel.running());
        self.spots.iter().find(|spot| spot.address == frame.p)?;
        let user_code = images.run_by(kernel, task.pid.pin);
        let spot = Images::spot_of(frame, user_code).filter(|spot| self.spots.contains(spot))?;
        // The console's interpreter calls system procedures too, which is not what anyone is after.
        if user_code != Some(PROGRAM)
            && (self.number == ARMED_TRAP || images.is_in_system_procedure(spot))
        {
            return None;
        }
        let Some(condition) = &self.condition else { return Some(Cause::Breakpoint(self.number)) };
        match lens.scene(machine, task, Some(*frame))?.is_true(condition) {
            Ok(is_true) => is_true.then_some(Cause::Breakpoint(self.number)),
            Err(mistake) => Some(Cause::BadCondition(self.number, mistake.to_string())),
        }
    }
}

impl Points<'_> {
    pub fn catch_up(&mut self, lens: &Lens, machine: &Machine) {
        self.watchpoints.iter_mut().for_each(|watchpoint| watchpoint.catch_up(lens, machine));
    }

    /// Gives whether there was one with this number.
    pub fn delete(&mut self, number: usize) -> bool {
        let before = self.breakpoints.len() + self.watchpoints.len();
        self.breakpoints.retain(|it| it.number != number);
        self.watchpoints.retain(|it| it.number != number);
        self.breakpoints.len() + self.watchpoints.len() < before
    }
}

pub struct Lookout<'a, 'p> {
    lens: &'a Lens,
    points: &'p mut Points<'a>,
    stepper: Option<Stepper<'a>>,
    /// By address, whether some image has a breakpoint there.
    marks: Vec<bool>,
    /// It must look at every instruction of processes, and of interrupt handlers.
    follows: [bool; 2],
}

impl<'a, 'p> Lookout<'a, 'p> {
    pub fn new(lens: &'a Lens, points: &'p mut Points<'a>, stepper: Option<Stepper<'a>>) -> Self {
        let mut marks = vec![false; SPACE_WORDS];
        let spots = points.breakpoints.iter().flat_map(|breakpoint| &breakpoint.spots);
        spots.for_each(|spot| marks[usize::from(spot.address)] = true);
        let follows = [
            stepper.is_some() || !points.watchpoints.is_empty(),
            stepper.as_ref().is_some_and(Stepper::is_in_handler)
                || points.watchpoints.iter().any(|it| it.reference.space == Space::System),
        ];
        Lookout { lens, points, stepper, marks, follows }
    }

    /// If not, the machine can run at full speed.
    pub fn is_needed(&self) -> bool {
        self.follows[0] || !self.points.breakpoints.is_empty()
    }

    #[inline]
    pub fn see(&mut self, machine: &Machine, cpu: usize, arrival: Arrival) -> Option<Hit> {
        let frame = Frame::from(machine.registers(cpu));
        let is_wanted =
            self.marks[usize::from(frame.p)] || self.follows[usize::from(frame.uses_system_data())];
        if is_wanted && arrival != Arrival::Resumed {
            self.look(machine, cpu, &frame)
        } else {
            None
        }
    }

    fn look(&mut self, machine: &Machine, cpu: usize, frame: &Frame) -> Option<Hit> {
        let (lens, points) = (self.lens, &mut *self.points);
        let kernel = lens.inspector.kernel(machine, cpu)?;
        let has_arrived =
            self.stepper.as_mut().is_some_and(|it| it.accepts(machine, &kernel, frame));
        // A second watchpoint on the same word tells of it an instruction later.
        let change =
            points.watchpoints.iter_mut().find_map(|it| it.check(lens, machine, &kernel, frame));
        let cause = change
            .or_else(|| {
                points.breakpoints.iter().find_map(|it| it.check(lens, machine, &kernel, frame))
            })
            .or(has_arrived.then_some(Cause::Arrived))?;
        Some(Hit { cause, task: kernel.running(), at: Instant::of(machine) })
    }
}
