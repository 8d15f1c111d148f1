//! A program with pieces lost, doubled or misplaced gets diagnostics, or code that assembles.

use codespan_reporting::files::Files;
use proptest::prelude::*;
use proptest::sample::Index;
use proptest::test_runner::RngSeed;

use crate::compile;

const PROGRAM: &str = r#"
LITERAL size = 4 , last = size - 1 ;
DEFINE twice ( x ) = x + x # ;
STRUCT t ( * ) ; BEGIN STRING k [ 0 : last ] ; INT(32) w ; INT .EXT p ( t ) ; INT h = w ; END ;
STRUCT . s ( t ) [ 1 : 2 ] ;
INT r = 'P' := [ 1 , 2 * [ "ab" ] ] , .SG g = 'SG' + 8 , . q := @ s [ 1 ] ;
?SETTOG 1
INT PROC f ( a , b : c ) VARIABLE , CALLABLE ; INT a , c ; STRING .EXT b ;
BEGIN
  INT n := a , .EXT e [ 0 : 9 ] := [ 1 ] ;
  INT SUBPROC u ( m ) ; INT m ; BEGIN IF m THEN GOTO out ; RETURN m , -1 ; END ;
  USE i ; USE j ;
  FOR i := 0 TO last DO s [ i ] . k [ n ] .<9:10> := twice ( u ( i ) ) ;
  s . p . k ':=' b FOR c BYTES & "x" -> @ b ;
  CASE g [ n ] OF BEGIN 1 .. 3 -> n := $PARAM ( a ) ; OTHERWISE -> s . w := $DBL ( n ) ; END ;
  WHILE e = r FOR 2 -> @ b AND NOT $CARRY DO SCAN s . k UNTIL 0 -> q [ j ] ;
  STACK n , s . w ; CODE ( LDI 5 ; IADD ; PUSH %700 ; BUN out ) ; STORE e [ 1 ] , n ;
out :
  RETURN IF < THEN f ( , b : 1 ) ELSE CASE n OF BEGIN 1 ; 2 ; END ;
END ;
"#;

#[test]
fn the_unchanged_program_compiles() {
    crate::module(PROGRAM);
}

proptest! {
    #![proptest_config(ProptestConfig {
        cases: 2000,
        rng_seed: RngSeed::Fixed(16),
        failure_persistence: None,
        ..ProptestConfig::default()
    })]

    #[test]
    fn a_changed_program_is_refused_or_assembles(
        changes in prop::collection::vec(any::<(Index, Index, u8)>(), 1..4),
    ) {
        let mut pieces: Vec<_> = PROGRAM.split(' ').collect();
        for (place, other, how) in changes {
            let (place, other) = (place.index(pieces.len()), *other.get(&pieces));
            match how % 3 {
                0 => _ = pieces.remove(place),
                1 => pieces.insert(place, other),
                _ => pieces[place] = other,
            }
        }
        let compilation = compile(pieces.join(" "));
        for label in compilation.diagnostics.iter().flat_map(|each| &each.labels) {
            let text = compilation.files.source(label.file_id)?;
            prop_assert!(text.get(label.range.clone()).is_some());
        }
        prop_assert_eq!(compilation.module.is_none(), compilation.has_errors());
        prop_assert!(compilation.module.is_none_or(|module| taltc_asm::assemble(&module).is_ok()));
    }
}
