//! Times the accelerator beside the interpreter, as whole processes taken in turn.
//!
//! `cargo bench --bench engines -- [WORK]...` needs Debian's `time`.

mod support;

use std::path::Path;
use std::time::Instant;

use support::{PROGRAMS, Result, TALTC, bank, is_chosen, median, peak_megabytes, run};

const RUNS: usize = 3;
const ENGINES: [&str; 2] = ["accelerator", "interpreter"];

/// Both engines must print the same.
fn compare(work: &str, arguments: &str, runs: usize) -> Result {
    let time = |engine: &str| {
        let start = Instant::now();
        let output =
            run(&format!("'{TALTC}' {arguments} --engine {engine}"), Path::new(PROGRAMS), "")?;
        Result::Ok((start.elapsed().as_secs_f64(), output.stdout))
    };
    let (mut seconds, mut gains) = (Vec::new(), Vec::new());
    for _ in 0..runs {
        let [(fast, printed), (slow, expected)] = [time(ENGINES[0])?, time(ENGINES[1])?];
        if printed != expected {
            return Err(format!("the engines differ on {work}").into());
        }
        seconds.push(fast);
        gains.push(slow / fast);
    }
    println!(
        "{work:9} {:5.2} times the interpreter's speed ({:.3} s)",
        median(gains),
        median(seconds)
    );
    Ok(())
}

/// The difference between a long run and a short one leaves out loading, opening and closing.
fn busy_bank(engine: &str) -> Result {
    const SECONDS: [usize; 2] = [30, 330];
    let time = |seconds| {
        let folder = bank::prepare(16, 100, seconds)?;
        let (command, start) = (format!("{} --engine {engine}", bank::boot()), Instant::now());
        let megabytes = peak_megabytes(&command, folder.path())?;
        Result::Ok((start.elapsed().as_secs_f64(), megabytes))
    };
    let [(short, _), (long, megabytes)] = [time(SECONDS[0])?, time(SECONDS[1])?];
    let speed = (SECONDS[1] - SECONDS[0]) as f64 / (long - short);
    println!("bank      {speed:5.1} times real time on the {engine}, in {megabytes:.0} MB");
    Ok(())
}

fn main() -> Result {
    for work in ["sieve", "fib", "sort", "money", "text", "messages", "idle"] {
        if is_chosen(work) {
            compare(work, &format!("run {work}.tal"), RUNS)?;
        }
    }
    let pair = "../../tests/system/programs/appender.tal -I ../../tests/language --name '$PAIR'";
    for (work, arguments, runs) in [
        ("hello", "run hello.tal".to_owned(), 21),
        ("pair", format!("run {pair}"), 21),
        ("demo", "demo".to_owned(), 7),
        ("campaign", "chaos --seeds 0..60".to_owned(), 1),
    ] {
        if is_chosen(work) {
            compare(work, &arguments, runs)?;
        }
    }
    ENGINES.into_iter().filter(|_| is_chosen("bank")).try_for_each(busy_bank)
}
