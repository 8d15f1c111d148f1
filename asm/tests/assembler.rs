//! The assembler, its text form and its object files.

use proptest::prelude::*;
use proptest::test_runner::RngSeed;
use taltc_asm::elf::{File, FormatError};
use taltc_asm::isa::{Instruction, Op};
use taltc_asm::module::{Item, Label, Module, Position, Value};
use taltc_asm::object::Object;
use taltc_asm::{assemble, parse};

fn object(text: &str) -> Object {
    assemble(&parse(text, "test.s").expect("valid text")).expect("a valid module")
}

const EVERYTHING: &str = r#"
        .datapages 40
        .file "odd \"name\".tal"
        .stack 3
        .search 0, 1, "$vol.lib.maths"
        .declared 0, 2, 0
        .heading 0, 9, OUTSIDE, extensible 1, "INT", "STRING .EXT", "FIXED(2)"
        .block TALLY, private, below64
        .variable COUNT, 1
        .word 7
        .variable LIST, 1
        .word word(TALLY.secondary-1)
        .secondary
        .variable LIST, 5
        .word 1, proc(OUTSIDE), byte(text+1)
        .zero 2
        .table TEXT
text:   .word %040502
        .proc FIRST, main
        .line 0, 3
        LOAD G+1@TALLY,I,X7
        LWP  =high(TALLY.extended+4)
        LBP  text,X5
        .entry SECOND, callable
        .line 0, 4
        CALL OUTSIDE
        BSUB inner
        EXIT 3
        .subproc INNER
        .depth 0
inner:  BFI
        .distance inner
        RSUB 1
"#;

#[test]
fn encodings_are_the_manuals() {
    let vectors = [
        ("LOAD G+2", 0o040002),
        ("STOR G+4", 0o044004),
        ("LOAD G+10,I,X6", 0o142012),
        ("LDB G+2,I,X7", 0o153002),
        ("LOAD SG+13,I", 0o140615),
        ("BUN +5", 0o010405),
        ("LBP -29,X7", 0o023743),
        ("LBP +12,I", 0o120414),
        ("CMPI -2", 0o001776),
        ("ORLI %253", 0o004653),
        ("ANLI -85", 0o007653),
        ("ARS 7", 0o030307),
        ("POP %333", 0o124333),
        ("XCAL 2", 0o127002),
        ("QDWN 3", 0o000257),
        ("lwxx l+5", 0o026405),
    ];
    for (text, word) in vectors {
        assert_eq!(object(text).code, [word], "{text}");
    }
}

#[test]
fn no_two_instructions_share_a_word() {
    for instruction in Instruction::all() {
        assert_eq!(Instruction::decode(instruction.encode().unwrap()), Some(instruction));
    }
}

#[test]
fn every_word_survives_disassembly_and_assembly() {
    let words: Vec<u16> = (0..=u16::MAX).collect();
    for half in words.chunks(words.len() / 2) {
        let line = |&word: &u16| match Instruction::decode(word) {
            Some(instruction) => format!("{instruction}\n"),
            None => format!(".word {word}\n"),
        };
        assert_eq!(object(&half.iter().map(line).collect::<String>()).code, half);
    }
}

#[test]
fn printed_text_gives_the_same_object() {
    let printed = parse(EVERYTHING, "test.s").unwrap().to_string();
    assert_eq!(object(&printed), object(EVERYTHING));
}

#[test]
fn an_object_survives_its_file() {
    let object = object(EVERYTHING);
    let file = File::read(&object.to_elf().unwrap()).unwrap();
    assert_eq!(Object::from_elf(&file).unwrap(), object);
}

#[test]
fn any_damage_to_a_file_is_noticed() {
    let bytes = object(EVERYTHING).to_elf().unwrap();
    for at in 0..bytes.len() {
        let mut flipped = bytes.clone();
        flipped[at] ^= 0x10;
        assert!(File::read(&flipped).is_err(), "byte {at} flipped");
        assert!(File::read(&bytes[..at]).is_err(), "cut at {at}");
    }
    let mut newer = bytes;
    newer[8] = 2;
    assert_eq!(File::read(&newer), Err(FormatError::Version(2)));
}

#[test]
fn each_bad_line_is_reported() {
    let errors =
        parse("LDI 300\nBUN nowhere\n  FROB\nLDX G+1\nx: NOP\nx: NOP", "test.s").unwrap_err();
    let expected = [
        "1:5: error: expected a number from -256 to 255",
        "2:5: error: there is no label `NOWHERE`",
        "3:3: error: there is no instruction `FROB`",
        "4:8: error: LDX needs an index register: 5, 6 or 7",
        "6:4: error: label `X` is defined twice",
    ];
    assert_eq!(errors.iter().map(ToString::to_string).collect::<Vec<_>>(), expected);
}

#[test]
fn a_pool_follows_the_exit_and_is_shared() {
    let code = object("LWP =1000\nLWP =2000\nLWP =1000\nEXIT 3").code;
    assert_eq!(code, [0o020003, 0o020003, 0o020001, 0o125003, 1000, 2000]);
}

#[test]
fn a_branch_is_direct_for_as_long_as_it_can_be() {
    let branch_over =
        |words| object(&format!("BEQL end\n{}end: EXIT 3", "NOP\n".repeat(words))).code;
    assert_eq!(branch_over(127)[0], 0o012177);
    assert_eq!(branch_over(128)[0] & 0o177400, 0o112000);
}

const LABELS: u32 = 6;

/// A label is followed by an LDI of its number, so that a branch can be seen to arrive.
fn marker(label: u32) -> Instruction {
    Instruction::new(Op::Ldi, label as i16)
}

fn piece() -> impl Strategy<Value = Vec<Item>> {
    let branch = |op| move |label| vec![Item::Relative { op, index: 0, target: Label(label) }];
    prop_oneof![
        (1..150usize).prop_map(|run| vec![Item::Instruction(Op::Nop.into()); run]),
        (1..200u16).prop_map(|run| (0..run).map(|n| Item::Constant(Value::Number(n))).collect()),
        (0..9u16).prop_map(|number| vec![Item::Constant(Value::Number(number))]),
        (0..LABELS).prop_map(branch(Op::Bun)),
        (0..LABELS).prop_map(branch(Op::Beql)),
        (1..300usize).prop_map(|run| {
            [vec![Item::Instruction(Op::Bfi.into())], vec![Item::Word(Value::Number(9)); run]]
                .concat()
        }),
    ]
}

proptest! {
    #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(16), failure_persistence: None, ..Default::default() })]

    #[test]
    fn every_reference_reaches_its_target(
        stretches in prop::collection::vec(prop::collection::vec(piece(), 0..8), LABELS as usize)
    ) {
        let mut items = Vec::new();
        for (label, pieces) in (0..).zip(stretches) {
            items.extend([Item::Label(Label(label)), Item::Instruction(marker(label))]);
            items.extend(pieces.concat());
        }
        check_references(&items);
    }
}

fn check_references(items: &[Item]) {
    // Giving each item a line of its own makes the line table say where it went.
    let numbered = items.iter().zip(0..);
    let module = Module {
        items: numbered
            .flat_map(|(item, line)| [Item::Line(Position { file: 0, line }), item.clone()])
            .collect(),
        files: vec!["test".to_owned()],
        ..Module::default()
    };
    let Object { code, map, .. } = assemble(&module).expect("a valid module");
    let word = |at: u16| code[usize::from(at)];
    let decode = |at| Instruction::decode(word(at)).expect("an instruction");
    let near = |at: u16| (at + 1).wrapping_add_signed(decode(at).operand);
    let mut expected = Some(0);
    for &(at, position) in &map.lines {
        let item = &items[position.line as usize];
        if let Some(next) = expected.filter(|&next| next != at) {
            assert!(!matches!(item, Item::Word(_)), "a pool parts a table");
            assert_eq!((decode(next).op, near(next)), (Op::Bun, at), "control runs into a pool");
        }
        expected = Some(at + 1);
        match *item {
            Item::Constant(Value::Number(number)) => assert_eq!(word(near(at)), number),
            Item::Word(Value::Number(number)) => assert_eq!(word(at), number),
            Item::Relative { op, target, .. } => {
                let far = if decode(at).indirect { word(near(at)) } else { 0 };
                assert_eq!(decode(near(at).wrapping_add(far)), marker(target.0));
                expected = expected.filter(|_| op.falls_through());
            }
            _ => assert_eq!(*item, Item::Instruction(decode(at))),
        }
    }
}
