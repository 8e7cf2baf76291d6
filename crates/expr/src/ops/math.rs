//! The functions of `Math` whose last bit depends on how V8 was built. They call V8's own routines, which Node exports.
//!
//! One function may have several routines in a build, of which a flag picks one. The compiler finds out which by
//! comparing results on samples, and names it in each function's spec.

use std::sync::OnceLock;

type Unary = extern "C" fn(f64) -> f64;
type Binary = extern "C" fn(f64, f64) -> f64;

#[derive(Clone, Copy)]
enum Routine {
    Unary(Unary),
    Binary(Binary),
}

impl Routine {
    #[inline(always)]
    fn call(self, x: f64, y: f64) -> f64 {
        match self {
            Self::Unary(routine) => routine(x),
            Self::Binary(routine) => routine(x, y),
        }
    }
}

pub struct MathFunction {
    name: &'static str,
    routine: OnceLock<Routine>,
}

/// Where versions of V8 keep their routines: a namespace, and a prefix to the function's name.
const PLACES: [(&str, &str); 5] = [
    ("2v84base7ieee754", ""),
    ("2v84base7ieee754", "libm_"),
    ("2v84base7ieee754", "fdlibm_"),
    ("2v88internal4math", ""),
    ("2v84base7ieee7546legacy", ""),
];

macro_rules! functions {
    ($($constant:ident $name:literal),+) => {
        $(pub static $constant: MathFunction = MathFunction { name: $name, routine: OnceLock::new() };)+
        static ALL: &[&MathFunction] = &[$(&$constant),+];
    };
}

functions!(
    ACOS "acos", ACOSH "acosh", ASIN "asin", ASINH "asinh", ATAN "atan", ATAN2 "atan2", ATANH "atanh", CBRT "cbrt",
    COS "cos", COSH "cosh", EXP "exp", EXPM1 "expm1", LOG "log", LOG10 "log10", LOG1P "log1p", LOG2 "log2", POW "pow",
    SIN "sin", SINH "sinh", TAN "tan", TANH "tanh"
);

impl MathFunction {
    /// A function of one argument ignores `y`. Nothing if no routine is bound.
    #[inline(always)]
    pub fn call(&self, x: f64, y: f64) -> Option<f64> {
        Some(self.routine.get()?.call(x, y))
    }

    fn named(name: &str) -> Option<&'static Self> {
        ALL.iter().copied().find(|function| function.name == name)
    }

    fn load(&self, place: usize) -> Option<Routine> {
        let Some((namespace, prefix)) = PLACES.get(place) else {
            // From Node 24, V8 takes powers from the C library, after the cases that `arithmetic::power` lists.
            return exported("pow", true).filter(|_| self.name == "pow");
        };
        let (name, is_binary) = (format!("{prefix}{}", self.name), matches!(self.name, "atan2" | "pow"));
        exported(&format!("_ZN{namespace}{}{name}E{}", name.len(), if is_binary { "dd" } else { "d" }), is_binary)
    }
}

#[cfg(unix)]
fn exported(symbol: &str, is_binary: bool) -> Option<Routine> {
    let process = libloading::os::unix::Library::this();
    // SAFETY: a mangled name spells its parameters, here one double or two, and C's `pow` takes two. Each gives a double
    // and touches nothing of ours. They are in the executable or a library that it links, so are never unloaded.
    unsafe {
        match is_binary {
            true => process.get::<Binary>(symbol.as_bytes()).ok().map(|routine| Routine::Binary(*routine)),
            false => process.get::<Unary>(symbol.as_bytes()).ok().map(|routine| Routine::Unary(*routine)),
        }
    }
}

#[cfg(not(unix))]
fn exported(_symbol: &str, _is_binary: bool) -> Option<Routine> {
    None
}

/// Which routine for `Math[name]` gives every sample's result. A sample is `x`, `y` and the result.
pub fn find_routine(name: &str, samples: &[f64]) -> Option<usize> {
    let function = MathFunction::named(name)?;
    let agrees = |routine: Routine| {
        samples.as_chunks().0.iter().all(|&[x, y, expected]| {
            let result = routine.call(x, y);
            result.to_bits() == expected.to_bits() || (result.is_nan() && expected.is_nan())
        })
    };
    (0..=PLACES.len()).find(|&place| function.load(place).is_some_and(agrees))
}

/// Makes `Math[name]` call the routine that [`find_routine`] gave. Where a process lacks it, records fall back.
pub fn bind(name: &str, place: usize) {
    if let Some(function) = MathFunction::named(name).filter(|function| function.routine.get().is_none())
        && let Some(routine) = function.load(place)
    {
        function.routine.get_or_init(|| routine);
    }
}
