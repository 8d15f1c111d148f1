//! The accelerator against the interpreter, state for state.
//!
//! `TALTC_SEEDS=0..400 cargo test --test emulator random_streams` runs a range of seeds. The accelerator has
//! room for about that many in one process, and for about 30 of `every_instruction_leaves`.

#![cfg(all(feature = "accelerator", any(target_arch = "x86_64", target_arch = "aarch64")))]

use std::ops::Range;

use taltc_asm::isa::{Format, Instruction, Op, TABLE};
use taltc_emu::layout::{USER_CODE_PAGES, env, level, map};
use taltc_emu::{BareProcessor, Engine, RegisterValues, Space, Stop, Trap};

use crate::assemble;
use crate::random::Random;

const CODE_WORDS: u16 = 120;
const ENTRIES: u16 = 12;

fn seeds(default: Range<u64>) -> Range<u64> {
    let Ok(range) = std::env::var("TALTC_SEEDS") else { return default };
    let (start, end) = range.split_once("..").expect("a range");
    start.parse().expect("a seed")..end.parse().expect("a seed")
}

/// The same processor on each engine.
struct Twins([BareProcessor; 2]);

impl Twins {
    fn new(cpu: BareProcessor) -> Twins {
        Twins([Engine::Interpreter, Engine::Eager].map(|engine| {
            let mut twin = cpu.clone();
            twin.set_engine(engine);
            twin
        }))
    }

    fn change(&mut self, change: impl Fn(&mut BareProcessor)) {
        self.0.iter_mut().for_each(change);
    }

    #[track_caller]
    fn run(&mut self, cycles: u64, trial: &str) -> Option<Stop> {
        let before = self.0[0].registers();
        let [slow, fast] = self
            .0
            .each_mut()
            .map(|it| (it.run(cycles), it.registers(), it.cycles(), it.instructions()));
        assert_eq!(slow, fast, "{trial}, from {before:?}");
        slow.0
    }

    #[track_caller]
    fn compare_memories(&self, trial: &str) {
        assert_eq!(self.0[0].fingerprint(), self.0[1].fingerprint(), "{trial}");
    }
}

/// Any instruction, but with branches and calls that mostly stay in a short stream.
fn instruction(random: &mut Random) -> u16 {
    let word = random.instruction();
    let Some(mut instruction) = Instruction::decode(word) else { return word };
    let format = instruction.op.spec().format;
    match instruction.op {
        Op::Pcal | Op::Xcal => instruction.operand %= ENTRIES as i16,
        Op::Exit | Op::Rsub | Op::Adds => instruction.operand %= 6,
        _ if format.is_relative() && format != Format::CodeLoad => {
            instruction.operand = random.below(20) as i16 - 8;
            instruction.indirect &= random.below(8) == 0;
        }
        _ => {}
    }
    instruction.encode().expect("the fields are in range")
}

/// Calls, returns and the operands of moves and tables would be too rare otherwise.
fn phrase(random: &mut Random) -> Vec<u16> {
    let (small, entry) = (random.below(9), 2 + random.below(usize::from(ENTRIES) - 2));
    let text = match random.below(40) {
        0 => format!("PCAL {entry}"),
        1 => format!("XCAL {small}"),
        2 => "EXIT 3".to_owned(),
        3 => format!("BSUB 1; BUN 2; ADDI {small}; RSUB 1"),
        4 => "ANRI 3; BFI; .word 3, 3, 3".to_owned(),
        5 => "LDI 0; MXON".to_owned(),
        6 => format!("LDI {small}; MOVW %00{}", small % 8),
        7 => format!("LDI {}", random.below(140)),
        8 => format!("LDI {}; LOAD G+{small}", random.below(8)),
        9 => format!(
            "LDI 1; ADM L+{small}; LDI 7; LADR L+{}; SWA; LOAD L+{small}; ANRI 3; BANZ -8",
            small & 6
        ),
        10 => format!(
            "LDI 1; ADM L+2; LOAD L+2; LDXI {small},X7; STB L+0,X7; LOAD L+2; STOR G+{small}; BNOC -8"
        ),
        11 => format!(
            "LOAD L+1; ADDI 3; STOR L+1; LADR L+{small}; LADR L-3; LDI 2; MOVW %007; LOAD L+1; BAZ -9"
        ),
        _ => return vec![instruction(random)],
    };
    assemble(&text)
}

/// Has a stream in each code space, which half the time runs over the end of a page.
fn processor(base: &BareProcessor, random: &mut Random) -> (BareProcessor, u16) {
    let mut cpu = base.clone();
    let start = [ENTRIES, 1024 - CODE_WORDS / 2, 5000, 0xffff - CODE_WORDS][random.below(4)];
    for space in [Space::UserCode, Space::SystemCode] {
        let code = std::iter::repeat_with(|| phrase(random)).flatten().take(CODE_WORDS.into());
        cpu.write(space, start, &code.collect::<Vec<_>>());
        let entries = (2..ENTRIES).map(|_| start + random.word() % CODE_WORDS);
        cpu.write(
            space,
            0,
            &[ENTRIES - 4, ENTRIES - 2].into_iter().chain(entries).collect::<Vec<_>>(),
        );
    }
    let labels = (0..ENTRIES).map(|_| (random.word() % ENTRIES) | (random.word() & 0o100000));
    cpu.write(Space::UserCode, 8 * 1024 - ENTRIES, &labels.collect::<Vec<_>>());
    cpu.write(Space::SystemData, USER_CODE_PAGES, &[8]);
    (cpu, start)
}

#[test]
fn random_streams_leave_both_engines_the_same() {
    // Outside the stream is HALT, which ends a trial soon after it strays.
    let (mut base, halt) = (Random(1).processor(), assemble("HALT")[0]);
    for space in [Space::UserCode, Space::SystemCode] {
        base.write(space, 0, &vec![halt; 1 << 16]);
    }
    let (mut all, mut accelerated) = (0, 0);
    for seed in seeds(0..30) {
        let random = &mut Random((seed + 1).wrapping_mul(0x9e37_79b9_7f4a_7c15));
        let (cpu, start) = processor(&base, random);
        let maps: Vec<u16> = (0..=u8::MAX).map(|selector| cpu.map_entry(selector)).collect();
        let (mut twins, trial) = (Twins::new(cpu), format!("seed {seed}"));
        // A translation is for one mode, RP and depth, so each entry must meet the same ones again.
        let mode = random.word() & 0o3600 | if seed % 4 == 0 { 0 } else { env::PRIVILEGED };
        let doors: Vec<_> = (0..16)
            .map(|_| (start + random.word() % CODE_WORDS, random.word() % 8, random.word() % 9))
            .collect();
        for round in 0..300 {
            let (p, rp, depth) = doors[round % doors.len()];
            let any = random.registers(env::CARRY | env::OVERFLOW | env::ZERO);
            let l = if random.below(8) == 0 { any.l } else { 200 + random.word() % 3000 };
            let env = mode | any.env | rp;
            twins.change(|cpu| {
                cpu.set_registers(RegisterValues { p, env, l, s: l.wrapping_add(depth), ..any })
            });
            (0..4)
                .take_while(|_| twins.run(1 + random.below(600) as u64, &trial).is_none())
                .count();

            // One page is then absent, unmarked, or another's, code included.
            let spoiled = [0, 1, 2, 64, 65, 128, 129, 192, 193][random.below(9)];
            let entry = [map::ABSENT, maps[spoiled], maps[spoiled], maps[spoiled], 128 << 8 | 6]
                [random.below(5)];
            twins.change(|cpu| {
                let changed =
                    (0..=u8::MAX).filter(|&it| cpu.map_entry(it) & !6 != maps[usize::from(it)]);
                changed
                    .collect::<Vec<_>>()
                    .into_iter()
                    .for_each(|it| cpu.set_map_entry(it, maps[usize::from(it)]));
                if round % 16 == 15 {
                    cpu.set_map_entry(spoiled as u8, entry);
                }
            });
        }
        twins.compare_memories(&trial);
        all += twins.0[1].instructions();
        accelerated += twins.0[1].accelerated_instructions();
    }
    println!("{accelerated} of {all} instructions ran as host code");
    assert!(accelerated > all / 4, "only {accelerated} of {all} ran as host code");
}

/// Streams seldom give an instruction operands that it can use, so each also has a trial of its own.
#[test]
fn every_instruction_leaves_both_engines_the_same() {
    let base = Random(2).processor();
    for seed in seeds(0..2) {
        let (mut cpu, random) =
            (base.clone(), &mut Random((seed + 1).wrapping_mul(0x9e37_79b9_7f4a_7c15)));
        // Long runs of like bytes, for comparisons and scans to pass over.
        let words =
            [0x0101, 0x0101, 0x0101, 0x0101, 0x0101, 0x0101, 0x0101, 0x0102, 0x0201, 0x0100];
        let text: Vec<u16> = (0..2048).map(|_| words[random.below(words.len())]).collect();
        cpu.write(Space::UserData, 0, &text);
        // Each is followed by a branch to itself.
        let code = TABLE.iter().flat_map(|spec| [random.instance_of(spec), assemble("BUN -1")[0]]);
        cpu.write(Space::UserCode, 1024, &code.collect::<Vec<_>>());
        let mode =
            [env::PRIVILEGED, env::TRAPS, env::PRIVILEGED | env::TRAPS, 0][seed as usize % 4];
        let mut twins = Twins::new(cpu);
        for (spec, p) in TABLE.iter().zip((1024..).step_by(2)) {
            let (rp, trial) = (random.word() % 8, format!("seed {seed}, {}", spec.mnemonic));
            for _ in 0..150 {
                let mut registers = random.registers(env::CARRY | env::OVERFLOW | env::ZERO);
                if random.below(2) == 0 {
                    registers.r = registers.r.map(|it| it % [2, 8, 200, 2000][random.below(4)]);
                }
                let (env, s) = (mode | registers.env | rp, registers.l.wrapping_add(4));
                twins.change(|cpu| cpu.set_registers(RegisterValues { p, env, s, ..registers }));
                twins.run(1, &trial);
            }
            twins.compare_memories(&trial);
            twins.change(|cpu| {
                (0..=u8::MAX).for_each(|it| cpu.set_map_entry(it, u16::from(it) << 8 | 6))
            });
        }
        let [all, accelerated] = [twins.0[1].instructions(), twins.0[1].accelerated_instructions()];
        assert!(accelerated > all / 8, "only {accelerated} of {all} ran as host code");
    }
}

/// It ends by its test, by the time, by an overflow, at an absent page, or by storing into its own counter.
#[test]
fn a_short_loop_may_end_in_any_lap() {
    let filler = "BUN test; again: LDI 127; LDX L+1,X7; STB G+0,I,X7; LOAD G+1; ADM L+1;
        test: LOAD L+1; LOAD G+2; ICMP; BLSS again; BUN -1";
    let mut cpu = BareProcessor::new();
    cpu.write(Space::UserCode, 0, &assemble(filler));
    cpu.set_map_entry(1, map::ABSENT);
    let (mut twins, l) = (Twins::new(cpu), 100);
    let trap = |level, parameter| Some(Stop::Trap(Trap { level, parameter }));
    let (overflow, absent) =
        (trap(level::ARITHMETIC_OVERFLOW, None), trap(level::PAGE_FAULT, Some(1)));
    for laps in (0..12).cycle().take(120) {
        for (bytes, first, limit, cycles, stop) in [
            (400, 0, 2 * laps, 10_000, Some(Stop::Idle)),
            (400, 0, 500, 100 * u64::from(laps), None),
            (33_000, 32_766 - 2 * laps, 32_767, 10_000, overflow),
            (2048 - 2 * laps, 0, 500, 10_000, absent),
            (2 * (l + 1 - laps), 0, 500, 10_000, Some(Stop::Idle)),
        ] {
            twins.change(|cpu| {
                cpu.write(Space::UserData, 0, &[bytes, 2, limit]);
                cpu.write(Space::UserData, l + 1, &[first]);
                let env = env::TRAPS | env::RP;
                cpu.set_registers(RegisterValues { p: 0, env, l, s: l + 1, ..cpu.registers() });
            });
            assert_eq!(twins.run(cycles, &format!("{laps} laps from byte {bytes}")), stop);
        }
    }
    twins.compare_memories("the end");
    assert!(twins.0[1].accelerated_instructions() > twins.0[1].instructions() / 2);
}

/// Adds its first word's operand to G[0] a thousand times.
fn adder(amount: u16) -> Vec<u16> {
    assemble(&format!(
        "again: LDI {amount}; ADM G+0; ADXI 1,X5; LDRA 5; LWP =1000; ICMP; BLSS again; BUN -1"
    ))
}

#[test]
fn translations_are_dropped_when_their_page_is_written_or_mapped_away() {
    let mut twins = Twins::new(BareProcessor::new());
    let sum_after = |twins: &mut Twins, p: u16| {
        twins.change(|cpu| {
            cpu.write(Space::UserData, 0, &[0]);
            cpu.set_registers(RegisterValues { r: [0; 8], p, env: env::RP, ..cpu.registers() });
        });
        let before = twins.0[1].accelerated_instructions();
        assert_eq!(twins.run(1_000_000, "the adder"), Some(Stop::Idle));
        assert!(twins.0[1].accelerated_instructions() > before + 3000);
        twins.0[1].read(Space::UserData, 0)
    };
    twins.change(|cpu| cpu.write(Space::UserCode, 0, &adder(1)));
    assert_eq!(sum_after(&mut twins, 0), 1000);
    twins.change(|cpu| cpu.write(Space::UserCode, 0, &adder(2)));
    assert_eq!(sum_after(&mut twins, 0), 2000);

    // The same physical page at another address, and then another page at the same.
    twins.change(|cpu| cpu.set_map_entry(129, 128 << 8));
    assert_eq!(sum_after(&mut twins, 1024), 2000);
    twins.change(|cpu| {
        cpu.set_map_entry(129, 140 << 8);
        cpu.write(Space::UserCode, 1024, &adder(3));
    });
    assert_eq!(sum_after(&mut twins, 1024), 3000);

    // A program that changes its own LDI half way, through its data map.
    let patcher = "again: LDI 1; ADM G+0; ADXI 1,X5; LDRA 5; LWP =600; ICMP; BNEQ on;
        LWP =%100004; LWP =1024; SWA; on: LDRA 5; LWP =1000; ICMP; BLSS again; BUN -1";
    twins.change(|cpu| {
        cpu.set_map_entry(1, 128 << 8 | map::REFERENCED | map::DIRTY);
        cpu.write(Space::UserCode, 0, &assemble(patcher));
    });
    assert_eq!(sum_after(&mut twins, 0), 600 + 4 * 400);
    twins.compare_memories("the end");
}

#[test]
fn a_block_move_may_replace_itself_in_a_page_that_is_seldom_run() {
    let mut cpu = BareProcessor::new();
    cpu.set_map_entry(1, 128 << 8 | map::REFERENCED | map::DIRTY);
    let mover = assemble("LWP =1024; LDI 0; LDI 200; MOVW %7; BUN -1");
    let mut twins = Twins::new(cpu);
    // Each write makes the accelerator slower to watch the page again.
    for _ in 0..6 {
        twins.change(|cpu| {
            cpu.write(Space::UserData, 0, &[assemble("BUN -1")[0]; 200]);
            cpu.write(Space::UserCode, 0, &mover);
            cpu.set_registers(RegisterValues { p: 0, env: env::RP, ..cpu.registers() });
        });
        assert_eq!(twins.run(100_000, "the mover"), Some(Stop::Idle));
    }
}
