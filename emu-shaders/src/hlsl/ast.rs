//! The syntax tree. A qualified name is one string, as in `a::b`.

use std::sync::Arc;

use super::source::Span;
use crate::reflection::ScalarKind;

pub type Name = Arc<str>;

/// The name of every `operator T()`.
pub const CONVERSION: &str = "operator T";

#[derive(Debug)]
pub struct Expr {
    pub kind: ExprKind,
    pub span: Span,
}

/// What a number's type says of its width. Most have 32 bits here, but each chooses its own overloads.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Precision {
    /// A number without a suffix, which takes the type of what it meets. It has 64 bits until then.
    Literal {
        /// Those of its `i64` or `f64`, where they are known.
        bits: Option<u64>,
    },
    /// `min10float` and `min12int`.
    Min10,
    Min16,
    /// 16 bits.
    Short,
    Half,
    Full,
    /// 64 bits.
    Long,
}

impl Precision {
    pub const LITERAL: Self = Self::Literal { bits: None };

    pub fn is_literal(self) -> bool {
        matches!(self, Self::Literal { .. })
    }
}

#[derive(Debug)]
pub enum ExprKind {
    Integer {
        value: u64,
        suffix: Option<(ScalarKind, Precision)>,
    },
    Float(f32, f64, Precision),
    Bool(bool),
    String(String),
    Name(Name),
    Unary(Unary, Box<Expr>),
    Binary(Binary, Box<[Expr; 2]>),
    Assign(Option<Binary>, Box<[Expr; 2]>),
    /// `++` or `--`.
    Step {
        op: Binary,
        prefix: bool,
        target: Box<Expr>,
    },
    Conditional(Box<[Expr; 3]>),
    Comma(Box<[Expr; 2]>),
    Cast(Box<TypeName>, Box<Expr>),
    Construct(Box<TypeName>, Vec<Expr>),
    SizeOf(Box<TemplateArgument>),
    /// A name or a call in an instance of a template, as in `Pair<int>::make()`.
    Scoped(Box<TypeName>, Box<Expr>),
    Call(Box<Call>),
    Member(Box<Expr>, Name),
    Index(Box<[Expr; 2]>),
    /// `{ … }` as an initialiser.
    List(Vec<Expr>),
}

#[derive(Debug)]
pub struct Call {
    pub object: Option<Expr>,
    pub name: Name,
    pub template: Vec<TemplateArgument>,
    pub args: Vec<Expr>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Unary {
    Plus,
    Negate,
    Not,
    Complement,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Binary {
    Add,
    Subtract,
    Multiply,
    Divide,
    Remainder,
    ShiftLeft,
    ShiftRight,
    BitAnd,
    BitOr,
    BitXor,
    And,
    Or,
    Equal,
    NotEqual,
    Less,
    LessEqual,
    Greater,
    GreaterEqual,
}

bitflags::bitflags! {
    #[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
    pub struct Modifiers: u16 {
        const STATIC = 1;
        const CONST = 1 << 1;
        const UNIFORM = 1 << 2;
        const GROUPSHARED = 1 << 3;
        const IN = 1 << 4;
        const OUT = 1 << 5;
        const ROW_MAJOR = 1 << 6;
        const COLUMN_MAJOR = 1 << 7;
        const FLAT = 1 << 8;
        const NO_PERSPECTIVE = 1 << 9;
        const CENTROID = 1 << 10;
        const SAMPLE = 1 << 11;
        const COHERENT = 1 << 12;
        const UNSIGNED = 1 << 13;
        const TYPEDEF = 1 << 14;
    }
}

#[derive(Debug)]
pub struct TypeName {
    pub name: Name,
    pub span: Span,
    pub modifiers: Modifiers,
    pub template: Vec<TemplateArgument>,
    /// A type inside an instance of a template, as in `Pair<int>::Element`.
    pub member: Option<Name>,
    /// Array lengths, which only a cast has.
    pub lengths: Vec<Option<Expr>>,
    pub row_major_by_default: bool,
}

#[derive(Debug)]
pub enum TemplateArgument {
    Type(TypeName),
    Value(Expr),
}

#[derive(Debug)]
pub struct TemplateParameter {
    pub name: Name,
    pub default: Option<TemplateArgument>,
}

#[derive(Clone, Copy, Debug)]
pub struct Register {
    /// The letter and the number.
    pub slot: Option<(char, u32)>,
    pub space: u32,
    pub span: Span,
}

/// What may follow a name after colons.
#[derive(Debug, Default)]
pub struct Annotations {
    pub semantic: Option<(Name, Span)>,
    pub registers: Vec<Register>,
    /// `packoffset`, in bytes.
    pub pack_offset: Option<u32>,
    /// A bit field's.
    pub bit_count: Option<Box<Expr>>,
}

#[derive(Debug)]
pub struct Declarator {
    pub name: Name,
    pub span: Span,
    /// `None` for `[]`.
    pub lengths: Vec<Option<Expr>>,
    pub annotations: Annotations,
    pub initialiser: Option<Expr>,
}

/// Variables, fields or typedefs.
#[derive(Debug)]
pub struct Variables {
    pub ty: TypeName,
    pub declarators: Vec<Declarator>,
}

#[derive(Debug)]
pub struct Parameter {
    pub ty: TypeName,
    pub declarator: Declarator,
}

#[derive(Debug)]
pub struct Attribute {
    pub name: Name,
    pub span: Span,
    pub args: Vec<Expr>,
}

#[derive(Debug)]
pub struct Function {
    pub name: Name,
    pub span: Span,
    pub template: Vec<TemplateParameter>,
    /// The template arguments after its name, if it is a specialisation.
    pub specialises: Vec<TemplateArgument>,
    pub attributes: Vec<Attribute>,
    pub returns: TypeName,
    pub parameters: Vec<Parameter>,
    pub annotations: Annotations,
    pub body: Option<Vec<Stmt>>,
}

#[derive(Debug)]
pub struct Struct {
    pub name: Name,
    pub span: Span,
    pub template: Vec<TemplateParameter>,
    /// The template arguments after its name.
    pub specialises: Option<Vec<TemplateArgument>>,
    pub base: Option<TypeName>,
    pub members: Vec<Declaration>,
}

#[derive(Debug)]
pub enum Declaration {
    Variables(Variables),
    Function(Function),
    Struct(Struct),
    Enum { name: Name, scoped: bool, base: Option<TypeName>, values: Vec<Declarator> },
    ConstantBuffer { name: Name, span: Span, is_tbuffer: bool, register: Option<Register>, members: Vec<Declaration> },
    Namespace(Name, Vec<Declaration>),
    UsingNamespace(Name),
}

#[derive(Debug)]
pub struct Stmt {
    pub kind: StmtKind,
    pub span: Span,
}

#[derive(Debug)]
pub enum StmtKind {
    Declare(Vec<Declaration>),
    Expr(Expr),
    Block(Vec<Stmt>),
    If(Expr, Box<Stmt>, Option<Box<Stmt>>),
    Loop(Box<Loop>),
    Switch(Expr, Vec<Section>),
    Return(Option<Expr>),
    Break,
    Continue,
    Discard,
}

#[derive(Debug)]
pub struct Loop {
    pub start: Option<Stmt>,
    pub condition: Option<Expr>,
    /// It is a `do … while`.
    pub tests_last: bool,
    pub step: Option<Expr>,
    pub body: Stmt,
}

/// A `case`, or `default`, and the statements up to the next.
#[derive(Debug)]
pub struct Section {
    pub label: Option<Expr>,
    pub span: Span,
    pub body: Vec<Stmt>,
}

impl Unary {
    pub fn symbol(self) -> &'static str {
        ["+", "-", "!", "~"][self as usize]
    }
}

impl Binary {
    pub fn symbol(self) -> &'static str {
        ["+", "-", "*", "/", "%", "<<", ">>", "&", "|", "^", "&&", "||", "==", "!=", "<", "<=", ">", ">="]
            [self as usize]
    }
    pub fn gives_bool(self) -> bool {
        use Binary::*;
        matches!(self, And | Or | Equal | NotEqual | Less | LessEqual | Greater | GreaterEqual)
    }
}
