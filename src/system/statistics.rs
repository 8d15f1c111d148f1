//! What `--stats` prints.

use std::time::Duration;

use taltc_emu::{Machine, Part};

use super::seconds;

pub fn report(machine: &Machine, host_time: Duration) -> String {
    let (mut parts, mut total, mut accelerated) = (String::new(), 0, 0);
    for (part, busy) in machine.usage() {
        let percent = 100.0 * busy as f64 / machine.now().max(1) as f64;
        parts += &format!("{:20}{percent:6.2}% busy", part.to_string());
        if let Part::Cpu(cpu) = part {
            total += machine.instructions(cpu);
            accelerated += machine.accelerated_instructions(cpu);
            parts += &format!(", {} instructions", machine.instructions(cpu));
        }
        parts += "\n";
    }
    let (simulated, host) = (seconds(machine.now()), host_time.as_secs_f64());
    let (share, fingerprint) =
        (100.0 * accelerated as f64 / total.max(1) as f64, machine.fingerprint());
    format!(
        "instructions        {total}\nsimulated time      {simulated:.3} s\n\
         host time           {host:.3} s, with {share:.1}% of the instructions translated\n\
         final state         {fingerprint:016x}\n{parts}"
    )
}
