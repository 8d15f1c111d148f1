//! Whatever is done to assembly text, an object or a program, the answer is an error or a result,
//! never a panic.

use proptest::prelude::*;
use proptest::sample::Index;
use proptest::test_runner::RngSeed;
use taltc_asm::elf::File;
use taltc_asm::object::Object;
use taltc_asm::{assemble, parse};
use taltc_link::{MapFile, Program, Space, bind};

const UNIT: &str = r#"
        .file "unit.tal"
        .stack 3
        .declared 0, 2, 0
        .heading 0, 9, FIRST, extensible 1, "INT", "STRING .EXT"
        .block TALLY, below64
        .variable LIST, 2
        .word word(TALLY.secondary-1), proc(FIRST)
        .secondary
        .word 1, byte(text+1)
        .extended
        .variable FAR, 9
        .zero 8
        .word high(TALLY.extended+4)
        .table TEXT
text:   .word %040502
        .proc FIRST, main
        .line 0, 3
        LOAD G+1@TALLY,I,X7
        LWP  =byte(text)
        LBP  text,X5
        .entry SECOND, callable
        CALL SECOND
        BSUB inner
        EXIT 3
        .subproc INNER
        .depth 0
inner:  BFI
        .distance inner
"#;

fn object() -> Object {
    assemble(&parse(UNIT, "unit.s").expect("valid text")).expect("a valid module")
}

/// Does all that the commands do with a file. Returns whether it was accepted.
fn use_file(bytes: &[u8]) -> bool {
    let Ok(file) = File::read(bytes) else { return false };
    let object = Object::from_elf(&file).inspect(|object| drop(object.disassembly().to_string()));
    let bound = object.ok().and_then(|object| bind(&[object], Space::System).ok());
    let Some(program) = bound.or_else(|| Program::from_elf(&file).ok()) else { return false };
    drop((program.disassembly().to_string(), MapFile(&program).to_string()));
    program.to_elf().is_ok()
}

fn mutated(mut bytes: Vec<u8>, changes: &[(Index, u8)]) -> Vec<u8> {
    changes.iter().for_each(|(index, byte)| *index.get_mut(&mut bytes) = *byte);
    bytes
}

/// Gives a file the checksum of its new contents, so that the damage gets past that.
fn resealed(mut bytes: Vec<u8>) -> Vec<u8> {
    let checksum = crc32fast::hash(&[&bytes[..12], &bytes[16..]].concat());
    bytes[12..16].copy_from_slice(&checksum.to_be_bytes());
    bytes
}

fn files() -> [Vec<u8>; 2] {
    let program = bind(&[object()], Space::System).expect("a whole program");
    [object().to_elf(), program.to_elf()].map(|bytes| bytes.expect("a file"))
}

#[test]
fn the_unchanged_files_are_accepted() {
    assert!(files().into_iter().all(|bytes| use_file(&resealed(bytes))));
}

proptest! {
    #![proptest_config(ProptestConfig {
        cases: 2000,
        rng_seed: RngSeed::Fixed(16),
        failure_persistence: None,
        ..Default::default()
    })]

    #[test]
    fn a_changed_file_causes_no_panic(changes in prop::collection::vec(any::<(Index, u8)>(), 1..6)) {
        for bytes in files() {
            use_file(&resealed(mutated(bytes, &changes)));
        }
    }

    #[test]
    fn text_that_assembles_gives_a_readable_object(
        changes in prop::collection::vec((any::<Index>(), prop::sample::select(b"0179 \n,-X".to_vec())), 1..3)
    ) {
        let text = String::from_utf8_lossy(&mutated(UNIT.into(), &changes)).into_owned();
        if let Some(object) = parse(&text, "unit.s").ok().and_then(|module| assemble(&module).ok()) {
            let bytes = object.to_elf().unwrap();
            prop_assert_eq!(Object::from_elf(&File::read(&bytes).unwrap()).unwrap().code, object.code);
            use_file(&bytes);
        }
    }
}
