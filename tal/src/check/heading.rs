//! The heading of a routine: its attributes and parameters, and agreement between its headings.

use taltc_asm::module::{Access, Attributes};

use super::constant::as_text;
use super::entity::{
    Convention, Element, Entity, Formal, Parameter, ParameterKind, RoutineId, RoutineInfo,
    RoutineState, Shape, Signature,
};
use super::shape::{Kind, Level};
use super::{Checked, Checker};
use crate::limits;
use crate::problem::{Code, Problem};
use crate::span::Span;
use crate::syntax::ast::{self, Attribute, Data, DataKind, Declarator, Name};
use crate::tree::{Linkage, Type};

/// A heading, checked.
#[derive(Clone, Copy)]
pub struct Heading<'a> {
    pub signature: Signature<'a>,
    pub attributes: Attributes,
    pub linkage: Linkage,
    pub public_name: Option<&'a str>,
    /// Whether overflow is to trap, if the heading says.
    pub traps: Option<bool>,
    /// RETURNSCC
    pub returns_condition_code: bool,
}

impl<'a> Checker<'a, '_> {
    pub(super) fn heading(
        &mut self,
        routine: &ast::Routine<'a>,
        written: &ast::Heading<'a>,
    ) -> Checked<Heading<'a>> {
        let mut heading = Heading {
            signature: Signature {
                result: None,
                parameters: &[],
                convention: Convention::Fixed,
                former_count: 0,
            },
            attributes: Attributes::default(),
            linkage: if routine.is_subprocedure {
                Linkage::Subprocedure
            } else {
                Linkage::Procedure
            },
            public_name: None,
            traps: None,
            returns_condition_code: false,
        };
        heading.signature.result = self.result_type(routine.result)?;
        if let Some(name) = written.public_name {
            let text = as_text(name)
                .and_then(|text| str::from_utf8(text).ok())
                .filter(|text| is_name(text));
            let text =
                text.ok_or_else(|| Code::BadHeading.at(name.span, "expected a name in quotes"))?;
            heading.public_name = Some(self.tree.0.alloc_str(&text.to_ascii_uppercase()));
        }
        for &(attribute, span) in written.attributes {
            let applied = self.attribute(&mut heading, attribute, span);
            self.attempt(applied);
        }
        heading.signature.parameters = self.parameters(routine, written)?;
        if usize::from(heading.signature.former_count) > heading.signature.parameters.len() {
            let message = "EXTENSIBLE counts more former parameters than there are now";
            return Err(Code::BadHeading.at(routine.name.span, message));
        }
        Ok(heading)
    }

    fn result_type(&mut self, written: Option<&ast::Type<'a>>) -> Checked<Option<Type>> {
        written.map(|ty| self.passed_type(ty)).transpose()
    }

    /// An UNSIGNED is not packed when it is passed or returned.
    fn passed_type(&mut self, written: &ast::Type<'a>) -> Checked<Type> {
        let ty = self.ty(written)?;
        Ok(if let Type::Unsigned(_) = ty { ty.promoted() } else { ty })
    }

    fn attribute(
        &mut self,
        heading: &mut Heading,
        attribute: Attribute<'a>,
        span: Span,
    ) -> Checked<()> {
        match attribute {
            Attribute::Variable => heading.signature.convention = Convention::Variable,
            Attribute::Named(word, _) if self.names.upper(word) == "RETURNSCC" => {
                heading.returns_condition_code = true
            }
            _ if heading.linkage == Linkage::Subprocedure => {
                return Err(
                    Code::BadHeading.at(span, "the only attribute of a subprocedure is VARIABLE")
                );
            }
            Attribute::Main => heading.attributes.main = true,
            Attribute::Interrupt => heading.linkage = Linkage::Interrupt,
            Attribute::Resident => {}
            Attribute::Callable => heading.attributes.access = Access::Callable,
            Attribute::Priv if heading.attributes.access == Access::Callable => {}
            Attribute::Priv => heading.attributes.access = Access::Privileged,
            Attribute::Named(word, count) => match self.names.upper(word) {
                "EXTENSIBLE" => {
                    heading.signature.convention = Convention::Extensible;
                    let count = count.map(|count| self.constant_in(count, 1..=15, "this count"));
                    heading.signature.former_count = count.transpose()?.unwrap_or(0) as u8;
                }
                "LANGUAGE" | "C" | "COBOL" | "FORTRAN" | "PASCAL" | "UNSPECIFIED" => {}
                "OVERFLOW_TRAPS" => heading.traps = Some(true),
                "NOOVERFLOW_TRAPS" => heading.traps = Some(false),
                other => {
                    return Err(
                        Code::BadHeading.at(span, format!("there is no attribute `{other}`"))
                    );
                }
            },
        }
        Ok(())
    }

    fn parameters(
        &mut self,
        routine: &ast::Routine<'a>,
        written: &ast::Heading<'a>,
    ) -> Checked<&'a [Parameter]> {
        let mut parameters: Vec<Parameter> = Vec::new();
        for &(first, second) in written.formals {
            for (name, starts_pair) in [(Some(first), second.is_some()), (second, false)] {
                let Some(name) = name else { continue };
                if let Some(earlier) =
                    parameters.iter().find(|other| other.name.symbol == name.symbol)
                {
                    return Err(self.redeclared(name, earlier.name.span));
                } else if parameters.len() == limits::PARAMETERS {
                    let message =
                        format!("a procedure has at most {} parameters", limits::PARAMETERS);
                    return Err(Code::BadHeading.at(name.span, message));
                }
                parameters.push(Parameter { name, kind: ParameterKind::Poisoned, starts_pair });
            }
        }
        let mut specified = vec![None; parameters.len()];
        for data in routine.specifications {
            for item in data.items {
                let result =
                    self.formal_index(&parameters, &mut specified, item.name).and_then(|index| {
                        self.index_mention(parameters[index].name.span, item.name.span);
                        parameters[index].name = item.name;
                        parameters[index].kind = self.parameter_kind(data, item)?;
                        Ok(())
                    });
                self.attempt(result);
            }
        }
        if !routine.specifications.iter().any(|data| matches!(data.kind, DataKind::Error)) {
            for (Parameter { name, .. }, _) in
                parameters.iter().zip(specified).filter(|(_, at)| at.is_none())
            {
                let spelling = self.spelling(name.symbol);
                let problem = Code::BadHeading
                    .at(name.span, format!("the parameter `{spelling}` has no type"));
                self.report(
                    problem
                        .help(format!("follow the heading with a line such as `INT {spelling};`")),
                );
            }
        }
        Ok(self.tree.list(&parameters))
    }

    /// Finds the formal that a specification is for, and notes that it has one.
    fn formal_index(
        &self,
        parameters: &[Parameter],
        specified: &mut [Option<Span>],
        name: Name,
    ) -> Checked<usize> {
        let Some(index) = parameters.iter().position(|formal| formal.name.symbol == name.symbol)
        else {
            let message = format!("`{}` is not one of the parameters", self.spelling(name.symbol));
            return Err(Code::BadHeading
                .at(name.span, message)
                .help("local variables go after the BEGIN"));
        };
        match specified[index].replace(name.span) {
            Some(earlier) => Err(self.redeclared(name, earlier)),
            None => Ok(index),
        }
    }

    fn parameter_kind(&mut self, data: &Data<'a>, item: &Declarator<'a>) -> Checked<ParameterKind> {
        let wrong = |message| Err(Code::BadHeading.at(item.name.span, message));
        let kind = match data.kind {
            _ if item.bounds.is_some() => {
                return wrong("a parameter has no bounds; declare it as a pointer");
            }
            _ if item.tail.is_some() => {
                return wrong("a parameter cannot be initialised or equivalenced");
            }
            DataKind::Procedure { result, width } => {
                let is_wide =
                    match width.map(|it| self.signed_constant(it, "a width")).transpose()? {
                        None | Some(16) => false,
                        Some(32) => true,
                        Some(_) => return wrong("a PROC parameter has 16 or 32 bits"),
                    };
                let formal = Formal { result: self.result_type(result)?, pattern: None, is_wide };
                return Ok(ParameterKind::Procedure(formal));
            }
            DataKind::ProcedurePointer(routine) => {
                return self.pattern(routine).map(ParameterKind::Procedure);
            }
            DataKind::Label => return Ok(ParameterKind::Label),
            DataKind::Scalar(ty) => Kind::Scalar(self.passed_type(ty)?),
            _ if !item.is_indirect() => {
                return wrong("a structure can be passed only by reference");
            }
            kind => self.kind(kind)?,
        };
        self.shape(kind, item, Level::Whole).map(ParameterKind::Data)
    }

    pub(super) fn new_routine(
        &mut self,
        name: Name,
        heading: &Heading<'a>,
        state: RoutineState,
    ) -> RoutineId {
        let access = heading.attributes.access;
        let is_system = state == RoutineState::External && access == Access::Callable;
        self.routines.push(RoutineInfo {
            name,
            public_name: heading.public_name.unwrap_or(self.names.upper(name.symbol)),
            signature: heading.signature,
            access,
            state,
            label: (heading.linkage == Linkage::Subprocedure).then(|| self.program.labels.fresh()),
            id: None,
            primary_words: 0,
            sets_condition_code: heading.returns_condition_code
                || is_system && heading.signature.result.is_none(),
            is_named: false,
        });
        RoutineId(self.routines.len() - 1)
    }

    /// Declares a routine at `depth`, or checks this heading against the one that did.
    pub(super) fn declare_routine(
        &mut self,
        depth: usize,
        name: Name,
        heading: &Heading<'a>,
        state: RoutineState,
    ) -> Checked<RoutineId> {
        let Heading { signature, attributes: Attributes { access, .. }, .. } = *heading;
        let Some(earlier) = self.scopes.find_at(depth, name.symbol) else {
            let id = self.new_routine(name, heading, state);
            self.declare_at(depth, name, Entity::Routine(id));
            return Ok(id);
        };
        let id = match earlier.entity {
            Entity::Routine(id) => id,
            Entity::Poisoned => return Err(Problem::REPORTED),
            _ => return Err(self.redeclared(name, earlier.span)),
        };
        self.index_mention(name.span, earlier.span);
        let known = &self.routines[id.0];
        if (known.state, state) == (RoutineState::Defined, RoutineState::Defined) {
            return Err(self.redeclared(name, known.name.span));
        }
        if let Some(problem) = self.difference(name, &signature, known) {
            self.report(problem);
        }
        let known = &mut self.routines[id.0];
        if state >= known.state {
            *known = RoutineInfo { name, signature, access, state, ..*known };
        }
        Ok(id)
    }

    fn difference(&self, name: Name, new: &Signature, known: &RoutineInfo) -> Option<Problem> {
        let old = &known.signature;
        let mut pairs = new.parameters.iter().zip(old.parameters);
        let (what, here, there) = if new.result != old.result {
            ("its result type", name.span, known.name.span)
        } else if new.convention != old.convention {
            ("VARIABLE or EXTENSIBLE", name.span, known.name.span)
        } else if new.parameters.len() != old.parameters.len() {
            ("the number of its parameters", name.span, known.name.span)
        } else {
            let (a, b) =
                pairs.find(|(a, b)| a.starts_pair != b.starts_pair || !agree(a.kind, b.kind))?;
            ("the type of a parameter", a.name.span, b.name.span)
        };
        let message =
            format!("the headings of `{}` disagree about {what}", self.spelling(name.symbol));
        Some(Code::HeadingsDiffer.at(here, message).also(there, "declared differently here"))
    }

    /// For the routines from this index on, whose scope is closing.
    pub(super) fn report_missing_bodies(&mut self, first: usize) {
        for routine in &mut self.routines[first..] {
            if routine.state == RoutineState::Forward && self.perhaps_lost.is_none() {
                let message = format!(
                    "`{}` is declared FORWARD, but has no body",
                    self.names.spelling(routine.name.symbol)
                );
                self.problems.report(Code::MissingBody.at(routine.name.span, message));
                routine.state = RoutineState::Defined;
            }
        }
    }
}

fn is_name(text: &str) -> bool {
    !text.is_empty() && text.chars().all(|c| c.is_ascii_alphanumeric() || "_^".contains(c))
}

/// Two structures agree if they are passed alike, since each heading may have its own layout.
fn agree(a: ParameterKind, b: ParameterKind) -> bool {
    let passing = |shape: Shape| match shape.element {
        Element::Scalar(ty) => (ty, shape.pointer),
        _ => (if shape.is_byte_addressed { Type::String } else { Type::Int }, shape.pointer),
    };
    match (a, b) {
        (ParameterKind::Poisoned, _) | (_, ParameterKind::Poisoned) => true,
        (ParameterKind::Data(a), ParameterKind::Data(b)) => passing(a) == passing(b),
        (ParameterKind::Procedure(a), ParameterKind::Procedure(b)) => {
            (a.result, a.is_wide) == (b.result, b.is_wide)
        }
        _ => a == b,
    }
}
