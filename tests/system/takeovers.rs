//! Programs that are process pairs, as their processors fail.

use std::ops::Range;

use crate::support::Scratch;

/// Fails and reloads processors 2 and 3 by turns, each at a seeded instant.
fn rounds(seed: u64, count: u32) -> String {
    let mut random = fastrand::Rng::with_seed(seed);
    let round = |round: u32| {
        let (cpu, at_us) = (2 + round % 2, 4_000_000 + 12_000_000 * round + random.u32(..500_000));
        format!(
            " --fault {at_us}us~fail~cpu~{cpu} --fault {}us~repair~cpu~{cpu} \
             --fault {}us~console~RELOAD~{cpu}",
            at_us + 4_500_000,
            at_us + 4_600_000
        )
    };
    (0..count).map(round).collect()
}

fn survives(program: &str, seeds: Range<u64>, count: u32, expected: &str) {
    for seed in seeds {
        let options =
            format!("--name $ONCE --cpu 2 -I . -I @/tests/guardian{}", rounds(seed, count));
        let outcome = Scratch::new().taltc(&format!("run {program}.tal --limit 10m {options}"));
        assert_eq!((outcome.status, &*outcome.stdout), (0, expected), "seed {seed}: {outcome:#?}");
        assert_eq!(outcome.stderr.matches(" DOWN").count(), count as usize, "{outcome:#?}");
    }
}

fn large_checkpoints(seeds: Range<u64>) {
    survives("whole", seeds, 10, &"-1\n".repeat(10));
}

fn requests(seeds: Range<u64>) {
    survives("once", seeds, 10, &"0\n".repeat(5));
}

#[test]
fn a_large_checkpoint_arrives_whole_or_not_at_all() {
    large_checkpoints(0..1);
}

#[test]
fn a_server_pair_does_each_request_once() {
    requests(0..2);
}

#[test]
#[ignore = "takes minutes"]
fn pairs_survive_many_seeds() {
    large_checkpoints(1..8);
    requests(2..30);
}

#[test]
fn only_a_pair_that_checkpoints_its_sync_block_writes_each_record_once() {
    let run = |program: &str, fault: &str| {
        Scratch::new().taltc(&format!("run {program}.tal --name $PAIR --cpu 2 --fault {fault}"))
    };
    for fault in ["8s~fail~cpu~2", "8070ms~fail~cpu~2", "8s~fail~cpu~3", "8s~outage~1m"] {
        let outcome = run("appender", fault);
        assert_eq!((outcome.status, &*outcome.stdout), (0, "100\n"), "{fault}: {outcome:#?}");
    }
    run("fragile", "8s~fail~cpu~2").fails(3, &["PROCESSOR 2 DOWN", "ABENDED"]);
}
