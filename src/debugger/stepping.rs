//! Decides where `step`, `next`, `finish` and their like come to rest.

use taltc_emu::Machine;

use super::follower::Follower;
use super::images::{ImageId, Images, PROGRAM};
use super::scene::Lens;
use crate::system::inspect::{Frame, Kernel, Task};

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Stride {
    /// To another line, in any routine.
    Step,
    /// To another line, in this routine or a caller.
    Next,
    Instruction,
    /// The same, over a call.
    NextInstruction,
    /// To a caller.
    Out,
}

/// Grows with each call: L, and then the place of a subprocedure's return address.
type Depth = (u16, u16);

#[derive(Clone, Copy)]
struct Standing<'a> {
    depth: Depth,
    line: Option<(&'a str, u32)>,
}

#[derive(Clone)]
pub struct Stepper<'a> {
    lens: &'a Lens,
    stride: Stride,
    follower: Follower,
    user_code: Option<ImageId>,
    /// Where it began.
    origin: Frame,
    /// Nothing deeper counts, unless the stride enters calls.
    floor: Depth,
    last: Option<Standing<'a>>,
    is_backwards: bool,
    /// A backup has taken over, and the first line that it is in counts, though not from its start.
    is_resuming: bool,
}

impl<'a> Stepper<'a> {
    pub fn new(
        lens: &'a Lens,
        stride: Stride,
        kernel: &Kernel,
        task: Task,
        origin: Frame,
    ) -> Stepper<'a> {
        let (follower, user_code) =
            (Follower::of(kernel, task), lens.images.run_by(kernel, task.pid.pin));
        let mut stepper = Stepper {
            lens,
            stride,
            follower,
            user_code,
            origin,
            floor: (0, 0),
            last: None,
            is_backwards: false,
            is_resuming: false,
        };
        let standing = stepper.standing(&origin);
        (stepper.floor, stepper.last) = (standing.depth, Some(standing));
        stepper
    }

    /// For when there is no process: the user's program has yet to start, or has ended.
    pub fn of_program(lens: &'a Lens) -> Stepper<'a> {
        Stepper {
            lens,
            stride: Stride::Step,
            follower: Follower::default(),
            user_code: Some(PROGRAM),
            origin: Frame { s: 0, p: 0, env: 0, l: 0 },
            floor: (u16::MAX, 0),
            last: None,
            is_backwards: false,
            is_resuming: false,
        }
    }

    pub fn with(self, stride: Stride) -> Stepper<'a> {
        Stepper { stride, ..self }
    }

    /// The same, for a stretch of the past, in which it accepts every place that it could go back to.
    pub fn for_replay(&self, start: &Machine) -> Stepper<'a> {
        let mut stepper = Stepper { last: None, is_backwards: true, ..self.clone() };
        stepper.follower.catch_up(self.lens, start);
        stepper.is_resuming = stepper.follower.is_vacant(self.lens, start);
        stepper
    }

    pub fn is_in_handler(&self) -> bool {
        self.origin.uses_system_data()
    }

    fn standing(&self, frame: &Frame) -> Standing<'a> {
        let (images, spot) = (&self.lens.images, Images::spot_of(frame, self.user_code));
        let link = spot.and_then(|it| frame.link(images[it.image].code()));
        Standing {
            depth: (frame.l, link.unwrap_or(0)),
            line: spot.and_then(|it| images.source_at(it)),
        }
    }

    /// Whether to stop, now that a processor has come to `frame`.
    pub fn accepts(&mut self, machine: &Machine, kernel: &Kernel, frame: &Frame) -> bool {
        let before = self.follower.task;
        let is_followed = match self.is_in_handler() {
            true => self.follower.task.is_some_and(|task| task.pid.cpu == kernel.cpu),
            false => self.follower.is_running(self.lens, machine, kernel),
        };
        self.is_resuming |= before != self.follower.task;
        let enters = matches!(self.stride, Stride::Step | Stride::Instruction);
        let is_deeper = !enters && frame.l > self.floor.0;
        if !is_followed || frame.uses_system_data() != self.is_in_handler() || is_deeper {
            return false;
        }
        let spot = Images::spot_of(frame, self.user_code);
        let is_by_line = matches!(self.stride, Stride::Step | Stride::Next);
        if is_by_line && spot.is_some_and(|it| self.lens.images[it.image].is_joint(it.address)) {
            return false;
        }
        let here = self.standing(frame);
        if !enters && here.depth > self.floor {
            return false;
        }
        let last = self.last.replace(here);
        let is_outside = here.depth < self.floor;
        if !self.is_backwards && frame.is_in_system_code() <= self.origin.is_in_system_code() {
            self.floor = self.floor.min(here.depth);
        }
        // Guardian's call of the main procedure is no part of a program, nor what it did for the last line.
        let has_left_program = frame.is_in_system_code() && !self.origin.is_in_system_code();
        match self.stride {
            Stride::Instruction | Stride::NextInstruction => true,
            _ if has_left_program && (self.is_backwards || here.depth <= self.floor) => false,
            Stride::Out => is_outside,
            Stride::Step | Stride::Next => {
                // As if it had just been called.
                let caller = Standing { depth: (0, 0), line: None };
                let last = if std::mem::take(&mut self.is_resuming) { Some(caller) } else { last };
                self.begins_line(frame, here, last)
            }
        }
    }

    fn begins_line(&self, frame: &Frame, here: Standing, last: Option<Standing>) -> bool {
        let Some(spot) = Images::spot_of(frame, self.user_code).filter(|_| here.line.is_some())
        else {
            return false;
        };
        let image = &self.lens.images[spot.image];
        let is_new = match last {
            Some(last) if last.depth == here.depth => last.line != here.line,
            Some(last) if last.depth < here.depth => true,
            // A return may lead into the middle of a line.
            _ => image.code().lines.binary_search_by_key(&frame.p, |&(start, _)| start).is_ok(),
        };
        is_new && image.code().routine_at(frame.p).is_some_and(|it| frame.p >= image.body_of(it))
    }
}
