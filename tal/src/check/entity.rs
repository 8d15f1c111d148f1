//! What a name can stand for.

use taltc_asm::module::{Access, Area, Label, ProcedureId};

use crate::span::Span;
use crate::syntax::ast::Name;
use crate::tree::{Address, Bits, Cell, Form, Space, Type, Value};

#[derive(Clone, Copy)]
pub enum Entity<'a> {
    Literal(Value<'a>),
    Define,
    Variable(&'a Variable<'a>),
    Routine(RoutineId),
    /// A parameter or PROCPTR, whose cell holds a procedure's label.
    FormalProcedure {
        cell: Cell,
        callee: Formal,
    },
    /// A parameter that holds the address of a label.
    FormalLabel(Cell),
    Label(LabelId),
    /// An index register, named by USE.
    Register(u8),
    Poisoned,
}

impl Entity<'_> {
    pub fn description(&self) -> &'static str {
        match self {
            Entity::Literal(_) => "a LITERAL",
            Entity::Define => "a DEFINE",
            Entity::Variable(Variable { class: Class::Template, .. }) => "a template",
            Entity::Variable(_) | Entity::Poisoned => "a variable",
            Entity::Routine(_) | Entity::FormalProcedure { .. } => "a procedure",
            Entity::Label(_) | Entity::FormalLabel(_) => "a label",
            Entity::Register(_) => "an index register",
        }
    }
}

#[derive(Clone, Copy)]
pub struct Variable<'a> {
    pub name: Name,
    pub shape: Shape,
    pub class: Class,
    /// Of element 0, or if the variable is indirect, of its pointer.
    pub address: Address<'a>,
    /// For a global with a hidden pointer, what that holds when the program starts.
    pub initial_pointer: Option<Value<'a>>,
    pub origin: Origin,
    /// Counts the variables of the unit, in the order of declaration.
    pub number: usize,
    /// The procedure and the subprocedure that it is declared in.
    pub owners: [Option<RoutineId>; 2],
}

impl Variable<'_> {
    /// Whether it is a pointer that has no data of its own.
    pub fn is_pointer(&self) -> bool {
        self.shape.pointer.is_some() && !matches!(self.origin, Origin::Indirect(..))
    }

    pub fn is_data(&self) -> bool {
        self.class == Class::Data
    }
}

/// How a variable came by its storage.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Origin {
    /// It is a direct variable, or a pointer that has no data of its own.
    Direct,
    /// A hidden pointer leads to its data, which starts at this word of this area.
    Indirect(Area, i32),
    Parameter,
    /// It is equivalenced.
    Overlay,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Class {
    Data,
    ReadOnly,
    /// Has a layout and no storage.
    Template,
}

/// All that a declaration says of a variable, structure item or parameter, but its place.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Shape {
    pub element: Element,
    /// `@` gives a byte address, unless it gives an extended one.
    pub is_byte_addressed: bool,
    /// What kind of pointer it is reached through, if any.
    pub pointer: Option<(Form, Space)>,
    pub bounds: Option<Bounds>,
    /// Where in its word an UNSIGNED starts.
    pub first_bit: u8,
}

impl Shape {
    pub fn simple(ty: Type) -> Shape {
        Shape::new(Element::Scalar(ty), ty == Type::String)
    }

    pub fn new(element: Element, is_byte_addressed: bool) -> Shape {
        Shape { element, is_byte_addressed, pointer: None, bounds: None, first_bit: 0 }
    }

    /// The width, if the elements are UNSIGNED.
    pub fn packed_width(&self) -> Option<u8> {
        match self.element {
            Element::Scalar(Type::Unsigned(width)) => Some(width),
            _ => None,
        }
    }

    pub fn standard_form(&self) -> Form {
        if self.is_byte_addressed { Form::Byte } else { Form::Word }
    }

    /// The symbol that declares it indirect, or nothing.
    pub fn indirection(&self) -> &'static str {
        match self.pointer {
            None => "",
            Some((Form::Extended, _)) => ".EXT",
            Some((_, Space::System)) => ".SG",
            Some(_) => ".",
        }
    }

    pub fn lower_bound(&self) -> i32 {
        self.bounds.map_or(0, |bounds| bounds.lower)
    }

    pub fn count(&self) -> i32 {
        self.bounds.map_or(1, |bounds| bounds.count)
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Element {
    Scalar(Type),
    Structure(LayoutId),
    Substructure(LayoutId),
}

impl Element {
    pub fn layout(self) -> Option<LayoutId> {
        match self {
            Element::Scalar(_) => None,
            Element::Structure(id) | Element::Substructure(id) => Some(id),
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Bounds {
    pub lower: i32,
    pub count: i32,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct LayoutId(pub usize);

#[derive(Default)]
pub struct Layout {
    /// Of the structure or template that has the body.
    pub name: Option<Name>,
    /// Of one occurrence, in bytes.
    pub length: i32,
    /// The bytes from one occurrence to the next.
    pub stride: i32,
    /// Some item must start on a word.
    pub has_words: bool,
    /// Some item's declaration failed, so a name may be missing.
    pub is_damaged: bool,
}

#[derive(Clone, Copy)]
pub struct Field {
    pub name: Name,
    pub shape: Shape,
    /// Bytes from the start of its own layout to element 0, or to the pointer.
    pub offset: i32,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct RoutineId(pub usize);

/// A procedure, subprocedure or entry point.
pub struct RoutineInfo<'a> {
    pub name: Name,
    /// What the binder knows it by.
    pub public_name: &'a str,
    pub signature: Signature<'a>,
    pub access: Access,
    pub state: RoutineState,
    /// Where a subprocedure starts.
    pub label: Option<Label>,
    /// Given to a procedure when it is first referred to.
    pub id: Option<ProcedureId>,
    /// The direct words of its frame, once its body has been checked.
    pub primary_words: i32,
    /// Its callers can be expected to test the condition code.
    pub sets_condition_code: bool,
    pub is_named: bool,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum RoutineState {
    /// Only a PROCPTR has this heading.
    Pattern,
    Forward,
    External,
    Defined,
}

#[derive(Clone, Copy)]
pub struct Signature<'a> {
    pub result: Option<Type>,
    pub parameters: &'a [Parameter],
    pub convention: Convention,
    /// The n of `EXTENSIBLE (n)`: the parameters that it had when it was VARIABLE. Otherwise 0.
    pub former_count: u8,
}

impl Signature<'_> {
    /// The words of the first `count` parameters.
    fn words_of(&self, count: usize) -> usize {
        self.parameters[..count].iter().map(|parameter| usize::from(parameter.kind.words())).sum()
    }

    pub fn parameter_words(&self) -> i32 {
        self.words_of(self.parameters.len()) as i32
    }

    pub fn mask_words(&self) -> usize {
        match self.convention {
            Convention::Fixed => 0,
            Convention::Variable => self.parameters.len().div_ceil(16).max(1),
            Convention::Extensible => self.words_of(self.parameters.len()).div_ceil(16).max(1),
        }
    }

    /// The bits that tell that a parameter was passed, each with its word of the mask, in the
    /// order in which those are pushed.
    pub fn mask_bits(&self, parameter: usize) -> impl Iterator<Item = (usize, Bits)> + use<> {
        let (words, is_extensible) = (self.mask_words(), self.convention == Convention::Extensible);
        let positions = match self.convention {
            Convention::Fixed => 0..0,
            Convention::Variable => {
                let position = 16 * words - self.parameters.len() + parameter;
                position..position + 1
            }
            Convention::Extensible => self.words_of(parameter)..self.words_of(parameter + 1),
        };
        positions.map(move |position| {
            let (word, bit) = (position / 16, (position % 16) as u8);
            (if is_extensible { words - 1 - word } else { word }, Bits { left: bit, right: bit })
        })
    }

    /// All that a caller pushes. For an EXTENSIBLE procedure that ends with a count.
    pub fn words(&self) -> i32 {
        let count = i32::from(self.convention == Convention::Extensible);
        self.parameter_words() + self.mask_words() as i32 + count
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Convention {
    Fixed,
    Variable,
    Extensible,
}

#[derive(Clone, Copy)]
pub struct Parameter {
    pub name: Name,
    pub kind: ParameterKind,
    /// It is the text of a `text:length` pair.
    pub starts_pair: bool,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum ParameterKind {
    /// By reference if the shape has a pointer, and otherwise by value.
    Data(Shape),
    Procedure(Formal),
    Label,
    /// Its specification failed.
    Poisoned,
}

/// What is known of the procedure that a parameter or PROCPTR stands for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Formal {
    pub result: Option<Type>,
    /// A PROCPTR's heading, which calls through it are checked against.
    pub pattern: Option<RoutineId>,
    /// `PROC(32)`: a word of zeros comes before the label.
    pub is_wide: bool,
}

impl ParameterKind {
    pub fn words(&self) -> u8 {
        match *self {
            ParameterKind::Data(Shape { pointer: Some((form, _)), .. }) => form.ty().words(),
            ParameterKind::Data(Shape { element: Element::Scalar(ty), .. }) => ty.words(),
            ParameterKind::Procedure(formal) => 1 + u8::from(formal.is_wide),
            _ => 1,
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct LabelId(pub usize);

pub struct LabelInfo {
    pub name: Name,
    pub label: Label,
    /// That of the scope it belongs to.
    pub depth: usize,
    pub definition: Option<Span>,
    pub first_use: Option<Span>,
}
