//! Properties of every instruction, shown on seeded random words and states.

use taltc_asm::isa::{Format, Instruction, Op, Privilege, TABLE};
use taltc_emu::layout::{USER_CODE_PAGES, env, level, map};
use taltc_emu::{BareProcessor, CYCLES_PER_SECOND, RegisterValues, Space, Stop, Trap};

use crate::random::Random;

const FAILURE: Stop = Stop::Trap(Trap { level: level::INSTRUCTION_FAILURE, parameter: None });

const NOT_MODELLED: [Op; 15] = {
    use Op::*;
    [Mrl, Psem, Vsem, Trce, Rpt, Spt, Ddtx, Rus, Xadd, Dofs, Dlen, Crax, Bcld, Frst, Tpef]
};

fn contents(cpu: &BareProcessor, space: Space) -> Vec<u16> {
    (0..=u16::MAX).map(|address| cpu.read(space, address)).collect()
}

/// A processor in which `instruction` has harmless operands.
fn ready_for(instruction: Instruction, env: u16) -> BareProcessor {
    let mut cpu = BareProcessor::new();
    cpu.write(Space::SystemData, USER_CODE_PAGES, &[1]);
    cpu.write(Space::UserCode, 0, &[3, 3, 1]);
    cpu.write(Space::UserCode, 1021, &[2]);
    cpu.write(Space::UserData, 2, &[1]);
    cpu.write(Space::UserCode, 9, &[instruction.encode().expect("the operand is in range")]);
    let a = if matches!(instruction.op, Op::Dpcl | Op::Idxp | Op::Idxd) { 2 } else { 0 };
    let r = [0, 0, 0, 0, 0, 0, 0, a];
    cpu.set_registers(RegisterValues { r, p: 9, env: env | 7, l: 100, s: 100, mask: 0 });
    cpu
}

fn one_of_each() -> impl Iterator<Item = Instruction> {
    TABLE.iter().map(|spec| {
        let operand = if spec.format == Format::Plain { 0 } else { 2 };
        Instruction::new(spec.op, operand).indexed(*spec.format.indexes().start())
    })
}

#[test]
fn every_instruction_is_modelled_and_moves_rp_as_the_table_says() {
    for instruction in one_of_each() {
        let mut cpu = ready_for(instruction, env::PRIVILEGED);
        let stop = cpu.step();
        assert_eq!(stop == Some(FAILURE), NOT_MODELLED.contains(&instruction.op), "{instruction}");
        if stop.is_none() && !matches!(instruction.op, Op::Sete | Op::Ixit) {
            let rp = cpu.registers().env & env::RP;
            assert_eq!(rp, instruction.rp_after(7).into(), "{instruction}");
        }
    }
}

#[test]
fn privileged_instructions_fail_without_privilege() {
    for instruction in one_of_each().filter(|it| it.op.spec().privilege == Privilege::System) {
        assert_eq!(ready_for(instruction, 0).step(), Some(FAILURE), "{instruction}");
    }
}

#[test]
fn an_unprivileged_program_is_confined() {
    let mut random = Random(1976);
    let mut cpu = random.processor();
    let protected = [Space::SystemData, Space::UserCode, Space::SystemCode];
    let before = protected.map(|space| contents(&cpu, space));

    for _ in 0..40_000 {
        cpu.set_registers(random.registers(!(env::PRIVILEGED | env::SYSTEM_DATA)));
        for _ in 0..16 {
            let stop = cpu.step();
            let registers = cpu.registers();
            assert!(!matches!(stop, Some(Stop::Halted | Stop::NeedsMachine)), "{registers:?}");
            assert_eq!(registers.env & 0o177000, 0, "{registers:?}");
            assert_eq!(registers.mask, 0);
            if stop.is_some() {
                cpu.set_registers(RegisterValues { p: random.word(), ..registers });
            }
        }
    }

    assert!(cpu.instructions() > 300_000);
    assert!(protected.map(|space| contents(&cpu, space)) == before);
    for selector in 0..=u8::MAX {
        let entry = cpu.map_entry(selector) & !(map::REFERENCED | map::DIRTY);
        assert_eq!(entry, u16::from(selector) << map::PAGE_SHIFT);
    }
    cpu.write(Space::UserCode, 9, &crate::assemble("RSW"));
    cpu.set_registers(RegisterValues { p: 9, env: 7, ..cpu.registers() });
    cpu.step();
    assert_eq!(cpu.registers().r[0], 0, "the switch register");
}

#[test]
fn no_privileged_program_harms_the_host() {
    let mut random = Random(16);
    let mut cpu = random.processor();
    for _ in 0..100_000 {
        for _ in 0..4 {
            cpu.set_map_entry(random.word() as u8, random.word() & !map::ABSENT);
        }
        let registers = random.registers(u16::MAX);
        cpu.set_registers(RegisterValues { env: registers.env | env::PRIVILEGED, ..registers });
        let start = cpu.cycles();
        cpu.run(200);
        assert!(cpu.cycles() - start < 1_000_000, "{registers:?}");
    }
}

#[test]
fn running_and_stepping_agree() {
    let mut random = Random(500);
    let mut running = random.processor();
    let mut stepping = running.clone();
    for _ in 0..20_000 {
        let registers = random.registers(!env::PRIVILEGED);
        running.set_registers(registers);
        stepping.set_registers(registers);
        let ran = running.run(2000);
        let mut stepped = None;
        while stepped.is_none() && (ran.is_some() || stepping.cycles() < running.cycles()) {
            stepped = stepping.step();
        }
        let state = |cpu: &BareProcessor| (cpu.registers(), cpu.cycles(), cpu.instructions());
        assert_eq!((ran, state(&running)), (stepped, state(&stepping)), "from {registers:?}");
    }
    assert!(Space::ALL.into_iter().all(|it| contents(&running, it) == contents(&stepping, it)));
}

#[test]
fn execution_follows_the_map_from_page_to_page() {
    let mut cpu = BareProcessor::new();
    cpu.set_map_entry(Space::UserCode as u8, 255 << map::PAGE_SHIFT);
    cpu.write(Space::UserCode, 0, &crate::assemble(&("ADXI 1,X7;".repeat(3000) + "BUN -1")));
    assert_eq!(cpu.run(CYCLES_PER_SECOND), Some(Stop::Idle));
    assert_eq!((cpu.registers().r[7], cpu.registers().p), (3000, 3000));
}

#[test]
fn compiled_code_runs_at_about_the_real_speed() {
    let fibonacci = "
        .word 3, 3, 7
        LDI 20; PUSH %700; PCAL 2; BUN -1
        LOAD L-3; CMPI 2; BGEQ recur; LOAD L-3; EXIT 4
        recur: LOAD L-3; ADDI -1; PUSH %700; PCAL 2; PUSH %700
        LOAD L-3; ADDI -2; PUSH %700; PCAL 2; POP %110; IADD; EXIT 4";
    let mut cpu = BareProcessor::new();
    cpu.write(Space::UserCode, 0, &crate::assemble(fibonacci));
    cpu.set_registers(RegisterValues { p: 3, ..cpu.registers() });
    assert_eq!((cpu.run(CYCLES_PER_SECOND), cpu.registers().r[0]), (Some(Stop::Idle), 6765));
    let per_second = cpu.instructions() * CYCLES_PER_SECOND / cpu.cycles();
    assert!((650_000..950_000).contains(&per_second), "{per_second}");
}

/// Steps until the instruction ends or traps, bringing in each page that it asks for. A scan may
/// never end, so it gets a tenth of a second.
fn execute_with_paging(cpu: &mut BareProcessor, brought_in: &mut Vec<u8>) -> Option<Stop> {
    let (count, limit) = (cpu.instructions(), cpu.cycles() + CYCLES_PER_SECOND / 10);
    while cpu.instructions() == count && cpu.cycles() < limit {
        match cpu.step() {
            Some(Stop::Trap(Trap { level: level::PAGE_FAULT, parameter: Some(page @ 0..256) })) => {
                cpu.set_map_entry(page as u8, page << map::PAGE_SHIFT);
                brought_in.push(page as u8);
            }
            None => {}
            stop => return stop,
        }
    }
    None
}

#[test]
fn page_faults_change_no_result() {
    let mut random = Random(1024);
    let mut resident = random.processor();
    let mut paged = resident.clone();
    let mut brought_in: Vec<u8> = (0..=u8::MAX).collect();

    for _ in 0..20_000 {
        let registers = random.registers(u16::MAX);
        let code = if registers.env & env::SYSTEM_CODE == 0 { 2 } else { 3 };
        let instruction = Instruction::decode(resident.read(Space::ALL[code], registers.p));
        if instruction.is_none_or(|it| matches!(it.op, Op::Rmap | Op::Smap | Op::Maps | Op::Umps)) {
            continue;
        }
        brought_in.drain(..).for_each(|selector| paged.set_map_entry(selector, map::ABSENT));
        let outcomes = [&mut resident, &mut paged].map(|cpu| {
            cpu.set_registers(registers);
            (execute_with_paging(cpu, &mut brought_in), cpu.registers(), cpu.cycles())
        });
        assert_eq!(outcomes[0], outcomes[1], "{instruction:?} with {registers:?}");
    }

    (0..=u8::MAX).for_each(|page| paged.set_map_entry(page, u16::from(page) << map::PAGE_SHIFT));
    assert!(Space::ALL.into_iter().all(|it| contents(&paged, it) == contents(&resident, it)));
}

#[test]
fn a_store_that_faults_stores_nothing() {
    for source in ["STD G+0,I", "QST 0", "PUSH %777", "PCAL 2", "LDI 0; LWP =2046; LDI 9; CQA"] {
        let mut cpu = BareProcessor::new();
        cpu.write(Space::UserData, 0, &[1023]);
        cpu.write(Space::UserCode, 0, &[3, 3, 0]);
        cpu.write(Space::UserCode, 9, &crate::assemble(&format!("{source}; BUN -1")));
        cpu.set_registers(RegisterValues { r: [1023; 8], p: 9, env: 7, l: 0, s: 1022, mask: 0 });
        cpu.set_map_entry(1, map::ABSENT);
        let fault = Trap { level: level::PAGE_FAULT, parameter: Some(1) };
        assert_eq!(cpu.run(1000), Some(Stop::Trap(fault)), "{source}");
        assert_eq!((cpu.read(Space::UserData, 1023), cpu.registers().s), (0, 1022), "{source}");
    }
}

#[test]
fn byte_moves_act_one_byte_at_a_time() {
    let mut random = Random(8);
    let mut cpu = random.processor();
    let mut model = taltc_asm::to_bytes(&contents(&cpu, Space::UserData));
    cpu.write(Space::UserCode, 0, &crate::assemble("MOVB %007; BUN -1; MOVB %107; BUN -1"));
    for _ in 0..400 {
        let (from, count, down) = (random.value(), random.word() % 700, random.word() % 2);
        let to = from.wrapping_add(random.word() % 400).wrapping_sub(200);
        let r = [to, from, count, 0, 0, 0, 0, 0];
        cpu.set_registers(RegisterValues { r, p: 2 * down, env: 2, l: 0, s: 0, mask: 0 });
        assert_eq!(cpu.run(100_000), Some(Stop::Idle));
        for offset in (0..count).map(|n| if down == 1 { n.wrapping_neg() } else { n }) {
            model[usize::from(to.wrapping_add(offset))] =
                model[usize::from(from.wrapping_add(offset))];
        }
    }
    assert!(taltc_asm::to_bytes(&contents(&cpu, Space::UserData)) == model);
}
