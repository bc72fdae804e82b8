//! Detection of instruction sets, and the one place that dispatches on them.

use crate::lanes::{self, Lanes};

/// An instruction set that this processor has.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Isa(Level);

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Level {
    #[cfg(target_arch = "x86_64")]
    Avx512,
    #[cfg(target_arch = "x86_64")]
    Avx2,
    #[cfg(target_arch = "aarch64")]
    Neon,
    Scalar,
}

/// Widest first.
const LEVELS: &[Level] = &[
    #[cfg(target_arch = "x86_64")]
    Level::Avx512,
    #[cfg(target_arch = "x86_64")]
    Level::Avx2,
    #[cfg(target_arch = "aarch64")]
    Level::Neon,
    Level::Scalar,
];

impl Level {
    fn detected(self) -> bool {
        match self {
            #[cfg(target_arch = "x86_64")]
            Self::Avx512 => is_x86_feature_detected!("avx512f"),
            #[cfg(target_arch = "x86_64")]
            Self::Avx2 => is_x86_feature_detected!("avx2") && is_x86_feature_detected!("fma"),
            #[cfg(target_arch = "aarch64")]
            Self::Neon => std::arch::is_aarch64_feature_detected!("neon"),
            Self::Scalar => true,
        }
    }
}

/// A computation over registers. `run` must be `#[inline(always)]`, with all that it calls, to be
/// compiled with the instructions of the function that it lands in.
pub(crate) trait Vectorised {
    type Output;
    fn run<V: Lanes>(self) -> Self::Output;
}

impl Isa {
    /// The widest instruction set of this processor.
    pub fn best() -> Self {
        Self::available().next().unwrap_or(Self(Level::Scalar))
    }

    /// Every instruction set of this processor, widest first.
    pub fn available() -> impl Iterator<Item = Self> {
        LEVELS.iter().copied().filter(|level| level.detected()).map(Self)
    }

    /// Its usual name, such as `AVX2`.
    pub fn name(self) -> &'static str {
        match self.0 {
            #[cfg(target_arch = "x86_64")]
            Level::Avx512 => "AVX-512",
            #[cfg(target_arch = "x86_64")]
            Level::Avx2 => "AVX2",
            #[cfg(target_arch = "aarch64")]
            Level::Neon => "NEON",
            Level::Scalar => "scalar",
        }
    }

    pub(crate) fn run<K: Vectorised>(self, kernel: K) -> K::Output {
        match self.0 {
            // SAFETY: an `Isa` holds only a level that was detected.
            #[cfg(target_arch = "x86_64")]
            Level::Avx512 => unsafe { run_avx512(kernel) },
            // SAFETY: as above.
            #[cfg(target_arch = "x86_64")]
            Level::Avx2 => unsafe { run_avx2(kernel) },
            #[cfg(target_arch = "aarch64")]
            Level::Neon => kernel.run::<lanes::Neon>(),
            Level::Scalar => kernel.run::<f64>(),
        }
    }
}

#[cfg(target_arch = "x86_64")]
#[target_feature(enable = "avx512f")]
fn run_avx512<K: Vectorised>(kernel: K) -> K::Output {
    kernel.run::<lanes::Avx512>()
}

#[cfg(target_arch = "x86_64")]
#[target_feature(enable = "avx2,fma")]
fn run_avx2<K: Vectorised>(kernel: K) -> K::Output {
    kernel.run::<lanes::Avx2>()
}

/// Defines a method of [`Isa`] whose body is compiled once for each register type `V`. Its first
/// argument may be an `impl Into`, which the body gets converted.
macro_rules! kernel {
    (
        $(#[$doc:meta])*
        $vis:vis fn $name:ident<$lt:lifetime, $v:ident $(, $t:ident)?>(
            $first:ident: impl Into<$into:ty>, $($arg:ident: $ty:ty),* $(,)?
        ) -> $output:ty
        $body:block
    ) => {
        impl $crate::Isa {
            $(#[$doc])*
            $vis fn $name<$lt $(, $t: $crate::Entry)?>(
                self, $first: impl Into<$into>, $($arg: $ty),*
            ) -> $output {
                let $first = $first.into();
                kernel!(@run self, <$lt, $v $(, $t)?>($first: $into, $($arg: $ty),*) -> $output $body)
            }
        }
    };
    (
        $(#[$doc:meta])*
        $vis:vis fn $name:ident<$lt:lifetime, $v:ident $(, $t:ident)?>($($arg:ident: $ty:ty),* $(,)?) -> $output:ty
        $body:block
    ) => {
        impl $crate::Isa {
            $(#[$doc])*
            $vis fn $name<$lt $(, $t: $crate::Entry)?>(self, $($arg: $ty),*) -> $output {
                kernel!(@run self, <$lt, $v $(, $t)?>($($arg: $ty),*) -> $output $body)
            }
        }
    };
    (
        @run $isa:expr, <$lt:lifetime, $v:ident $(, $t:ident)?>($($arg:ident: $ty:ty),*) -> $output:ty
        $body:block
    ) => {{
        struct Arguments<$lt $(, $t)?> { $($arg: $ty),* }
        impl<$lt $(, $t: $crate::Entry)?> $crate::isa::Vectorised for Arguments<$lt $(, $t)?> {
            type Output = $output;
            #[inline(always)]
            fn run<$v: $crate::lanes::Lanes>(self) -> $output {
                let Self { $($arg),* } = self;
                $body
            }
        }
        $isa.run(Arguments { $($arg),* })
    }};
}
pub(crate) use kernel;
