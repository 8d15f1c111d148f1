//! What tools know about a unit: what it declares, where each thing lies, and where it is named.

use std::ops::Range;

use crate::Storage;
pub use crate::check::{Bounds, Element, LayoutId, Shape};
use crate::files::FileId;
pub use crate::tree::{Form, Space, Type};

/// A unit with mistakes has one too, which lacks what those have hidden.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Index {
    pub definitions: Vec<Definition>,
    /// In order of place. Each definition's own name is among them.
    pub mentions: Vec<(Site, DefinitionId)>,
    /// By [`LayoutId`].
    pub layouts: Vec<Layout>,
    /// The name in each `?SOURCE`, and the file that it led to.
    pub inclusions: Vec<(Site, FileId)>,
}

/// A place in [`Index::definitions`].
pub type DefinitionId = usize;

/// Some bytes of a file's text.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Site {
    pub file: FileId,
    pub start: usize,
    pub end: usize,
}

impl From<(FileId, Range<usize>)> for Site {
    fn from((file, Range { start, end }): (FileId, Range<usize>)) -> Site {
        Site { file, start, end }
    }
}

impl Site {
    pub fn range(self) -> Range<usize> {
        self.start..self.end
    }
}

#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Definition {
    pub name: String,
    /// Of the name. For a routine that has several headings, it is in the one with the body.
    pub site: Site,
    /// The same, in the first heading.
    pub first_site: Site,
    /// The procedure or subprocedure that it is declared in.
    pub owner: Option<DefinitionId>,
    pub meaning: Meaning,
}

#[derive(Clone, Debug)]
#[non_exhaustive]
pub enum Meaning {
    /// With its bits, as a signed number.
    Literal(Type, i64),
    Define,
    Variable(Box<Variable>),
    Template(Shape),
    /// With the bytes from the start of its structure to its element 0, or to its pointer.
    Item(Shape, i32),
    Routine(Box<Routine>),
    /// A PROCPTR, or a PROC or LABEL parameter, which is a word that holds where to go.
    Destination(Place),
    Label,
    /// An index register that USE has named.
    Register(u8),
}

#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Variable {
    pub shape: Shape,
    /// Of element 0, or of the pointer to it.
    pub place: Place,
    pub is_parameter: bool,
    /// For a parameter that may be left out: the word of the mask, and the bit, that say if it was passed.
    pub presence: Option<(Place, u8)>,
    pub storage: Storage,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Place {
    pub base: Base,
    pub bytes: i32,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Base {
    /// The primary area of the module's block with this number.
    Block(usize),
    G,
    Sg,
    L,
    /// S between two statements.
    S,
    /// A subprocedure's return address.
    Link,
    /// The table in the code that has the variable's name.
    Table,
}

#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Routine {
    /// What the code map calls it.
    pub public_name: String,
    pub result: Option<Type>,
    /// Each one's name, and its specification, such as `INT .buffer`.
    pub parameters: Vec<(String, String)>,
    /// Parameters may be left out.
    pub is_variable: bool,
    pub is_subprocedure: bool,
    pub is_interrupt_handler: bool,
    /// The END of its body, or the use of a DEFINE that has that. An EXTERNAL one has none.
    pub end: Option<Site>,
}

#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Layout {
    /// Of the structure or template that has the body.
    pub name: String,
    pub site: Option<Site>,
    /// The bytes from one occurrence to the next.
    pub stride: i32,
    pub items: Vec<DefinitionId>,
}

impl Definition {
    pub fn is_named(&self, name: &str) -> bool {
        self.name.eq_ignore_ascii_case(name)
    }

    pub fn shape(&self) -> Option<Shape> {
        match &self.meaning {
            Meaning::Variable(variable) => Some(variable.shape),
            Meaning::Template(shape) | Meaning::Item(shape, _) => Some(*shape),
            _ => None,
        }
    }

    pub fn routine(&self) -> Option<&Routine> {
        match &self.meaning {
            Meaning::Routine(routine) => Some(routine),
            _ => None,
        }
    }
}

impl Index {
    /// What a routine declares, or with `None`, the globals.
    pub fn declared_in(&self, owner: Option<DefinitionId>) -> impl Iterator<Item = DefinitionId> {
        (0..self.definitions.len()).filter(move |&id| {
            let definition = &self.definitions[id];
            definition.owner == owner && !matches!(definition.meaning, Meaning::Item(..))
        })
    }

    /// All that can be named in a routine, the innermost first.
    pub fn visible_in(&self, routine: Option<DefinitionId>) -> impl Iterator<Item = DefinitionId> {
        let owners = std::iter::successors(routine, |&inner| self.definitions[inner].owner);
        owners.map(Some).chain([None]).flat_map(|owner| self.declared_in(owner))
    }

    pub fn find(&self, name: &str, routine: Option<DefinitionId>) -> Option<DefinitionId> {
        self.visible_in(routine).find(|&id| self.definitions[id].is_named(name))
    }

    /// There are none if it is not a structure.
    pub fn items(&self, shape: Shape) -> &[DefinitionId] {
        shape.element.layout().map_or(&[], |layout| &self.layouts[layout.0].items)
    }

    pub fn item(&self, shape: Shape, name: &str) -> Option<DefinitionId> {
        self.items(shape).iter().copied().find(|&id| self.definitions[id].is_named(name))
    }

    /// The bytes from one element to the next.
    pub fn stride(&self, element: Element) -> i32 {
        match element {
            Element::Scalar(ty) => ty.bytes(),
            Element::Structure(id) | Element::Substructure(id) => self.layouts[id.0].stride,
        }
    }

    /// As it could be declared, such as `STRING .line[0:79]` or `STRUCT .entry(entry^t)`.
    pub fn declaration(&self, name: &str, shape: Shape) -> String {
        let (kind, referral) = match shape.element {
            Element::Scalar(ty) => (ty.to_string(), None),
            Element::Structure(id) | Element::Substructure(id) => {
                let template = &self.layouts[id.0].name;
                ("STRUCT".to_owned(), Some(template).filter(|it| !it.eq_ignore_ascii_case(name)))
            }
        };
        let gap = if shape.indirection().len() > 1 { " " } else { "" };
        let referral = referral.map_or(String::new(), |it| format!("({it})"));
        let bounds = shape.bounds.map_or(String::new(), |Bounds { lower, count }| {
            format!("[{lower}:{}]", lower + count - 1)
        });
        format!("{kind} {}{gap}{name}{referral}{bounds}", shape.indirection())
    }
}
