//! Keeps to one process, or to whichever member of its pair is the primary.

use taltc_emu::Machine;

use super::images::PROGRAM;
use super::scene::Lens;
use crate::system::inspect::{Duty, Kernel, Task};

/// By default it waits for the first process that runs the user's program.
#[derive(Clone, Default)]
pub struct Follower {
    pub task: Option<Task>,
    /// Of the pair, if the task is its primary.
    name: Option<String>,
}

fn name_as_primary(kernel: &Kernel, task: Task) -> Option<String> {
    let process = kernel.role(task.pid.pin).is_none().then(|| kernel.process(task.pid.pin))?;
    process.name.filter(|_| process.duty == Duty::Primary)
}

impl Follower {
    pub fn of(kernel: &Kernel, task: Task) -> Follower {
        Follower { task: Some(task), name: name_as_primary(kernel, task) }
    }

    pub fn is_vacant(&self, lens: &Lens, machine: &Machine) -> bool {
        let is_primary = |task: Task| {
            let kernel = lens.inspector.kernel_of(machine, task);
            kernel.is_some_and(|it| {
                it.duty(task.pid.pin) == Duty::Primary && !it.has_ended(task.pid.pin)
            })
        };
        self.task.is_none_or(|task| self.name.is_some() && !is_primary(task))
    }

    fn would_take(&self, lens: &Lens, kernel: &Kernel, candidate: Task) -> bool {
        match &self.name {
            Some(_) => name_as_primary(kernel, candidate) == self.name,
            None => lens.images.run_by(kernel, candidate.pid.pin) == Some(PROGRAM),
        }
    }

    /// Whether a processor is running the process, or one that has taken its place.
    pub fn is_running(&mut self, lens: &Lens, machine: &Machine, kernel: &Kernel) -> bool {
        let running = kernel.running();
        if self.task != Some(running)
            && self.is_vacant(lens, machine)
            && self.would_take(lens, kernel, running)
        {
            *self = Follower::of(kernel, running);
        }
        self.task == Some(running)
    }

    /// Finds the process again, at some other moment of the run.
    pub fn catch_up(&mut self, lens: &Lens, machine: &Machine) {
        if !self.is_vacant(lens, machine) {
            return;
        }
        let found = lens.inspector.kernels(machine).find_map(|kernel| {
            let task = kernel.tasks().find(|&task| self.would_take(lens, &kernel, task))?;
            Some(Follower::of(&kernel, task))
        });
        *self = found.unwrap_or_else(|| self.clone());
    }
}
