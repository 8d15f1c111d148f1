//! Fails the processor of `$DATA`'s primary after each packet that it sends or receives, each EIO and
//! each I/O interrupt, throughout a program's run.

use taltc_emu::{CYCLES_PER_SECOND, Event, Fault, Machine, Part};

use super::rig::{self, DATA_CPU, LIMIT_CYCLES, TERMINAL};

/// The longest that the program may be held up.
const TAKEOVER_CYCLES: u64 = 5 * CYCLES_PER_SECOND;

#[derive(Clone)]
struct Run {
    machine: Machine,
    /// When the program printed each of its lines.
    lines: Vec<u64>,
    has_ended: bool,
}

impl Run {
    fn advance(&mut self, until: u64, trial: &str) {
        match self.machine.run(until) {
            Some(Event::Output { terminal: TERMINAL, bytes }) => {
                let error = String::from_utf8_lossy(&bytes);
                assert_eq!(error, "0\r\n", "{trial}: step {}", self.lines.len());
                self.lines.push(self.machine.now());
            }
            Some(Event::InputWanted { .. }) => self.has_ended = true,
            Some(halt @ Event::Halted { .. }) => panic!("{trial}: {halt:?}"),
            _ => assert!(
                self.machine.now() < LIMIT_CYCLES,
                "{trial}: step {} hangs",
                self.lines.len()
            ),
        }
    }

    fn fail_and_finish(mut self, stages: usize, trial: &str) -> Machine {
        self.machine.inject(&Fault::Fail(Part::Cpu(DATA_CPU))).unwrap();
        while !self.has_ended {
            self.advance(LIMIT_CYCLES, trial);
        }
        assert_eq!(self.lines.len(), stages, "{trial}");
        let longest = self.lines.windows(2).map(|pair| pair[1] - pair[0]).max().unwrap();
        assert!(longest <= TAKEOVER_CYCLES, "{trial}: a step took {longest} cycles");
        self.machine
    }
}

/// The program prints 0 at each of its `stages`. `check` gets the machine once it has ended.
pub fn sweep(program: &str, stages: usize, check: impl Fn(Machine, &str)) {
    let machine = rig::start(rig::images().unwrap(), program).unwrap();
    let mut run = Run { machine, lines: Vec::new(), has_ended: false };
    while run.lines.is_empty() {
        run.advance(LIMIT_CYCLES, "loading");
    }
    let mut trials = vec![0; stages - 1];
    while let Some(count) = trials.get_mut(run.lines.len() - 1) {
        let before = run.machine.exchanges(DATA_CPU);
        run.advance(run.machine.next_turn().unwrap(), "with no fault");
        if run.machine.exchanges(DATA_CPU) != before {
            *count += 1;
            let trial = format!("step {}, boundary {count}", run.lines.len());
            check(run.clone().fail_and_finish(stages, &trial), &trial);
        }
    }
    println!("boundaries in each step: {trials:?}");
    assert!(!trials.contains(&0), "{trials:?}");
}

#[test]
fn the_primary_can_fail_at_every_boundary() {
    let stages = rig::stages();
    let last = &stages[stages.len() - 1];
    sweep("STEPS", stages.len(), |machine, trial| rig::assert_holds(&machine, last, trial));
}
