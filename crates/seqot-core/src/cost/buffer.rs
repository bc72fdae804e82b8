//! The caller's numbers, in the precision and the place that they came in.

use std::fmt;
use std::marker::PhantomData;
use std::panic::AssertUnwindSafe;
use std::sync::Arc;

use seqot_simd::Floats;

/// A type that costs and coordinates are read from in place: `f64` or `f32`.
///
/// Arithmetic is in `f64` whichever it is, so a result is that of the widened values.
pub trait Real: sealed::Real {}

impl Real for f64 {}
impl Real for f32 {}

mod sealed {
    use seqot_simd::Floats;

    pub trait Real: Copy + Send + Sync + 'static {
        fn floats(values: &[Self]) -> Floats<'_>;
    }

    impl Real for f64 {
        fn floats(values: &[Self]) -> Floats<'_> {
            Floats::Double(values)
        }
    }

    impl Real for f32 {
        fn floats(values: &[Self]) -> Floats<'_> {
            Floats::Single(values)
        }
    }
}

trait Lender: Send + Sync {
    fn floats(&self) -> Floats<'_>;
}

struct Owner<O, T>(O, PhantomData<T>);

impl<T: Real, O: AsRef<[T]> + Send + Sync> Lender for Owner<O, T> {
    fn floats(&self) -> Floats<'_> {
        T::floats(self.0.as_ref())
    }
}

/// Numbers that clones share. They are only ever read, so a panic cannot leave them half changed.
pub(super) struct Buffer<'a>(AssertUnwindSafe<Arc<dyn Lender + 'a>>);

impl<'a> Buffer<'a> {
    pub fn new<T: Real>(owner: impl AsRef<[T]> + Send + Sync + 'a) -> Self {
        Self(AssertUnwindSafe(Arc::new(Owner(owner, PhantomData))))
    }

    pub fn floats(&self) -> Floats<'_> {
        self.0.floats()
    }
}

impl Clone for Buffer<'_> {
    fn clone(&self) -> Self {
        Self(AssertUnwindSafe(Arc::clone(&self.0)))
    }
}

impl fmt::Debug for Buffer<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.floats().fmt(f)
    }
}
