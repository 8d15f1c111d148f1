//! Stand-alone diagnostics: TAL programs that test the hardware with its own instructions.
//!
//! Each is cold-loaded, without Guardian, into the machine of [`rig`]. It prints a line for each
//! check, a line for each of its [`requests`], and at last `done`.
//!
//! `cargo test --test diagnostics paging -- --nocapture` shows one diagnostic's console.

mod image;
mod operator;
mod requests;
mod rig;

macro_rules! diagnostics {
    ($($name:ident),* $(,)?) => {
        $(#[test]
        fn $name() {
            operator::run(rig::config(image::boot_pack(stringify!($name))));
        })*
    };
}

diagnostics! {
    // The processor
    interrupts, traps, paging, blocks, timer, loading, options,
    // Memory
    correction, parity,
    // The buses
    bus, noise, bus_failures,
    // The channel and its controllers
    channel, channel_errors, polling, ownership, paths, terminals, printer,
    // Discs
    discs, seeks, mirrors, bursts, drives, torn_writes,
    // Power
    power, supplies, batteries, fans,
}

#[test]
fn bus_rate_with_eight_processors() {
    operator::run(rig::enlarged(rig::config(image::boot_pack("bus_rate")), 8));
}

#[test]
fn bus_rate_with_nine_processors() {
    operator::run(rig::enlarged(rig::config(image::boot_pack("bus_rate")), 9));
}

#[test]
fn compiled_code_runs_at_about_800_000_instructions_a_second() {
    let machine = operator::run(rig::config(image::boot_pack("workload")));
    let rate = machine.instructions(0) * taltc_emu::CYCLES_PER_SECOND / machine.now();
    assert!((700_000..900_000).contains(&rate), "{rate}");
}
