//! What is known of one built-in. Whatever an entry leaves unsaid takes the value that is always right.

use pairdd_value::Val;
use serde::Serialize;

use crate::{
    context::Context,
    heap::{Heap, Value},
    ops::kernel::{Combine, Kernel},
    projection::Projection,
};

pub type OnRow = for<'a> fn(&Context<'a>, &[Val<'a>]) -> Option<Val<'a>>;
pub type OnHeap = for<'a, 'c> fn(&mut Heap<'a, 'c>, &[Value<'a>]) -> Option<Value<'a>>;
/// The projection on the argument at a position, given that on the result.
pub type Reads = fn(usize, &Projection) -> Projection;

#[derive(Clone, Copy, PartialEq, Serialize)]
#[serde(rename_all = "camelCase")]
pub enum Gives {
    Number,
    Boolean,
    Primitive,
    /// A new value that holds no object of the arguments'.
    Fresh,
    /// One of the things in its first argument.
    Part,
    /// A new array or object of the things in its arguments.
    Copy,
    Anything,
}

#[derive(Clone, Copy)]
pub struct Builtin {
    /// A method's first argument is its receiver.
    pub name: &'static str,
    /// For the vectorised evaluator.
    pub on_columns: Option<Kernel>,
    /// For bytecode, on primitives; or on copies of objects, if there is no `on_heap`.
    pub on_row: Option<OnRow>,
    pub on_heap: Option<OnHeap>,
    /// For a `reduce` that does nothing else.
    pub combine: Option<Combine>,
    pub reads: Reads,
    pub gives: Gives,
    /// How many arguments it looks at. The compiler leaves out any more.
    pub takes: Option<usize>,
    /// The numbers of arguments with which it compiles.
    pub least: usize,
    pub most: Option<usize>,
    /// Whether it changes its first argument.
    pub writes: bool,
    pub needs_zone: bool,
    /// Whether it calls one of V8's routines, which the compiler must first find.
    pub needs_routine: bool,
    /// Whether it counts UTF-16 units into its first argument.
    pub indexes_text: bool,
}

impl Builtin {
    pub const fn new(name: &'static str) -> Self {
        Self {
            name,
            on_columns: None,
            on_row: None,
            on_heap: None,
            combine: None,
            reads: |_, _| Projection::WHOLE,
            gives: Gives::Anything,
            takes: None,
            least: 0,
            most: None,
            writes: false,
            needs_zone: false,
            needs_routine: false,
            indexes_text: false,
        }
    }

    pub const fn row(self, takes: Option<usize>, on_row: OnRow) -> Self {
        Self { takes, on_row: Some(on_row), ..self }
    }

    pub const fn columns(self, kernel: Kernel) -> Self {
        Self { on_columns: Some(kernel), ..self }
    }

    pub const fn heap(self, on_heap: OnHeap) -> Self {
        Self { on_heap: Some(on_heap), ..self }
    }

    pub const fn combine(self, combine: Combine) -> Self {
        Self { combine: Some(combine), ..self }
    }

    pub const fn reads(self, reads: Reads) -> Self {
        Self { reads, ..self }
    }

    pub const fn gives(self, gives: Gives) -> Self {
        Self { gives, ..self }
    }

    /// It looks inside no array or object, and gives this.
    pub const fn shallow(self, gives: Gives) -> Self {
        self.reads(|_, _| Projection::PRIMITIVE).gives(gives)
    }

    /// As [`Self::shallow`], and it would convert no array or object in JavaScript either.
    pub const fn inert(self, gives: Gives) -> Self {
        self.reads(|_, _| Projection::SURFACE).gives(gives)
    }

    pub const fn takes(self, count: usize) -> Self {
        Self { takes: Some(count), ..self }
    }

    pub const fn at_least(self, least: usize) -> Self {
        Self { least, ..self }
    }

    pub const fn at_most(self, most: usize) -> Self {
        Self { most: Some(most), ..self }
    }

    pub const fn writes(self) -> Self {
        Self { writes: true, ..self }
    }

    pub const fn local_time(self, needs_zone: bool) -> Self {
        Self { needs_zone, ..self }
    }

    pub const fn routine(self) -> Self {
        Self { needs_routine: true, ..self }
    }

    pub const fn indexes_text(self) -> Self {
        Self { indexes_text: true, ..self }
    }

    /// Calls it from bytecode.
    #[inline]
    pub fn call<'a>(&self, heap: &mut Heap<'a, '_>, args: &[Value<'a>]) -> Option<Value<'a>> {
        let Some(on_row) = self.on_row.filter(|_| self.on_heap.is_none() || args.iter().all(|arg| arg.is_primitive()))
        else {
            return self.on_heap?(heap, args);
        };
        if let (true, Some(Value::Str(text))) = (self.indexes_text, args.first()) {
            heap.cx.note_text(text.get());
        }
        let mut few = [Val::Undefined; 4];
        let values = match few.get_mut(..args.len()) {
            Some(values) => values,
            None => heap.cx.arena.alloc_slice_fill_copy(args.len(), Val::Undefined),
        };
        for (value, &arg) in values.iter_mut().zip(args) {
            *value = heap.export(arg)?;
        }
        heap.adopt(on_row(heap.cx, values)?)
    }
}

/// The first `N` arguments, undefined where they are left out.
#[inline(always)]
pub fn first<'a, const N: usize>(args: &[Val<'a>]) -> [Val<'a>; N] {
    std::array::from_fn(|position| args.get(position).copied().unwrap_or(Val::Undefined))
}

/// A built-in for both tiers, from a function of one row's arguments: of so many, or with `..` of any number.
macro_rules! pure {
    ($name:expr, |$cx:pat_param, ..$args:ident| $body:expr) => {
        Builtin::new($name)
            .row(None, |cx, $args| {
                let $cx = cx;
                $body.map(Outcome::into_val)
            })
            .columns(|cx, args| {
                let $cx = cx;
                apply_all(cx, args, |$args| $body)
            })
    };
    ($name:expr, |$cx:pat_param, $($arg:ident),+| $body:expr) => {
        Builtin::new($name)
            .row(Some([$(stringify!($arg)),+].len()), |cx, args| {
                let ($cx, [$($arg),+]) = (cx, first(args));
                $body.map(Outcome::into_val)
            })
            .columns(|cx, args| {
                let $cx = cx;
                apply(cx, args, #[inline(always)] |[$($arg),+]| $body)
            })
    };
    ($name:expr, $function:path, 1) => { pure!($name, |cx, a| $function(cx, [a])) };
    ($name:expr, $function:path, 2) => { pure!($name, |cx, a, b| $function(cx, [a, b])) };
    ($name:expr, $function:path, 3) => { pure!($name, |cx, a, b, c| $function(cx, [a, b, c])) };
}

/// As `pure!`, of arguments that are converted to numbers, and giving a number.
macro_rules! numeric {
    ($name:expr, |$($arg:ident),+| $body:expr) => {
        pure!($name, |_, $($arg),+| {
            $(let $arg = to_number($arg)?;)+
            Some($body)
        })
        .shallow(Gives::Number)
    };
}

pub(super) use numeric;
pub(super) use pure;
