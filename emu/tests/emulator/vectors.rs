//! Runs the instruction tests in `vectors/`, one to a line: `code | before | after`.
//!
//! The code is assembled at P and each of its instructions is executed. A state is a list of
//! settings such as `stack=1,2 R7=3 M[10]=5,6 CC=L K=1 PRIV=1 S=100 trap=4`. `M` is user data, `SG`
//! system data, `UC` user code and `SC` system code. A value is decimal, `%` octal, a `"string"`,
//! or has `d` or `q` after it to fill two or four words. The stack is given bottom first.
//!
//! Whatever `after` does not name must be as it was, except P and the contents of registers.

use taltc_emu::layout::env;
use taltc_emu::{BareProcessor, Space, Stop};

use crate::assemble;

const FLAGS: [(&str, u16); 6] = [
    ("PRIV", env::PRIVILEGED),
    ("DS", env::SYSTEM_DATA),
    ("CS", env::SYSTEM_CODE),
    ("T", env::TRAPS),
    ("K", env::CARRY),
    ("V", env::OVERFLOW),
];

const SPACES: [(&str, Space); 4] = [
    ("M", Space::UserData),
    ("SG", Space::SystemData),
    ("UC", Space::UserCode),
    ("SC", Space::SystemCode),
];

fn words(value: &str) -> Vec<u16> {
    if let Some(text) = value.strip_prefix('"') {
        return taltc_asm::to_words(text.trim_end_matches('"').as_bytes());
    }
    let (digits, count) = match value.split_at(value.len() - 1) {
        (digits, "d") => (digits, 2),
        (digits, "q") => (digits, 4),
        _ => (value, 1),
    };
    let number = match digits.strip_prefix('%') {
        Some(octal) => i64::from_str_radix(octal, 8),
        None => digits.parse(),
    };
    let number = number.unwrap_or_else(|_| panic!("`{value}` is no value"));
    (0..count).rev().map(|word| (number >> (16 * word)) as u16).collect()
}

fn with_field(word: u16, field: u16, value: u16) -> u16 {
    word & !field | value & field
}

#[derive(Clone, Default)]
struct State {
    cpu: BareProcessor,
    trap: Option<u16>,
    parameter: Option<u16>,
}

impl State {
    fn apply(&mut self, settings: &str) {
        for setting in settings.split_whitespace() {
            let (name, value) = setting.split_once('=').expect("a setting has a value");
            self.set(name, value);
        }
    }

    fn set(&mut self, name: &str, value: &str) {
        let values = || value.split_terminator(',').flat_map(words).collect::<Vec<_>>();
        let mut registers = self.cpu.registers();
        match name {
            "trap" => self.trap = Some(values()[0]),
            "parameter" => self.parameter = Some(values()[0]),
            "P" => registers.p = values()[0],
            "L" => registers.l = values()[0],
            "S" => registers.s = values()[0],
            "MASK" => registers.mask = values()[0],
            "RP" => registers.env = with_field(registers.env, env::RP, values()[0]),
            "CC" => {
                let cc = [env::NEGATIVE, env::ZERO, 0]["LEG".find(value).expect("L, E or G")];
                registers.env = with_field(registers.env, env::NEGATIVE | env::ZERO, cc);
            }
            "stack" => {
                let stack = values();
                registers.r[..stack.len()].copy_from_slice(&stack);
                registers.env = with_field(registers.env, env::RP, stack.len() as u16 + 7);
            }
            _ => {
                if let Some(&(_, flag)) = FLAGS.iter().find(|(flag, _)| *flag == name) {
                    registers.env = with_field(registers.env, flag, flag * values()[0]);
                } else if let Some((space, address)) = name.trim_end_matches(']').split_once('[') {
                    let space = SPACES.iter().find(|(each, _)| *each == space).expect("a space");
                    self.cpu.write(space.1, words(address)[0], &values());
                } else {
                    let first = name.strip_prefix('R').expect("a known name");
                    let first = usize::from(words(first)[0]);
                    registers.r[first..first + values().len()].copy_from_slice(&values());
                }
            }
        }
        self.cpu.set_registers(registers);
    }

    fn execute(&mut self, instructions: usize) {
        while self.cpu.instructions() < instructions as u64 && self.trap.is_none() {
            if let Some(Stop::Trap(trap)) = self.cpu.step() {
                (self.trap, self.parameter) = (Some(trap.level), trap.parameter);
            }
        }
    }
}

fn check(vector: &str) -> Result<(), String> {
    let [code, before, after] = vector.split('|').collect::<Vec<_>>()[..] else {
        return Err("a vector has three columns".to_owned());
    };
    let code = assemble(code);
    let mut actual = State::default();
    actual.apply(before);
    let start = actual.cpu.registers();
    let space = if start.env & env::SYSTEM_CODE == 0 { Space::UserCode } else { Space::SystemCode };
    actual.cpu.write(space, start.p, &code);

    let mut expected = actual.clone();
    actual.execute(code.len());
    let registers = actual.cpu.registers();
    let p = start.p + code.len() as u16;
    expected.cpu.set_registers(taltc_emu::RegisterValues { r: registers.r, p, ..start });
    expected.apply(after);

    let outcome = |state: &State| (state.cpu.registers(), state.trap, state.parameter);
    if outcome(&actual) != outcome(&expected) {
        return Err(format!("gave   {:?}\n  wanted {:?}", outcome(&actual), outcome(&expected)));
    }
    for (name, space) in &SPACES[..2] {
        for address in 0..=u16::MAX {
            let [gave, wanted] = [&actual, &expected].map(|it| it.cpu.read(*space, address));
            if gave != wanted {
                return Err(format!("{name}[{address}] is {gave}, not {wanted}"));
            }
        }
    }
    Ok(())
}

fn check_all(file: &str) {
    let failures: Vec<_> = file
        .lines()
        .filter(|line| !line.is_empty() && !line.starts_with('#'))
        .filter_map(|line| check(line).err().map(|error| format!("{line}\n  {error}")))
        .collect();
    assert!(failures.is_empty(), "{}", failures.join("\n"));
}

macro_rules! vector_files {
    ($($name:ident),*) => {$(
        #[test]
        fn $name() {
            check_all(include_str!(concat!("vectors/", stringify!($name), ".txt")));
        }
    )*};
}

vector_files!(manual, memory, arithmetic, control, block, decimal, float, system);
