//! Every operator, function and method that compiles, but for those that take a function, which the compiler expands.

use std::cmp::Ordering;

use pairdd_value::Val;

use super::entry::{Builtin, Gives, OnHeap, first, numeric, pure};
use crate::{
    col::Col,
    heap::{self, Value, arg, collections, operators, regexes},
    json,
    ops::{
        arithmetic, arrays,
        case::{self, Case},
        collate, compare,
        convert::{self, text, to_number, to_str},
        date::{self, LOCAL, UTC, field},
        decimal,
        float::{self, to_int32, to_uint32},
        kernel::{Outcome, apply, apply_all},
        math, member, number, objects, opaque, replace, split, strings, uri, whitespace,
    },
    projection::Projection,
};

/// A built-in that only bytecode has.
const fn on_heap(name: &'static str, function: OnHeap) -> Builtin {
    Builtin::new(name).heap(function)
}

/// `first` for the first argument, and no more than the surface of the others.
fn of_receiver(position: usize, first: Projection) -> Projection {
    if position == 0 { first } else { Projection::PRIMITIVE }
}

fn any_item(position: usize, result: &Projection) -> Projection {
    of_receiver(position, Projection::of_each(result))
}

fn same_items(position: usize, result: &Projection) -> Projection {
    of_receiver(position, Projection::of_each(&result.on_items()))
}

fn surface_of_items(position: usize, _: &Projection) -> Projection {
    of_receiver(position, Projection::of_each(&Projection::PRIMITIVE))
}

fn names_only(position: usize, _: &Projection) -> Projection {
    of_receiver(position, Projection::of_each(&Projection::UNUSED))
}

/// A write keeps its last argument, which may then be read through any name of the object.
fn stores(position: usize, _: &Projection) -> Projection {
    [Projection::SURFACE, Projection::PRIMITIVE, Projection::WHOLE][position.min(2)].clone()
}

/// What is read of a spread by name is read of each of its sources.
fn same_fields(_: usize, result: &Projection) -> Projection {
    if result.only_members().is_some() { Projection::SURFACE.and(result) } else { Projection::WHOLE }
}

macro_rules! relation {
    ($name:literal, $operator:tt, $order:path) => {
        pure!($name, |_, a, b| compare::relation(a, b, |a, b| a $operator b, $order)).shallow(Gives::Boolean)
    };
}

macro_rules! equality {
    ($name:literal, $equal:ident, $wanted:literal) => {
        on_heap($name, |_, args| Some(Value::Bool(operators::$equal(arg(args, 0), arg(args, 1))? == $wanted)))
            .columns(|cx, args| compare::equality(cx, args, $wanted, compare::$equal))
            .shallow(Gives::Boolean)
    };
}

pub static OPERATORS: &[Builtin] = &[
    pure!("!", |_, a| convert::truthy(a).map(|truth| !truth))
        .heap(|_, args| Some(Value::Bool(!operators::truthy(arg(args, 0))?)))
        .inert(Gives::Boolean),
    pure!("typeof", |_, a| convert::type_of(a)).heap(operators::type_of).inert(Gives::Primitive),
    numeric!("negate", |a| -a),
    numeric!("~", |a| f64::from(!to_int32(a))),
    pure!("+", arithmetic::add, 2).combine(arithmetic::add).shallow(Gives::Primitive),
    numeric!("-", |a, b| a - b),
    numeric!("*", |a, b| a * b).combine(|_, [a, b]| Some(Val::Num(to_number(a)? * to_number(b)?))),
    numeric!("/", |a, b| a / b),
    numeric!("%", |a, b| float::remainder(a, b)),
    numeric!("**", |a, b| arithmetic::power(a, b)?),
    numeric!("&", |a, b| f64::from(to_int32(a) & to_int32(b))),
    numeric!("|", |a, b| f64::from(to_int32(a) | to_int32(b))),
    numeric!("^", |a, b| f64::from(to_int32(a) ^ to_int32(b))),
    numeric!("<<", |a, b| f64::from(to_int32(a).wrapping_shl(to_uint32(b)))),
    numeric!(">>", |a, b| f64::from(to_int32(a).wrapping_shr(to_uint32(b)))),
    numeric!(">>>", |a, b| f64::from(to_uint32(a).wrapping_shr(to_uint32(b)))),
    equality!("===", strict, true).inert(Gives::Boolean),
    equality!("!==", strict, false).inert(Gives::Boolean),
    equality!("==", loose, true),
    equality!("!=", loose, false),
    relation!("<", <, Ordering::is_lt),
    relation!("<=", <=, Ordering::is_le),
    relation!(">", >, Ordering::is_gt),
    relation!(">=", >=, Ordering::is_ge),
    pure!("in", objects::is_in, 2)
        .heap(heap::objects::is_in)
        .reads(|position, result| names_only(1 - position.min(1), result))
        .gives(Gives::Boolean),
    on_heap("delete operator", heap::objects::delete).shallow(Gives::Boolean).writes(),
    pure!("member", member::computed, 2)
        .heap(|heap, args| heap.member(arg(args, 0), arg(args, 1)))
        .reads(any_item)
        .gives(Gives::Part),
    pure!("template", |cx, ..parts| strings::join_all(cx, parts)).shallow(Gives::Primitive),
];

macro_rules! number_test {
    ($name:literal, |$a:ident| $test:expr) => {
        pure!($name, |_, value| Some(matches!(value, Val::Num($a) if $test))).shallow(Gives::Boolean)
    };
}

pub static FUNCTIONS: &[Builtin] = &[
    numeric!("Number", |a| a).columns(|cx, args| number::parse_column(cx, args, to_number)).at_least(1),
    pure!("parseFloat", |cx, a| to_str(cx, a).map(decimal::parse_float))
        .columns(|cx, args| number::parse_column(cx, args, |a| to_str(cx, a).map(decimal::parse_float)))
        .shallow(Gives::Number),
    pure!("parseInt", number::parse_int, 2).shallow(Gives::Number),
    pure!("String", |cx, a| to_str(cx, a)).shallow(Gives::Primitive).at_least(1),
    pure!("String.fromCharCode", |cx, ..codes| strings::from_char_codes(cx, codes)).shallow(Gives::Primitive),
    pure!("Boolean", |_, a| convert::truthy(a))
        .heap(|_, args| operators::truthy(arg(args, 0)).map(Value::Bool))
        .inert(Gives::Boolean),
    numeric!("isNaN", |a| a.is_nan()).gives(Gives::Boolean),
    numeric!("isFinite", |a| a.is_finite()).gives(Gives::Boolean),
    number_test!("Number.isNaN", |a| a.is_nan()),
    number_test!("Number.isFinite", |a| a.is_finite()),
    number_test!("Number.isInteger", |a| a.fract() == 0.0),
    number_test!("Number.isSafeInteger", |a| float::is_safe_integer(a)),
    pure!("encodeURI", uri::encode::<false>, 1).shallow(Gives::Primitive),
    pure!("encodeURIComponent", uri::encode::<true>, 1).shallow(Gives::Primitive),
    pure!("decodeURI", uri::decode::<false>, 1).shallow(Gives::Primitive),
    pure!("decodeURIComponent", uri::decode::<true>, 1).shallow(Gives::Primitive),
    // Both tiers prepare it for what is read of its result.
    Builtin::new("JSON.parse").columns(|cx, _| cx.fall_back_all()).shallow(Gives::Fresh).at_least(1).at_most(1),
    pure!("JSON.stringify", json::stringify, 1).gives(Gives::Primitive).at_most(1),
    on_heap("Array.isArray", heap::arrays::is_array)
        .columns(arrays::is_array)
        .takes(1)
        .reads(names_only)
        .gives(Gives::Boolean),
    on_heap("Array.of", |heap, args| heap.array(args.iter().copied())),
    on_heap("Array", heap::arrays::construct),
    on_heap("new Array", heap::arrays::construct),
    pure!("Object.keys", objects::keys, 1).heap(heap::objects::keys).reads(names_only).gives(Gives::Fresh),
    pure!("Object.values", objects::values, 1).heap(heap::objects::values).gives(Gives::Copy),
    pure!("Object.entries", objects::entries, 1).heap(heap::objects::entries),
    pure!("Object.hasOwn", objects::has_own, 2).heap(heap::objects::has_own).reads(names_only).gives(Gives::Boolean),
    on_heap("Object.fromEntries", heap::objects::from_entries).takes(1).gives(Gives::Copy),
    on_heap("Object.assign", heap::objects::assign).writes(),
    on_heap("Object.create", |heap, args| matches!(args, [Value::Null]).then(|| heap::objects::create(heap, args))?)
        .shallow(Gives::Fresh),
    on_heap("new Set", collections::new_set).takes(1).gives(Gives::Copy),
    on_heap("new Map", collections::new_map).takes(1).gives(Gives::Copy),
    on_heap("new URLSearchParams", heap::urls::new_params).takes(1).gives(Gives::Fresh),
    pure!("new Date", |cx, ..parts| date::construct(cx, parts)).shallow(Gives::Fresh).at_least(1).local_time(true),
    pure!("Date.parse", date::parse, 1).shallow(Gives::Number).local_time(true),
    pure!("Date.UTC", |cx, ..parts| date::from_parts(cx, parts, UTC)).shallow(Gives::Number),
];

macro_rules! routine {
    ($name:literal, $function:ident) => {
        numeric!($name, |a| math::$function.call(a, 0.0)?).routine()
    };
}

pub static MATH: &[Builtin] = &[
    numeric!("Math.abs", |a| a.abs()),
    numeric!("Math.floor", |a| float::floor(a)),
    numeric!("Math.ceil", |a| -float::floor(-a)),
    numeric!("Math.round", |a| float::round(a)),
    numeric!("Math.trunc", |a| float::trunc(a)),
    numeric!("Math.sign", |a| if a == 0.0 { a } else { a.signum() }),
    numeric!("Math.sqrt", |a| a.sqrt()),
    numeric!("Math.fround", |a| f64::from(a as f32)),
    numeric!("Math.clz32", |a| f64::from(to_uint32(a).leading_zeros())),
    numeric!("Math.imul", |a, b| f64::from(to_int32(a).wrapping_mul(to_int32(b)))),
    numeric!("Math.pow", |a, b| arithmetic::power(a, b)?),
    pure!("Math.min", |_, ..values| arithmetic::least(values))
        .combine(|_, values| arithmetic::least(&values).map(Val::Num))
        .shallow(Gives::Number),
    pure!("Math.max", |_, ..values| arithmetic::greatest(values))
        .combine(|_, values| arithmetic::greatest(&values).map(Val::Num))
        .shallow(Gives::Number),
    pure!("Math.hypot", |_, ..values| arithmetic::hypot(values)).shallow(Gives::Number),
    numeric!("Math.atan2", |a, b| math::ATAN2.call(a, b)?).routine(),
    routine!("Math.acos", ACOS),
    routine!("Math.acosh", ACOSH),
    routine!("Math.asin", ASIN),
    routine!("Math.asinh", ASINH),
    routine!("Math.atan", ATAN),
    routine!("Math.atanh", ATANH),
    routine!("Math.cbrt", CBRT),
    routine!("Math.cos", COS),
    routine!("Math.cosh", COSH),
    routine!("Math.exp", EXP),
    routine!("Math.expm1", EXPM1),
    routine!("Math.log", LOG),
    routine!("Math.log10", LOG10),
    routine!("Math.log1p", LOG1P),
    routine!("Math.log2", LOG2),
    routine!("Math.sin", SIN),
    routine!("Math.sinh", SINH),
    routine!("Math.tan", TAN),
    routine!("Math.tanh", TANH),
];

pub static METHODS: &[Builtin] = &[
    // Of a string or an array.
    pure!("at", arrays::at, 2).heap(heap::arrays::at).reads(any_item).gives(Gives::Part).indexes_text(),
    pure!("slice", arrays::slice, 3).heap(heap::arrays::slice).reads(same_items).gives(Gives::Copy).indexes_text(),
    pure!("concat", |cx, ..parts| arrays::concat(cx, parts)).heap(heap::arrays::concat).reads(|position, result| {
        same_items(0, result).and(&if position == 0 { Projection::UNUSED } else { result.on_items() })
    }),
    pure!("includes", arrays::includes, 3).heap(heap::arrays::includes).reads(surface_of_items).gives(Gives::Boolean),
    pure!("indexOf", arrays::index_of, 3)
        .heap(heap::arrays::index_of)
        .reads(surface_of_items)
        .gives(Gives::Number)
        .indexes_text(),
    pure!("lastIndexOf", |cx, ..args| arrays::last_index_of(cx, args))
        .heap(heap::arrays::last_index_of)
        .reads(surface_of_items)
        .gives(Gives::Number),
    // Of a string.
    pure!("split", split::by_value, 3).heap(regexes::split).shallow(Gives::Fresh),
    pure!("substring", strings::substring, 3).shallow(Gives::Primitive).indexes_text(),
    pure!("substr", strings::substr, 3).shallow(Gives::Primitive).indexes_text(),
    pure!("charAt", strings::char_at, 2).shallow(Gives::Primitive).indexes_text(),
    pure!("charCodeAt", strings::char_code_at, 2).shallow(Gives::Number).indexes_text(),
    pure!("codePointAt", strings::code_point_at, 2).shallow(Gives::Primitive).indexes_text(),
    pure!("startsWith", strings::starts_with, 3).shallow(Gives::Boolean),
    pure!("endsWith", strings::ends_with, 3).shallow(Gives::Boolean),
    pure!("trim", |_, a| text(a).map(whitespace::trim_start).map(whitespace::trim_end)).shallow(Gives::Primitive),
    pure!("trimStart", |_, a| text(a).map(whitespace::trim_start)).shallow(Gives::Primitive),
    pure!("trimEnd", |_, a| text(a).map(whitespace::trim_end)).shallow(Gives::Primitive),
    pure!("toLowerCase", |cx, a| case::convert_one(cx, text(a)?, Case::Lower))
        .columns(|cx, args| case::convert(cx, args, Case::Lower))
        .shallow(Gives::Primitive),
    pure!("toUpperCase", |cx, a| case::convert_one(cx, text(a)?, Case::Upper))
        .columns(|cx, args| case::convert(cx, args, Case::Upper))
        .shallow(Gives::Primitive),
    pure!("padStart", |cx, a, b, c| strings::pad(cx, [a, b, c], true)).shallow(Gives::Primitive),
    pure!("padEnd", |cx, a, b, c| strings::pad(cx, [a, b, c], false)).shallow(Gives::Primitive),
    pure!("repeat", strings::repeat, 2).shallow(Gives::Primitive),
    pure!("replace", |cx, a, b, c| replace::by_text(cx, [a, b, c], 1))
        .heap(regexes::replace::<false>)
        .shallow(Gives::Primitive),
    pure!("replaceAll", |cx, a, b, c| replace::by_text(cx, [a, b, c], usize::MAX))
        .heap(regexes::replace::<true>)
        .shallow(Gives::Primitive),
    pure!("localeCompare", |_, a, b| collate::locale_compare([a, b])).shallow(Gives::Number).at_most(2),
    on_heap("match", regexes::match_in).takes(2).shallow(Gives::Fresh),
    on_heap("matchAll", regexes::match_all).takes(2).shallow(Gives::Fresh),
    on_heap("search", regexes::search).takes(2).shallow(Gives::Number),
    // Of a regular expression.
    on_heap("test", regexes::test).takes(2).shallow(Gives::Boolean),
    on_heap("exec", regexes::exec).takes(2).shallow(Gives::Fresh),
    // Of an array.
    pure!("join", arrays::join, 2).reads(surface_of_items).gives(Gives::Primitive),
    pure!("toReversed", arrays::to_reversed, 1).heap(heap::arrays::to_reversed).reads(same_items).gives(Gives::Copy),
    pure!("toSorted", arrays::to_sorted, 1).heap(heap::arrays::to_sorted).gives(Gives::Copy).at_most(1),
    on_heap("flat", heap::arrays::flat).takes(2),
    on_heap("push", heap::arrays::push)
        .reads(|position, result| if position == 0 { names_only(0, result) } else { Projection::WHOLE })
        .gives(Gives::Number)
        .writes(),
    on_heap("pop", heap::arrays::pop).takes(1).reads(any_item).gives(Gives::Part).writes(),
    on_heap("shift", heap::arrays::shift).takes(1).reads(any_item).gives(Gives::Part).writes(),
    on_heap("unshift", heap::arrays::unshift).gives(Gives::Number).writes(),
    on_heap("splice", heap::arrays::splice).writes(),
    on_heap("fill", heap::arrays::fill).takes(4).writes(),
    on_heap("reverse", heap::arrays::reverse).takes(1).writes(),
    on_heap("sort", heap::arrays::sort).at_most(1).writes(),
    // Of a number.
    pure!("toFixed", number::to_fixed, 2).shallow(Gives::Primitive),
    pure!("toString", number::to_string, 2).shallow(Gives::Primitive),
    // Of an object.
    on_heap("hasOwnProperty", heap::objects::has_own_property).takes(2).reads(names_only).gives(Gives::Boolean),
    // Of a Set, a Map or a `URLSearchParams`. The vectorised evaluator has them only as lookups in a constant.
    on_heap("has", collections::has).columns(|cx, _| cx.fall_back_all()).shallow(Gives::Boolean),
    on_heap("get", collections::get).columns(|cx, _| cx.fall_back_all()).shallow(Gives::Part),
    on_heap("getAll", heap::urls::get_all).shallow(Gives::Fresh),
    on_heap("add", collections::add).takes(2).writes(),
    on_heap("set", collections::set).takes(3).writes(),
    on_heap("delete", collections::delete).takes(2).shallow(Gives::Boolean).writes(),
    on_heap("clear", collections::clear).takes(1).shallow(Gives::Primitive).writes(),
];

macro_rules! date_methods {
    ($($word:literal $field:ident),+; $($other:expr),+ $(,)?) => {
        &[
            $(
                pure!(concat!("get", $word), date::get::<{ field::$field }, LOCAL>, 1).shallow(Gives::Number).local_time(true),
                pure!(concat!("getUTC", $word), date::get::<{ field::$field }, UTC>, 1).shallow(Gives::Number),
                on_heap(concat!("set", $word), heap::dates::set::<{ field::$field }, LOCAL>)
                    .shallow(Gives::Number)
                    .writes()
                    .local_time(true),
                on_heap(concat!("setUTC", $word), heap::dates::set::<{ field::$field }, UTC>).shallow(Gives::Number).writes(),
            )+
            $($other),+
        ]
    };
}

pub static DATE_METHODS: &[Builtin] = date_methods![
    "FullYear" YEAR, "Month" MONTH, "Date" DATE, "Hours" HOURS, "Minutes" MINUTES, "Seconds" SECONDS,
    "Milliseconds" MILLISECONDS;
    pure!("getDay", date::get::<{ field::WEEKDAY }, LOCAL>, 1).shallow(Gives::Number).local_time(true),
    pure!("getUTCDay", date::get::<{ field::WEEKDAY }, UTC>, 1).shallow(Gives::Number),
    pure!("getTime", |_, a| opaque::time_of(a)).shallow(Gives::Number),
    pure!("valueOf", |_, a| opaque::time_of(a)).shallow(Gives::Number),
    pure!("getTimezoneOffset", date::timezone_offset, 1).shallow(Gives::Number).local_time(true),
    pure!("toISOString", date::to_iso_string, 1).shallow(Gives::Primitive),
    pure!("toJSON", date::to_iso_string, 1).shallow(Gives::Primitive),
    pure!("toUTCString", date::to_words::<UTC>, 1).shallow(Gives::Primitive),
    pure!("toDateString", date::to_words::<LOCAL>, 1).shallow(Gives::Primitive).local_time(true),
    on_heap("setTime", heap::dates::set_time).shallow(Gives::Number).writes(),
];

/// `ts/compile/builtins.ts` says what each is for.
pub static INTERNAL: &[Builtin] = &[
    on_heap("asArray", collections::as_array)
        .columns(arrays::as_array)
        .reads(|_, result| Projection::SURFACE.and(result))
        .gives(Gives::Copy),
    Builtin::new("asPair")
        .columns(arrays::as_pair)
        .heap(|_, args| Some(args[0]).filter(|pair| pair.array().is_some_and(|pair| pair.cells().len() == 2)))
        .reads(|_, result| Projection::of_member("length", &Projection::SURFACE).and(result)),
    pure!("asPrimitive", |_, a| (convert::is_primitive(a) || opaque::time_of(a).is_some()).then_some(true))
        .shallow(Gives::Boolean),
    Builtin::new("retain").columns(|_, _| Col::UNDEFINED).gives(Gives::Primitive),
    pure!("minOf", |_, a| arithmetic::least(convert::items(a)?)).reads(surface_of_items).gives(Gives::Number),
    pure!("maxOf", |_, a| arithmetic::greatest(convert::items(a)?)).reads(surface_of_items).gives(Gives::Number),
    on_heap("merge", heap::objects::merge).columns(objects::merge_columns).reads(same_fields).gives(Gives::Copy),
    Builtin::new("singleton")
        .columns(|cx, args| apply(cx, args, |entry| objects::singleton(cx, entry)))
        .reads(|position, result| stores(position + 1, result)),
    on_heap("toArray", collections::to_array).reads(same_items).gives(Gives::Copy),
    on_heap("arrayLike", heap::arrays::array_like),
    on_heap("lengthOf", |_, args| Some(Value::count(arg(args, 0).array()?.cells().len())))
        .reads(names_only)
        .gives(Gives::Number),
    // These three are instructions of their own.
    Builtin::new("item").reads(any_item).gives(Gives::Part),
    Builtin::new("setMember").reads(stores).writes(),
    Builtin::new("defineMember").reads(stores).writes(),
    on_heap("pushAll", collections::push_all).gives(Gives::Number).writes(),
    on_heap("addAll", collections::add_all).writes(),
    on_heap("concatInto", heap::arrays::concat_into).writes(),
    on_heap("mergeInto", heap::objects::merge_into).writes(),
    on_heap("rest", heap::objects::rest)
        .reads(|position, result| of_receiver(position, same_fields(0, result)))
        .gives(Gives::Copy),
    on_heap("enumerate", heap::objects::enumerate).reads(names_only).gives(Gives::Fresh),
    on_heap("instantiate", heap::objects::create).shallow(Gives::Fresh),
    on_heap("classOf", operators::class_of).inert(Gives::Primitive),
    on_heap("copy", |heap, args| heap.export(arg(args, 0)).and_then(|record| heap.adopt(record))).gives(Gives::Fresh),
    on_heap("parseUrl", heap::urls::parse).shallow(Gives::Fresh),
    on_heap("execFrom", regexes::exec_from).shallow(Gives::Fresh),
    on_heap("matchEnd", regexes::match_end).gives(Gives::Number),
    on_heap("replacedMatches", regexes::replaced_matches).shallow(Gives::Fresh),
    on_heap("spliceMatches", regexes::splice_matches).gives(Gives::Primitive),
];
