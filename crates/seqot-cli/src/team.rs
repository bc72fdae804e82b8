//! The backend, and under MPI the other ranks: one of them speaks for all.

use anyhow::Result;
use seqot::LinearBackend;

use crate::options::Options;

pub enum Team {
    Alone(Box<dyn LinearBackend + Send>),
    #[cfg(feature = "mpi")]
    Ranks(seqot::Mpi),
}

/// OpenBLAS starts its threads when it is loaded, and they spin through the whole of a short solve.
#[cfg(all(feature = "blas", target_os = "linux"))]
#[allow(unsafe_code)]
fn dismiss_openblas() {
    // SAFETY: the name ends in a zero. The symbol, which only threaded builds have, is the
    // `int (void)` that OpenBLAS itself calls before a fork, and no BLAS call is under way.
    unsafe {
        let symbol = libc::dlsym(libc::RTLD_DEFAULT, c"blas_thread_shutdown_".as_ptr());
        if !symbol.is_null() {
            std::mem::transmute::<*mut libc::c_void, extern "C" fn() -> libc::c_int>(symbol)();
        }
    }
}

impl Team {
    pub fn join(options: &Options) -> Result<Self> {
        let named = |name| seqot::backend_named(name, options.threads);
        let name =
            options.backend.as_deref().or(seqot::BACKENDS.first().copied()).unwrap_or("faer");
        #[cfg(all(feature = "blas", target_os = "linux"))]
        if name != "blas" {
            dismiss_openblas();
        }
        Ok(match name {
            #[cfg(feature = "mpi")]
            "mpi" => Self::Ranks(seqot::Mpi::new(named("faer")?)?),
            name => Self::Alone(named(name)?),
        })
    }

    pub fn backend(&self) -> &dyn LinearBackend {
        match self {
            Self::Alone(backend) => backend.as_ref(),
            #[cfg(feature = "mpi")]
            Self::Ranks(mpi) => mpi,
        }
    }

    /// Whether this process prints and writes.
    pub fn leads(&self) -> bool {
        match self {
            Self::Alone(_) => true,
            #[cfg(feature = "mpi")]
            Self::Ranks(mpi) => mpi.rank() == 0,
        }
    }

    /// Fails on every rank if `step` failed on any.
    pub fn together<T>(&self, step: Result<T>) -> Result<T> {
        #[cfg(feature = "mpi")]
        if let Self::Ranks(mpi) = self
            && let Some(fault) =
                mpi.first_fault(step.as_ref().err().map(|error| format!("{error:#}")))
        {
            anyhow::bail!(fault);
        }
        step
    }
}
