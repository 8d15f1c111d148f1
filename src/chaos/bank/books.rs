//! Audits the bank's files from the host, by the layouts in `examples/bank/README.md`.

use std::collections::BTreeMap;

use taltc_link::volume::FileName;

use super::records;
use super::tellers::{Ticket, Transaction};
use crate::chaos::checks::Check;
use crate::system::System;

const BLOCK_BYTES: usize = 1024;
const LEDGER_BYTES: usize = 100;
const RECEIPT_BYTES: usize = 20;

/// A signed, big-endian field. What a short record lacks counts as nothing.
fn field(record: &[u8], offset: usize, bytes: usize) -> i64 {
    let digits = record.iter().skip(offset).take(bytes);
    let unused = 64 - 8 * bytes;
    digits.fold(0, |value, &byte| value << 8 | i64::from(byte)) << unused >> unused
}

/// A count of transactions, and their sum in cents.
#[derive(Clone, Copy, Default, PartialEq, Eq)]
struct Tally(i64, i64);

impl Tally {
    /// Of an account's, teller's or branch's record, or a receipt.
    fn of(record: &[u8]) -> Tally {
        Tally(field(record, 4, 4), field(record, 8, 8))
    }

    fn add(&mut self, cents: i64) {
        *self = Tally(self.0 + 1, self.1.wrapping_add(cents));
    }
}

/// The records of one of the bank's files, on every volume, each with its branch.
fn read(system: &System, file: &str) -> Check<Vec<(usize, Vec<u8>)>> {
    let mut all = Vec::new();
    for (branch, volume) in system.configuration.volumes.iter().enumerate() {
        let bytes = FileName::new("BANK", file).ok().and_then(|it| system.read_file(branch, it));
        let records = bytes.as_deref().and_then(|bytes| match file {
            "ACCOUNT" => records::key_sequenced(bytes, BLOCK_BYTES),
            "HISTORY" => records::entry_sequenced(bytes, BLOCK_BYTES),
            "RECEIPT" => records::relative(bytes, RECEIPT_BYTES),
            _ => records::relative(bytes, LEDGER_BYTES),
        });
        let records = records.ok_or_else(|| format!("{}.BANK.{file} is damaged", volume.name))?;
        all.extend(records.into_iter().map(|record| (branch, record.to_vec())));
    }
    Ok(all)
}

/// Requires: no transaction is under way.
pub fn audit(system: &System, acknowledged: &BTreeMap<Ticket, Transaction>) -> Check {
    let mut entered = BTreeMap::new();
    let [mut accounts, mut tellers, mut branches] = [(); 3].map(|()| BTreeMap::<i64, Tally>::new());
    for (branch, record) in read(system, "HISTORY")? {
        let [teller, account, number, cents] =
            [(0, 2), (2, 2), (4, 4), (8, 8)].map(|(offset, bytes)| field(&record, offset, bytes));
        let transaction = Transaction { account: account as u16, cents };
        let own = tellers.entry(teller).or_default();
        if entered.insert((teller as u16, number as u32), transaction).is_some() {
            return Err(format!("transaction {number} of teller {teller} is in the history twice"));
        } else if number != own.0 + 1 {
            return Err(format!(
                "transaction {} of teller {teller} is not in the history",
                own.0 + 1
            ));
        }
        own.add(cents);
        accounts.entry(account).or_default().add(cents);
        branches.entry(branch as i64).or_default().add(cents);
    }
    for (ticket @ (teller, number), transaction) in acknowledged {
        if entered.get(ticket) != Some(transaction) {
            return Err(format!(
                "transaction {number} of teller {teller} was acknowledged, and is not in the history"
            ));
        }
    }
    for (_, receipt) in read(system, "RECEIPT")? {
        let (teller, Tally(count, _)) = (field(&receipt, 0, 2), Tally::of(&receipt));
        // The answer to the last may have been on its way when everything stopped.
        let unanswered = tellers.get(&teller).map_or(0, |it| it.0) - count;
        if !(0..=1).contains(&unanswered) {
            return Err(format!("teller {teller}'s receipt is {unanswered} behind the history"));
        }
    }
    balance(system, "ACCOUNT", accounts)?;
    balance(system, "TELLER", tellers)?;
    balance(system, "BRANCH", branches)
}

/// Holds each record of a file to what the history has for its number.
fn balance(system: &System, file: &str, mut history: BTreeMap<i64, Tally>) -> Check {
    let kind = file.to_ascii_lowercase();
    for (_, record) in read(system, file)? {
        let (number, found) = (field(&record, 0, 2), Tally::of(&record));
        let expected = history.remove(&number).unwrap_or_default();
        if found != expected {
            return Err(format!(
                "the books do not balance: {kind} {number} has {} cents from {} transactions, and \
                 the history {} from {}",
                found.1, found.0, expected.1, expected.0
            ));
        }
    }
    history.keys().next().map_or(Ok(()), |number| Err(format!("{kind} {number} has no record")))
}
