//! The program's home terminal, which is standard input and output.

use std::io::{self, IsTerminal};
use std::path::Path;

use crate::failure::{About, Result};
use crate::host::keyboard::{self, Keyboard};
use crate::job::{self, HOME_TERMINAL};
use crate::system::{GLANCE_CYCLES, System, Tempo};

/// Standard input, which is not touched until the program reads its terminal.
#[derive(Default)]
pub struct Input {
    keyboard: Option<Keyboard>,
}

impl Input {
    /// Types what there is, if the program is reading. Returns the cycle at which to ask again.
    ///
    /// Simulated time stands still while a pipe is waited for, so that its timing cannot change the
    /// run. While a person is waited for, it follows the wall clock.
    pub fn supply(&mut self, system: &mut System) -> Result<u64> {
        system.tempo = Tempo::Fast;
        if !system.machine.wants_input(HOME_TERMINAL) {
            return Ok(u64::MAX);
        }
        let line = if io::stdin().is_terminal() {
            self.keyboard.get_or_insert_with(Keyboard::attach).poll()
        } else {
            Some(keyboard::read_line().cannot("read", Path::new("standard input"))?)
        };
        match line {
            Some(line) => job::type_line(system, &line),
            None => {
                system.tempo = Tempo::WallClock;
                return Ok(system.machine.now() + GLANCE_CYCLES);
            }
        }
        Ok(u64::MAX)
    }
}
