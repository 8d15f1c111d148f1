//! Checks that a system whose work is over has everything back.
//!
//! Only the console's two interpreters are left then. They may have moved to other processors, so
//! what is in use is counted over the whole system.

use std::collections::BTreeSet;

use taltc_link::sysgen::Role;

use crate::chaos::checks::Check;
use crate::system::System;
use crate::system::inspect::{INTERPRETER, Inspector, Kernel};

/// How many of each thing are in use.
pub struct Census([(&'static str, usize); 6]);

impl Census {
    pub fn take(system: &System, inspector: &Inspector) -> Census {
        let kernels = || inspector.kernels(&system.machine);
        let sum = |count: fn(&Kernel) -> usize| kernels().map(|it| count(&it)).sum::<usize>();
        let (mut opens, mut locks) = (0, 0);
        for kernel in kernels() {
            for pair in kernel.device_pairs().iter().filter(|pair| pair.role == Role::Disc) {
                let (own_opens, own_locks) = kernel.opens_and_locks(pair);
                (opens, locks) = (opens + own_opens, locks + own_locks);
            }
        }
        let temporary = (0..system.configuration.volumes.len()).filter_map(|volume| {
            let mount = system.mount(volume).ok()?;
            Some(mount.read().ok()?.files.iter().filter(|it| it.name.is_temporary()).count())
        });
        // An interpreter gets a swap file when it is first paged out, which both disc processes know.
        let swap_files = sum(|kernel| kernel.swap_files());
        Census([
            ("links", sum(|kernel| kernel.links_in_use())),
            ("blocks of system data", sum(|kernel| kernel.blocks_in_use())),
            ("pages that belong to no process", sum(|kernel| kernel.stray_pages())),
            ("opens of disc files", opens.saturating_sub(2 * swap_files)),
            ("record locks", locks),
            ("temporary files", temporary.sum::<usize>().saturating_sub(swap_files)),
        ])
    }

    /// Holds a system to this census, which is from before the work began.
    pub fn compare(&self, system: &System, inspector: &Inspector) -> Check {
        let kernels = || inspector.kernels(&system.machine);
        for kernel in kernels() {
            if let Some(process) =
                kernel.processes().find(|it| it.name.as_deref() != Some(INTERPRETER))
            {
                let pid = process.pid;
                return Err(format!(
                    "a leak: process {pid} ({}) is left",
                    kernel.describe(pid.pin)
                ));
            }
        }
        let named = inspector.named_processes(&system.machine);
        let members =
            named.iter().flat_map(|(name, them)| them.iter().map(|it| (name.clone(), it.pid)));
        let members: BTreeSet<_> = members.collect();
        for kernel in kernels() {
            if let Some((name, pid)) = kernel.listed_names().symmetric_difference(&members).next() {
                return Err(format!(
                    "a leak: processor {} is wrong about the name {name}, {pid}",
                    kernel.cpu
                ));
            }
        }
        let counts = self.0.into_iter().zip(Census::take(system, inspector).0);
        match counts.into_iter().find(|(before, now)| before != now) {
            Some(((what, before), (_, now))) => Err(format!(
                "a leak: there are {now} {what}, and before the work there were {before}"
            )),
            None => Ok(()),
        }
    }
}
