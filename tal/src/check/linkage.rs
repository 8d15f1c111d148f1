//! What the binder is told of a unit's procedures and blocks, so that it can hold units together.

use taltc_asm::module::{self, BlockId, Heading, Position};

use super::Checker;
use super::entity::{Convention, Element, ParameterKind, RoutineInfo, RoutineState};
use crate::span::SourceMap;
use crate::tree::Type;

impl Checker<'_, '_> {
    /// Of the procedures and entries that the unit defines or uses.
    pub(super) fn headings(&self) -> Vec<Heading> {
        self.headings_where(|each| each.state == RoutineState::Defined || each.id.is_some())
    }

    pub(super) fn externals(&self) -> Vec<Heading> {
        self.headings_where(|each| each.state == RoutineState::External)
    }

    fn headings_where(&self, is_wanted: fn(&RoutineInfo) -> bool) -> Vec<Heading> {
        let procedures = self.routines.iter().filter(|each| each.label.is_none());
        procedures.filter(|each| is_wanted(each)).map(|each| heading(each, self.map)).collect()
    }

    pub(super) fn block_positions(&self) -> Vec<(BlockId, Position)> {
        let positions = self.globals.block_spans.iter().map(|&span| self.map.position(span));
        (0..).map(BlockId).zip(positions).collect()
    }
}

fn heading(routine: &RoutineInfo, map: &SourceMap) -> Heading {
    let signature = routine.signature;
    Heading {
        name: routine.public_name.into(),
        position: map.position(routine.name.span),
        result: signature.result.map(|ty| ty.to_string()).unwrap_or_default(),
        parameters: signature.parameters.iter().map(|each| as_passed(each.kind)).collect(),
        convention: match signature.convention {
            Convention::Fixed => module::Convention::Plain,
            Convention::Variable => module::Convention::Variable,
            Convention::Extensible => module::Convention::Extensible(signature.former_count),
        },
    }
}

fn as_passed(kind: ParameterKind) -> String {
    let shape = match kind {
        ParameterKind::Data(shape) => shape,
        ParameterKind::Label => return "LABEL".into(),
        _ => return if kind.words() == 2 { "PROC(32)" } else { "PROC" }.into(),
    };
    let ty = match shape.element {
        Element::Scalar(ty) => ty,
        _ if shape.is_byte_addressed => Type::String,
        _ => Type::Int,
    };
    match shape.indirection() {
        "" => ty.to_string(),
        symbol => format!("{ty} {symbol}"),
    }
}
