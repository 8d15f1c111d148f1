//! Whole systems on each engine.

use serde_json::Value;

use crate::support::Scratch;

#[test]
fn a_run_through_faults_ends_in_the_same_machine() {
    let scratch = Scratch::new();
    // The flips strike code that has been translated, and the reload replaces it.
    let faults = "--fault 1s~noise~bus~y~30 --fault 6s~flip~cpu~0~1 --fault 7s~flip~cpu~2~1~9000 \
                  --fault 8s~flip~cpu~2~2 --fault 9s~repair~cpu~2 --fault 9s~console~RELOAD~2 \
                  --fault 19s~fail~cpu~3 --fault 24s~outage~300ms";
    let run = |engine| {
        let outcome = scratch
            .taltc(&format!("run appender.tal --name $PAIR --stats {faults} --engine {engine}"));
        let (host, rest): (Vec<&str>, Vec<&str>) =
            outcome.stderr.lines().partition(|it| it.starts_with("host"));
        let translated =
            host[0].split(' ').find_map(|it| it.strip_suffix('%')?.parse::<f64>().ok());
        ((outcome.status, outcome.stdout.clone(), rest.join("\n")), translated.expect("a share"))
    };
    let [(slow, none), (fast, share)] = ["interpreter", "eager"].map(run);
    assert_eq!(slow, fast);
    assert!(
        slow.1 == "100\n" && slow.2.contains("PROCESSOR 2 UP") && slow.2.contains("final state"),
        "{slow:?}"
    );
    assert_eq!(none, 0.0);
    assert!(share > 90.0 || !cfg!(feature = "accelerator"), "{share}");
}

#[test]
fn a_campaign_ends_in_the_same_machines() {
    let campaign = |options: &str| -> Value {
        let report =
            Scratch::empty().taltc(&format!("chaos --json --faults 3 --cpus 4 {options}")).output();
        serde_json::from_str(&report).expect("JSON")
    };
    let slow = campaign("--seeds 7..9 --engine interpreter");
    assert_eq!(slow, campaign("--seeds 7..9 --engine accelerator"));
    assert_ne!(slow["final_states"], campaign("--seeds 7..8 --only 1")["final_states"]);
}
