//! Seeded storms of every kind of fault, at random instants, on a busy machine.

use taltc_emu::layout::{SIV, disc, level, printer, terminal};
use taltc_emu::{Condition, ControllerConfig, ControllerKind, Event, Fault, Machine, MemoryKind};
use taltc_emu::{DRIVE_SECTORS, Part, Port, PrinterConfig, RegisterValues};

use crate::random::Random;
use crate::rig::*;

const PRINTER: u16 = 32;
const DISCS: [u16; 2] = [DISC, SECOND_DISC];

/// At every tick it sends on both buses and starts every device. It starts afresh at power-on.
fn program(cpu: u16) -> String {
    let own_disc = DISCS[usize::from(cpu)];
    let transfers = [
        (own_disc + cpu, [disc::WRITE, disc::READ][usize::from(cpu)], 890),
        (REMOTE_ECHO_LINE, terminal::READ, 20),
        (LOCAL_ECHO_LINE, terminal::WRITE, 15),
        (PRINTER, printer::WRITE, 600),
    ];
    let io = transfers.map(|(subchannel, operation, bytes)| {
        set_ioc(subchannel, 3200, bytes) + &command(subchannel, operation, 100)
    });
    let messages = [0, 1].map(|bus| {
        set_brt(bus, 1 - cpu, 300, 100) + &push(&[20, bus, 1 - cpu, 400, 100]) + "SEND;"
    });
    let vectors = store(SIV + 4 * level::POWER_ON, &[220, 0, 3])
        + &store(SIV + 4 * level::POWER_FAIL, &[240, 0, 4])
        + &store(SIV + 4 * level::TIMER, &[260, 0o200, 5]);
    let handlers =
        format!("IIO; IXIT; BUN main; BUN -1; {} {} IXIT", io.concat(), messages.concat());
    let levels = [level::CORRECTABLE_MEMORY, level::BUS_X, level::BUS_X + 1, level::IO];
    with_handler(&levels, &handlers, &(vectors + &set_mask(0o336)))
}

fn busy_machine(seed: u64) -> Machine {
    let mut config = config([&program(0), &program(1)]);
    config.seed = seed;
    config.processors[1].memory = MemoryKind::Core;
    config.controllers.push(ControllerConfig {
        name: "printer".into(),
        kind: ControllerKind::Printer,
        ports: [0, 1].map(|cpu| Port { cpu, number: 4, rank: 1, position: 0 }),
        supplies: [0, 1],
        threshold: None,
    });
    config.printers.push(PrinterConfig { controller: 3, unit: 0 });
    for (unit, drive) in (0..).zip(&mut config.drives) {
        (drive.controllers, drive.unit) = (vec![0, 1], unit);
    }
    let mut machine = load(config);
    machine.cold_load(1, SECOND_DISC + 1);
    machine
}

fn pick<T: Clone>(random: &mut Random, choices: &[T]) -> T {
    choices[random.below(choices.len())].clone()
}

/// Favours the edges of ride-through and of the warning.
fn duration(random: &mut Random) -> u64 {
    let any = random.below(60_000) as u64 * 20;
    pick(random, &[0, 1, 30 * MILLISECOND, 35 * MILLISECOND, any, any, any / 100, any / 100])
}

/// Some have numbers that the machine must refuse.
fn fault(random: &mut Random, parts: &[Part]) -> Fault {
    let cpu = random.below(2);
    let bits = pick(random, &[0, 1, 1, 1, 2, 3, 11, 12, 17, 22, 4096, u32::MAX]);
    let percent = pick(random, &[0, 20, 21, 50, 99, 100, u32::MAX]);
    let near = random.below(3000) as u32;
    let place =
        pick(random, &[None, Some(near), Some(100), Some(DRIVE_SECTORS - 1), Some(u32::MAX)]);
    let cycles = if random.below(30) == 0 { u64::MAX } else { duration(random) };
    match random.below(12) {
        0..3 => Fault::Fail(pick(random, parts)),
        3 => Fault::Repair(pick(random, parts)),
        4 => Fault::Noise { bus: random.below(2), percent },
        5 | 6 => Fault::Flip { cpu, bits, address: place },
        7 => Fault::FlipMap { cpu, selector: pick(random, &[0, 64, 65, 128, 192, 255]) },
        8 => Fault::Burst { drive: format!("drive-{cpu}"), bits, sector: place },
        9 => Fault::Outage { cycles, cpu: pick(random, &[None, Some(0), Some(1), Some(0)]) },
        10 => Fault::Brownout { percent, cycles },
        _ => {
            let controller = pick(random, &["disc-a", "disc-b", "async", "printer"]).into();
            Fault::Slot { controller, on: random.below(3) != 0 }
        }
    }
}

/// Strikes, or else mends and reloads something, so that the machine stays busy.
fn meddle(machine: &mut Machine, random: &mut Random) {
    let status = machine.status();
    let parts: Vec<_> = status.iter().map(|(part, _)| part.clone()).collect();
    match random.below(8) {
        0..4 => {
            let fault = fault(random, &parts);
            assert_eq!(machine.check(&fault), machine.inject(&fault));
        }
        4 => machine.type_in(0, b"typed\x08\r"),
        5 => pick(random, &[Machine::press_break, Machine::hang_up])(machine, random.below(2)),
        _ => {
            for (part, condition) in status {
                match (part, condition) {
                    (part, Condition::Failed) => strike(machine, &format!("repair {part}")),
                    (Part::Cpu(cpu), Condition::Halted | Condition::Unloaded) => {
                        machine.cold_load(cpu, DISCS[cpu] + cpu as u16);
                    }
                    _ => {}
                }
            }
        }
    }
}

#[derive(PartialEq)]
struct Outcome {
    events: Vec<(u64, Event)>,
    status: Vec<(Part, Condition)>,
    usage: Vec<(Part, u64)>,
    processors: [(RegisterValues, u64, Vec<u16>); 2],
}

/// How the host drives a storm, which must not matter.
struct Host {
    stride: u64,
    clones: bool,
    watches: bool,
}

fn storm(mut machine: Machine, seed: u64, host: Host) -> Outcome {
    let mut random = Random(seed.wrapping_mul(0x9e37_79b9_7f4a_7c15));
    let (mut events, mut sights) = (Vec::new(), 0);
    for step in 0..100 {
        // A long calm lets the drives spin up.
        let calm = if step % 25 == 24 { 5000 * MILLISECOND } else { duration(&mut random) };
        let end = machine.now() + calm;
        loop {
            let (before, until) =
                (machine.now(), end.min(machine.now().saturating_add(host.stride)));
            let event = match host.watches {
                true => machine.run_watched(until, &mut |_, _| sights += 1),
                false => machine.run(until),
            };
            assert!((before..=until).contains(&machine.now()), "seed {seed}");
            match event {
                Some(event) => events.push((machine.now(), event)),
                None if until == end => break,
                None => {}
            }
        }
        if host.clones && step % 10 == 5 {
            machine = machine.clone();
        }
        meddle(&mut machine, &mut random);
    }
    assert_eq!(sights > 0, host.watches);
    let processors = [0, 1].map(|cpu| {
        let memory = (0..4096).map(|address| machine.peek_physical(cpu, address)).collect();
        (machine.registers(cpu), machine.instructions(cpu), memory)
    });
    Outcome { events, status: machine.status(), usage: machine.usage(), processors }
}

#[test]
fn a_storm_replays_however_it_is_sliced_cloned_or_watched() {
    let mut kinds = Vec::new();
    for seed in 1..=20 {
        let whole = storm(
            busy_machine(seed),
            seed,
            Host { stride: u64::MAX, clones: false, watches: false },
        );
        let sliced =
            storm(busy_machine(seed), seed, Host { stride: 3331, clones: true, watches: true });
        assert!(whole == sliced, "seed {seed}");
        for (_, event) in &whole.events {
            let kind = std::mem::discriminant(event);
            if !kinds.contains(&kind) {
                kinds.push(kind);
            }
        }
    }
    assert_eq!(kinds.len(), 5, "the storms should meet every kind of event");
}
