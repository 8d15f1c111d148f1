//! The bank of `examples/bank`, at work and under faults, and `taltc demo`.

use crate::support::{Scratch, assert_in_order};

const PASSED: &str = "AUDIT PASSED";

struct Bank {
    scratch: Scratch,
    cpus: usize,
}

impl Bank {
    fn new(cpus: usize) -> Bank {
        Bank::generate(cpus, &format!("--cpus {cpus}"))
    }

    fn generate(cpus: usize, options: &str) -> Bank {
        let scratch = Scratch::new();
        scratch.taltc(&format!("sysgen {options} -o sys {}", programs())).output();
        Bank { scratch, cpus }
    }

    /// Loads every processor, follows the lines, which `;` separates, and gives the console's output.
    fn session(&self, lines: &str) -> String {
        let reloads: String = (1..self.cpus).map(|cpu| format!("RELOAD {cpu}\n")).collect();
        self.scratch.write("script", reloads + &lines.replace("; ", "\n") + "\n");
        self.scratch.taltc("boot sys --script script --limit 20m").output()
    }

    /// Has four tellers work through the faults. Every pair must be whole again at the end, every receipt
    /// that was printed must be in the history, and nothing else.
    fn survives(&self, faults: &str) {
        let console = self
            .session(&format!("BANK OPEN 5; BANK WORK 2 0 LOG; {faults}; PPD; BANK CLOSE; AUDIT"));
        let (_, directory) = console.split_once(":PPD").expect("the directory");
        let is_pair = |line: &&str| line.starts_with("$B") || line.starts_with("$T");
        let whole = directory.lines().filter(is_pair).filter(|it| it.matches(',').count() == 3);
        assert!(whole.count() == 6 && !console.contains("ABEND"), "{faults}:\n{console}");
        assert_in_order(directory, &["RECEIPT", PASSED]);

        // A line may be printed twice, but a transaction's number is never used for another.
        let receipts = console.lines().filter_map(|line| line.split_once("RECEIPT "));
        let receipts: std::collections::BTreeSet<_> = receipts.map(|(_, rest)| rest).collect();
        let counts = [figure(&console, "History"), figure(&console, "Receipts")];
        assert_eq!(counts, [receipts.len(); 2], "{faults}:\n{console}");
    }
}

pub fn programs() -> String {
    let programs = ["bank", "branch", "teller", "atm", "audit"];
    programs.map(|name| format!("--program @/examples/bank/{name}.tal")).join(" ")
}

/// The count in a row of the last audit.
fn figure(console: &str, row: &str) -> usize {
    let line = console.lines().rev().find_map(|line| line.strip_prefix(row)).expect(row);
    line.split_whitespace().next().and_then(|count| count.parse().ok()).expect("a count")
}

/// Fails each processor in turn, and reloads it before the next. The delays put the failures at different
/// places in a transaction, which takes about 450 ms.
fn failures(cpus: &[usize]) -> String {
    let lose = |(turn, cpu)| {
        format!(
            "@wait {}ms; @fail cpu {cpu}; @wait 4s; @repair cpu {cpu}; RELOAD {cpu}; @wait 6s",
            1 + 67 * turn
        )
    };
    cpus.iter().enumerate().map(lose).collect::<Vec<_>>().join("; ")
}

#[test]
fn the_demo_ends_with_an_audit_that_passes() {
    let story = [
        "Tandem 16",
        "PROCESSOR 3 UP",
        "Tellers at work: 4",
        "[fail cpu 2]",
        "PROCESSOR 2 DOWN",
        "$DATA-P DOWN",
        "PROCESSOR 2 UP",
        "$DATA-P UP",
        "$DATA           3       2        2",
        PASSED,
    ];
    assert_in_order(&Scratch::new().taltc("demo --limit 10m").output(), &story);
}

#[test]
fn the_demo_fails_unless_its_audit_passes() {
    let scratch = Scratch::new();
    for (script, complaint) in [
        ("BANK OPEN 1\nPURGE $DATA.BANK.HISTORY\nAUDIT\n", "the audit did not pass"),
        ("TIME\n", "ran no AUDIT"),
    ] {
        scratch.write("script", script);
        scratch.taltc("demo --script script --limit 10m").fails(1, &[complaint]);
    }
}

// With four processors, branch 1's server and disc start in 2, and its tellers in 3 and 0.
#[test]
fn a_servers_and_a_discs_processors_fail_in_turn() {
    Bank::new(4).survives(&failures(&[2, 3, 2, 3, 2, 3]));
}

#[test]
fn the_system_volumes_processors_fail_in_turn() {
    Bank::new(2).survives(&failures(&[0, 1, 0, 1, 1, 0]));
}

// With eight, processor 4 has only a server, 5 and 6 only tellers, and 3 only a disc's backup.
#[test]
fn servers_tellers_and_discs_fail_apart() {
    Bank::new(8).survives(&failures(&[4, 6, 2, 5, 7, 3]));
}

#[test]
fn drives_fail_in_turn_and_the_power_goes() {
    let lose = |drive| {
        format!(
            "@fail drive {drive}; @wait 2s; @repair drive {drive}; @wait 7s; PUP REVIVE $DATA; @wait 10s"
        )
    };
    let bank = Bank::new(4);
    let outages = "@outage 2s; @wait 10130ms; @outage 300ms cpu 2; @wait 3s";
    bank.survives(&format!("{}; {}; {outages}", lose("data-p"), lose("data-m")));
    bank.scratch.taltc("disc check sys").output();
}

#[test]
fn a_transaction_that_a_total_failure_cut_off_is_finished_at_the_next_opening() {
    let (bank, mut finished) = (Bank::new(2), 0);
    for (trial, milliseconds) in (100..1500).step_by(130).enumerate() {
        let work = format!("RELOAD 1\nBANK OPEN 5\nBANK WORK\n@wait {milliseconds}ms\n");
        bank.scratch.write("script", work + "@fail cpu 0\n@fail cpu 1\n");
        bank.scratch.taltc("boot sys --script script").fails(4, &["the system is down"]);
        let console = bank.session("BANK OPEN; AUDIT; BANK WORK 2 1; BANK WAIT; AUDIT");
        assert_in_order(&console, &[PASSED, PASSED]);
        assert_eq!(figure(&console, "History"), figure(&console, "Receipts"));
        finished += console.matches("Finished transaction").count();
        // Which instants fall inside a transaction depends on Guardian's timing.
        if trial >= 2 && finished > 0 {
            break;
        }
    }
    assert!(finished > 0);
}

const TAMPER: &str = "--cpus 2 -I @/examples/bank --program @/tests/system/bank/tamper.tal";

#[test]
fn a_transaction_is_finished_though_other_branches_have_used_its_account_since() {
    let console = Bank::generate(2, TAMPER)
        .session("BANK OPEN 3; BANK WORK 1 3; BANK WAIT; BANK CLOSE; TAMPER CUT; BANK OPEN; AUDIT");
    assert_in_order(&console, &["Finished transaction 1 of teller 3", PASSED]);
}

#[test]
fn the_audit_finds_each_kind_of_damage() {
    let bank = Bank::generate(2, TAMPER);
    for (damage, finding) in [
        ("MOVE", "Account 1: its record has"),
        ("REPEAT", "the history has transaction 1 in the place of 4"),
        ("PROMISE", "Teller 0: its receipt has"),
        (
            "TELLER",
            "Teller 3: its record has 1.00 from 1 transactions, and the history 0.00 from 0",
        ),
        ("BRANCH", "Branch 0: its record has"),
    ] {
        let console = bank.session(&format!(
            "PURGE $SYSTEM.BANK.BRANCH; BANK OPEN 3; BANK WORK 1 3; BANK WAIT; AUDIT; TAMPER {damage}; AUDIT"
        ));
        assert_in_order(&console, &[PASSED, ":TAMPER", finding, "AUDIT FAILED", "ABENDED"]);
    }
}

#[test]
fn the_bank_fits_itself_to_the_configuration() {
    for (cpus, options, branches) in
        [(2, "@/examples/small.toml", 1), (3, "--cpus 3", 2), (16, "@/examples/sixteen.toml", 12)]
    {
        let scratch = Scratch::new();
        assert_eq!(scratch.taltc(&format!("sysgen {options} -o sys {}", programs())).status, 0);
        let console =
            Bank { scratch, cpus }.session("BANK OPEN 3; BANK WORK 1 2; BANK WAIT; AUDIT");
        assert_in_order(&console, &[&format!("Branches: {branches}."), PASSED]);
        assert_eq!(figure(&console, "History"), 2 * branches);
    }
}

#[test]
fn about_fifteen_in_a_hundred_use_another_branch_and_an_open_bank_can_be_audited() {
    let console = Bank::new(4).session("BANK OPEN 600; BANK WORK 2 100 LOG; AUDIT; BANK WAIT");
    let receipts = console.lines().filter_map(|line| line.split_once("RECEIPT "));
    let is_elsewhere = |(_, receipt): &(&str, &str)| {
        let numbers: Vec<usize> = receipt.split(' ').flat_map(str::parse).collect();
        numbers[0] / 10 != numbers[2] / 600
    };
    assert!((40..=80).contains(&receipts.filter(is_elsewhere).count()), "{console}");
    assert_in_order(&console, &[PASSED, "RECEIPT"]);
}

#[test]
fn mistakes_are_explained() {
    let console = Bank::new(2).session(
        "AUDIT; BANK OPEN 0; BANK OPEN 2; BANK OPEN 3; BANK WORK 6; ATM; \
         TELLER /NAME $T/ 99 0; BANK CLOSE; BANK WORK",
    );
    let answers = [
        "There is no bank yet",
        "BANK OPEN [accounts]",
        "The bank is open",
        "with another size",
        "1 to 5 tellers",
        "needs a name",
        "BANK WORK starts this program",
        "BANK OPEN opens it",
    ];
    assert_in_order(&console, &answers);
}

#[test]
fn a_person_banks_through_the_loss_of_the_atms_processor() {
    let console = Bank::new(4).session(
        "BANK OPEN 5; ATM /NAME $ATM, CPU 2/; deposit 7 100; @after 150ms fail cpu 2; withdraw 7 0.25; \
         balance 7; balance 10; deposit 7 1.234; deposit 7 -1; steal; exit; AUDIT",
    );
    let answers = [
        "The accounts are 0 to 9",
        "Account 7 has 100.00",
        "PROCESSOR 2 DOWN",
        "Account 7 has 99.75",
        "Account 7 has 99.75",
        "There is no account 10",
        "An amount is from",
        "An amount is from",
        "You can type",
        "Goodbye",
        PASSED,
    ];
    assert_in_order(&console, &answers);
    assert_eq!(figure(&console, "Receipts"), 2);
}
