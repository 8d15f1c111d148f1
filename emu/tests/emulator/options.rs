//! Microcode options and the switch register.

use taltc_asm::isa::Microcode;
use taltc_emu::{Machine, ProcessorState};

use crate::rig::*;

fn finish_with(options: &[Microcode], program: &str) -> Machine {
    let mut config = config([program, "NOP"]);
    config.processors[0].options = options.to_vec();
    let mut machine = Machine::new(config).expect("the rig is valid");
    machine.cold_load(0, DISC);
    settle(&mut machine);
    machine
}

#[test]
fn topt_says_what_is_installed() {
    let program = [0, 1, 2, 3, 4, 99].map(|it| format!("LDI {it}; TOPT; {};", record(0))).concat();
    let machine = finish_with(&[Microcode::Float], &program);
    assert_eq!(records(&machine, 0), [CCG, CCL, CCG, CCL, CCL, CCL]);
}

#[test]
fn an_instruction_of_an_absent_option_fails() {
    let uses =
        [(Microcode::Decimal, "QADD"), (Microcode::Float, "FADD"), (Microcode::Extended, "LWX")];
    for (installed, _) in uses {
        for (needed, instruction) in uses {
            let machine = finish_with(&[installed], &format!("ZERD; ZERD; {instruction}"));
            assert_eq!(machine.state(0) == ProcessorState::Running, installed == needed);
        }
    }
}

#[test]
fn the_operator_and_the_program_share_the_switches() {
    let mut machine = start("RSW; ADDI 1; SSW");
    machine.set_switches(0, 41);
    settle(&mut machine);
    assert_eq!(machine.switches(0), 42);
}
