//! Configuration, determinism and cloning.

use taltc_emu::layout::{disc, level, terminal};
use taltc_emu::{Config, Event, Machine, RegisterValues};

use crate::random::Random;
use crate::rig::*;

/// Two processors that race: each sends its clock to the other and writes what it last received.
fn racing_machine() -> Machine {
    let program = |other: u16, subchannel, write| {
        let exchange = [
            set_brt(0, other, 20, 1),
            format!("RCLK; STOR G+10; STRP 7; {} SEND;", push(&[20, 0, other, 10, 1])),
            set_ioc(subchannel, 40, 2),
            command(subchannel, write, 0),
        ];
        let main = format!("{}; again: {} BUN again", set_mask(0o26), exchange.concat());
        with_handler(&[level::BUS_X, level::TIMER, level::IO], "IIO; IXIT", &main)
    };
    start_both([
        &program(1, LOCAL_ECHO_LINE, terminal::WRITE),
        &program(0, SECOND_DISC, disc::WRITE),
    ])
}

#[derive(Debug, PartialEq)]
struct History {
    events: Vec<(u64, Event)>,
    processors: [(RegisterValues, u64); 2],
}

const END: u64 = 200 * MILLISECOND;

fn history(mut machine: Machine, stride: u64) -> History {
    let mut events = Vec::new();
    while machine.now() < END {
        let until = END.min(machine.now() + stride);
        while let Some(event) = machine.run(until) {
            events.push((machine.now(), event));
        }
        assert_eq!(machine.now(), until);
    }
    let processors = [0, 1].map(|cpu| (machine.registers(cpu), machine.instructions(cpu)));
    History { events, processors }
}

#[test]
fn how_the_host_slices_a_run_does_not_change_it() {
    let whole = history(racing_machine(), END);
    assert!(whole.events.len() > 100);
    for stride in [7, 1000, 33_333] {
        assert_eq!(history(racing_machine(), stride), whole);
    }
}

#[test]
fn a_clone_does_on_another_thread_what_its_original_does() {
    let mut original = racing_machine();
    while original.run(END / 2).is_some() {}
    let clone = original.clone();
    let elsewhere = std::thread::spawn(move || history(clone, END));
    assert_eq!(history(original, END), elsewhere.join().unwrap());
}

/// Random commands and messages, to and from random places.
fn wild_program(random: &mut Random) -> String {
    let mut action = |_| {
        let [first, second, third] = [(); 3].map(|()| random.value());
        let subchannel = [DISC, SECOND_DISC, REMOTE_ECHO_LINE, LOCAL_ECHO_LINE][random.below(4)];
        let [bus, cpu] = [2, 3].map(|limit| random.below(limit) as u16);
        match random.below(5) {
            0 => set_ioc(subchannel, first, second),
            1 => set_brt(bus, cpu, first, second),
            2 => push(&[third % 64, bus, cpu, first, second]) + "SEND;",
            _ => command(subchannel, [0, 1, 8, 8, 9, 9, 10, 10][random.below(8)], first % 512),
        }
    };
    let actions: String = (0..100).map(&mut action).collect();
    let skip = "LDI 1; ADM L-2; IXIT";
    with_handler(&[level::PAGE_FAULT], skip, &format!("again: {actions} {} BUN again", delay(20)))
}

#[test]
fn wild_input_and_output_harm_nothing_and_replay() {
    let mut random = Random(77);
    let mut events = 0;
    for _ in 0..30 {
        let mut machine = start_both([&wild_program(&mut random), &wild_program(&mut random)]);
        for terminal in 0..2 {
            machine.type_in(terminal, &[(); 500].map(|()| random.word() as u8 % 40));
        }
        let whole = history(machine.clone(), END);
        assert_eq!(history(machine, 999), whole);
        events += whole.events.len();
    }
    assert!(events > 100, "{events}");
}

#[test]
fn an_impossible_configuration_is_refused() {
    let refusal = |spoil: fn(&mut Config)| {
        let mut config = config(["NOP", "NOP"]);
        spoil(&mut config);
        Machine::new(config).err().map(|error| error.to_string()).unwrap_or_default()
    };
    assert_eq!(refusal(|it| it.processors.clear()), "a machine has 1 to 16 processors, not 0");
    assert_eq!(
        refusal(|it| it.processors[1].memory_pages = 257),
        "processor 1 must have 4 to 256 pages of memory, not 257"
    );
    assert_eq!(
        refusal(|it| it.controllers[0].ports[1].cpu = 2),
        "controller disc-a has a port on processor 2, which does not exist"
    );
    assert!(refusal(|it| it.controllers[0].ports[0].number = 32).contains("a number below 32"));
    assert_eq!(
        refusal(|it| it.controllers[2].ports[0].number = 1),
        "controllers disc-a and async both have number 1 on processor 0"
    );
    assert_eq!(
        refusal(|it| it.controllers[2].ports[1].position = 2),
        "controllers disc-b and async have the same rank and position on processor 1"
    );
    assert_eq!(
        refusal(|it| it.drives[0].controllers.clear()),
        "drive drive-0 must be cabled to one or two controllers"
    );
    assert_eq!(
        refusal(|it| it.drives[0].controllers = vec![2]),
        "drive drive-0 is cabled to something that is not a controller of its kind"
    );
    assert_eq!(
        refusal(|it| it.terminals[1].unit = 0),
        "terminal 1 needs a unit below 8 that is free on controller async"
    );
}
