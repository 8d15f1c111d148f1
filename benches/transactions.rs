//! Measures, in simulated time, what a message and a checkpoint cost and how the bank scales.
//!
//! `cargo bench --bench transactions`

mod support;

use std::path::Path;

use support::{PROGRAMS, Result, TALTC, bank, run};

const ACCOUNTS_PER_BRANCH: usize = 1000;
const WINDOW_SECONDS: usize = 120;

fn exchange(what: &str, text: &str) -> Result {
    print!("{what:15}");
    for bytes in [2, 200, 2000] {
        let command =
            format!("'{TALTC}' run '{PROGRAMS}/exchange.tal' --name '$MAIN' -- {text} {bytes}");
        let microseconds: f64 =
            String::from_utf8(run(&command, Path::new("."), "")?.stdout)?.trim().parse()?;
        print!("{:8.2} ms for {bytes} bytes", microseconds / 1000.0);
    }
    println!();
    Ok(())
}

/// The totals of a whole run.
struct Totals {
    seconds: f64,
    transactions: f64,
    slow: f64,
    /// Of both buses together.
    bus_seconds: f64,
    cpu_seconds: f64,
}

/// Runs a new bank until some seconds after its last teller has started.
fn totals(cpus: usize, seconds: usize) -> Result<Totals> {
    let folder = bank::prepare(cpus, ACCOUNTS_PER_BRANCH, seconds)?;
    let boot = format!("{} --stats", bank::boot());
    let output = run(&boot, folder.path(), " acknowledged, ")?;

    let (console, stats) = (String::from_utf8(output.stdout)?, String::from_utf8(output.stderr)?);
    let summary = console.lines().find(|line| line.contains(" acknowledged, "));
    let counts: Vec<f64> = summary.ok_or("no status")?.split(' ').flat_map(str::parse).collect();
    let sum = |prefix: &str| -> f64 {
        let lines = stats.lines().filter(|line| line.starts_with(prefix));
        let figure =
            |line: &str| line.get(20..)?.trim().split([' ', '%']).next()?.parse::<f64>().ok();
        lines.filter_map(figure).sum()
    };
    let seconds = sum("simulated time");
    Ok(Totals {
        seconds,
        transactions: counts[0],
        slow: counts[1],
        bus_seconds: sum("bus ") / 100.0 * seconds,
        cpu_seconds: sum("cpu ") / 100.0 * seconds,
    })
}

/// Runs repeat exactly, so the difference between a longer and a shorter one leaves out loading and closing.
/// Returns the transactions a second.
fn debit_credit(cpus: usize) -> Result<f64> {
    let (short, long) = (totals(cpus, 5)?, totals(cpus, 5 + WINDOW_SECONDS)?);
    let gain = |field: fn(&Totals) -> f64| field(&long) - field(&short);
    let (seconds, transactions) = (gain(|it| it.seconds), gain(|it| it.transactions));
    println!(
        "{cpus:2} processors: {:5.2} a second, {:3.0}% within 1 s, \
         processors {:2.0}% busy, buses {:.2}% of one",
        transactions / seconds,
        100.0 - 100.0 * gain(|it| it.slow) / transactions,
        100.0 * gain(|it| it.cpu_seconds) / seconds / cpus as f64,
        100.0 * gain(|it| it.bus_seconds) / seconds,
    );
    Ok(transactions / seconds)
}

fn main() -> Result {
    exchange("local message", "MESSAGE 0")?;
    exchange("remote message", "MESSAGE 1")?;
    exchange("checkpoint", "CHECKPOINT 1")?;
    let rates = [2, 4, 8, 10, 16].into_iter().map(debit_credit).collect::<Result<Vec<_>>>()?;
    println!("sixteen processors do {:.1} times the work of two", rates[4] / rates[0]);
    Ok(())
}
