//! Measures Guardian itself: what an idle system costs the host, and how long a takeover lasts.
//!
//! `cargo bench --bench guardian`

mod support;

use std::path::Path;
use std::time::Instant;

use support::{PROGRAMS, Result, TALTC, median, run};

/// Starts with loading the processors, so the speed is a little understated.
fn idle(cpus: usize, runs: usize) -> Result {
    let speed = |_| {
        let command = format!("'{TALTC}' run '{PROGRAMS}/idle.tal' --cpus {cpus} --stats");
        let start = Instant::now();
        let report = String::from_utf8(run(&command, Path::new("."), "")?.stderr)?;
        let line = report.lines().find_map(|line| line.strip_prefix("simulated time"));
        let simulated: f64 = line.ok_or("no simulated time")?.trim_matches([' ', 's']).parse()?;
        Ok(simulated / start.elapsed().as_secs_f64())
    };
    let speed = median((0..runs).map(speed).collect::<Result<_>>()?);
    println!("idle     {speed:7.0} times real time with {cpus} processors");
    Ok(())
}

/// Strikes at times spread over the two seconds between Guardian's checks on the processors.
fn takeover(fault: &str) -> Result {
    let stall = |milliseconds| {
        let command =
            format!("'{TALTC}' run '{PROGRAMS}/stall.tal' --fault '{milliseconds}ms {fault}'");
        let hundredths = String::from_utf8(run(&command, Path::new("."), "")?.stdout)?;
        Ok(hundredths.trim().parse::<f64>()? / 100.0)
    };
    let stalls: Vec<f64> = (2000..4000).step_by(50).map(stall).collect::<Result<_>>()?;
    let longest = stalls.iter().copied().fold(0.0, f64::max);
    println!("takeover {:7.2} s, and {longest:.2} s at most, after `{fault}`", median(stalls));
    Ok(())
}

fn main() -> Result {
    idle(4, 5)?;
    idle(16, 3)?;
    ["fail cpu 2", "fail channel 2", "fail controller disc-c"].into_iter().try_for_each(takeover)
}
